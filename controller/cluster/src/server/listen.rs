//! A controller from its start to its SIGTERM.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_proto::MAX_MESSAGE_BYTES;
use formicary_proto::v1::cluster_service_server::ClusterServiceServer;
use formicary_proto::v1::port_service_server::PortServiceServer;
use formicary_proto::v1::worker_service_server::WorkerServiceServer;
use formicary_routing::Registry;
use formicary_telemetry::introspection;
use formicary_transport::token::Token;
use tonic::service::Routes;

use super::memory::MemoryWatch;
use super::queue::RunQueue;
use super::queued_run::{Stage, StopReason};
use super::runner::Runner;
use super::service::Service;
use super::store::StateStore;
use super::workers::Workers;
use super::{BeginRecording, Limits, dispatch};
use crate::emulation::{MAX_READING_BYTES, Ports};
use crate::remote::{Access, GrpcServer, Pool};
use crate::telemetry::{ClusterStatus, Telemetry};

/// How long the runs in progress get to stop after a signal. It is safe to leave them unfinished.
const GRACE: Duration = Duration::from_secs(3);
/// A run can take some tens of megabytes in this time.
const POLL: Duration = Duration::from_millis(20);

/// A controller that is listening.
pub struct Server(Runner);

impl Server {
    /// Takes up the runs in the folder `state`, and listens. Its results will name `build`.
    pub fn open(
        state: &Path,
        access: Access,
        limits: Limits,
        registry: Arc<Registry>,
        telemetry: Telemetry,
        begin_recording: BeginRecording,
        build: &'static str,
    ) -> Result<Self, Error> {
        access.check()?;
        let queue = RunQueue::restore(StateStore::open(state)?, limits.queue_length)
            .map_err(|cause| Error::caused_by(format!("cannot read {}", state.display()), cause))?;
        let (queue, pool) = (Arc::new(queue), Pool::default());
        let (runs, agents) = (queue.clone(), pool.clone());
        telemetry.watch_cluster(move || ClusterStatus {
            agents: agents.agents().len(),
            unfinished_runs: runs.unfinished().len(),
        });
        let workers = Workers::default();
        let service =
            Service::new(queue.clone(), pool.clone(), workers.clone(), registry.clone(), limits);
        let service =
            ClusterServiceServer::new(service).max_decoding_message_size(MAX_MESSAGE_BYTES);
        let ports = Ports::default();
        let attached =
            PortServiceServer::new(ports.clone()).max_decoding_message_size(MAX_READING_BYTES);
        let server = GrpcServer::open(
            access,
            pool.clone(),
            introspection::services()
                .map_err(Error::failed)?
                .add_service(service)
                .add_service(attached)
                .add_service(WorkerServiceServer::new(workers.clone())),
        )?;
        Ok(Self(Runner {
            server,
            pool,
            workers,
            memory: Arc::new(MemoryWatch::new(limits.memory_bytes)),
            ports,
            queue,
            registry,
            limits,
            telemetry,
            begin_recording,
            build,
        }))
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.0.server.address()
    }

    /// Also answers clients on a free port of loopback, without TLS, until that is dropped. A
    /// client in this process may have no certificate to trust the other address by.
    pub fn listen_on_loopback(&self, token: Option<Token>) -> Result<Arc<GrpcServer>, Error> {
        let Runner { queue, pool, workers, registry, limits, .. } = &self.0;
        let service =
            Service::new(queue.clone(), pool.clone(), workers.clone(), registry.clone(), *limits);
        let address = (Ipv4Addr::LOCALHOST, 0).into();
        let access = Access { address, token, identity: None, ping_timeout: None };
        GrpcServer::open(access, Pool::default(), Routes::new(ClusterServiceServer::new(service)))
    }

    /// Carries out run after run, until a signal comes.
    pub fn serve(self) -> Result<(), Error> {
        let (queue, memory) = (self.0.queue.clone(), self.0.memory.clone());
        let work = move || dispatch::work(&self.0);
        let runner = thread::Builder::new().name("dispatcher".into()).spawn(work);
        let runner = runner.map_err(Error::failed)?;
        while interrupt::check().is_ok() {
            if runner.is_finished() && interrupt::check().is_ok() {
                return Err(Error::failed("the thread that carries out the runs has died"));
            }
            memory.check();
            thread::sleep(POLL);
        }
        let (deadline, unfinished) = (Instant::now() + GRACE, queue.runs());
        unfinished.iter().for_each(|run| run.stop(StopReason::Shutdown));
        for run in unfinished.iter().filter(|run| run.stage() != Stage::Queued) {
            tracing::info!(run = run.id, "left for the next start");
            if run.stage() != Stage::OnWorker {
                queue.postpone(run);
            }
        }
        while !runner.is_finished() && Instant::now() < deadline {
            thread::sleep(POLL / 4);
        }
        Ok(())
    }
}
