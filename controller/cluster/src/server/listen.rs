//! A controller from its start to its SIGTERM.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_proto::MAX_MESSAGE_BYTES;
use formicary_proto::v1::cluster_service_server::ClusterServiceServer;
use formicary_proto::v1::port_service_server::PortServiceServer;
use formicary_routing::Registry;
use formicary_telemetry::introspection;

use super::queue::RunQueue;
use super::runner::Runner;
use super::service::Service;
use super::store::StateStore;
use super::{BeginRecording, Limits};
use crate::emulation::{MAX_READING_BYTES, Ports};
use crate::remote::{Access, GrpcServer, Pool};
use crate::telemetry::{ClusterStatus, Telemetry};

/// How long the run in progress gets to stop after a signal. It is safe to leave it unfinished.
const GRACE: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(50);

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
        let service = Service::new(queue.clone(), pool.clone(), registry.clone(), limits);
        let service =
            ClusterServiceServer::new(service).max_decoding_message_size(MAX_MESSAGE_BYTES);
        let ports = Ports::default();
        let attached =
            PortServiceServer::new(ports.clone()).max_decoding_message_size(MAX_READING_BYTES);
        let server = GrpcServer::open(
            access,
            pool,
            introspection::services()
                .map_err(Error::failed)?
                .add_service(service)
                .add_service(attached),
        )?;
        Ok(Self(Runner {
            server,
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

    /// Carries out run after run, until a signal comes.
    pub fn serve(self) -> Result<(), Error> {
        let runner = thread::Builder::new().name("runner".into()).spawn(move || self.0.work());
        let runner = runner.map_err(Error::failed)?;
        while interrupt::check().is_ok() {
            if runner.is_finished() && interrupt::check().is_ok() {
                return Err(Error::failed("the thread that carries out the runs has died"));
            }
            thread::sleep(POLL);
        }
        let deadline = Instant::now() + GRACE;
        while !runner.is_finished() && Instant::now() < deadline {
            thread::sleep(POLL / 10);
        }
        Ok(())
    }
}
