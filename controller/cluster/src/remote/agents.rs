//! The engine's [`Agents`], in other processes.

use std::net::Ipv4Addr;
use std::num::NonZeroUsize;
use std::sync::Arc;

use formicary_driver::error::Error;
use formicary_engine::metrics::ExchangeTimes;
use formicary_engine::{Agents, HostingError};
use formicary_transport::token::Token;
use formicary_types::{Manifest, Reply, Setup, Step};
use tonic::service::Routes;

use super::check::Checker;
use super::children::{Children, Launch};
use super::link::WaitClock;
use super::local_socket::LocalSocket;
use super::log::ReplayLog;
use super::run_agents::{HostedShard, RunAgents};
use super::{Access, GrpcServer, Options, Pool, Supervisor, random_token};

/// The agents of one run. They go back to their pool when this is dropped.
pub struct Remote {
    // Before the server, so that child processes are gone before their connections break.
    agents: RunAgents,
    server: Arc<GrpcServer>,
    count: usize,
    /// Kept for the agents that replace lost ones.
    _socket: Option<LocalSocket>,
}

impl Remote {
    /// Waits for `count` agents of `protocol`. With no count it takes all there are, at least one.
    pub fn gather(
        server: Arc<GrpcServer>,
        protocol: &str,
        count: Option<NonZeroUsize>,
        options: Options,
        supervisor: Box<dyn Supervisor>,
    ) -> Result<Self, Error> {
        let log = match &options.spool {
            Some(folder) => Ok(ReplayLog::create(folder, options.log_limit).map_err(|cause| {
                let folder = folder.display();
                Error::caused_by(format!("cannot keep the replay log in {folder}"), cause)
            })?),
            None => Err("recovery is off".to_owned()),
        };
        let mut agents = RunAgents {
            pool: server.pool.clone(),
            protocol: protocol.to_owned(),
            watch: server.reactor.block_on(async { WaitClock::new(&options, supervisor) }),
            options,
            links: Vec::new(),
            setups: Vec::new(),
            shards: Vec::new(),
            manifest: None,
            checker: Checker::default(),
            log,
            last_loss: None,
            times: ExchangeTimes::default(),
        };
        let (least, most) = count.map_or((1, usize::MAX), |count| (count.get(), count.get()));
        server.reactor.block_on(agents.acquire(least, most))?;
        Ok(Self { count: agents.links.len().max(1), agents, server, _socket: None })
    }

    /// Starts `count` agent processes for one run, and replaces any that is lost.
    ///
    /// They end when this is dropped, or with the calling thread, however that ends.
    pub fn local(
        launch: Launch,
        protocol: &str,
        count: NonZeroUsize,
        options: Options,
    ) -> Result<Self, Error> {
        let token = random_token()?;
        let access = Access {
            address: (Ipv4Addr::LOCALHOST, 0).into(),
            token: Token::new(&token),
            identity: None,
            ping_timeout: None,
        };
        let server = GrpcServer::open(access, Pool::default(), Routes::default())?;
        let socket =
            server.reactor.block_on(LocalSocket::open(server.pool.clone(), Token::new(&token)));
        let socket =
            socket.inspect_err(|cause| tracing::info!(%cause, "no socket; using gRPC")).ok();
        let path = socket.as_ref().map(|socket| socket.path.clone());
        let children = Children::start(launch, server.address(), path, token, count.get())?;
        let mut remote = Self::gather(server, protocol, Some(count), options, Box::new(children))?;
        remote._socket = socket;
        Ok(remote)
    }

    /// The pool that the agents came from, which has their figures.
    pub fn pool(&self) -> &Pool {
        &self.server.pool
    }

    /// The size of the replay log so far.
    pub fn log_bytes(&self) -> u64 {
        self.agents.log.as_ref().map_or(0, ReplayLog::bytes)
    }
}

impl Agents for Remote {
    fn shards(&self) -> usize {
        self.count
    }

    fn processes(&self) -> usize {
        self.count
    }

    fn start(&mut self, setups: Vec<Setup>) -> Result<Manifest, HostingError> {
        let agents = &mut self.agents;
        agents.shards = setups.iter().map(|_| HostedShard::default()).collect();
        agents.setups = setups;
        self.server.reactor.block_on(async {
            agents.assign_shards().await?;
            let mut attempts = 1..;
            while let Some(attempt) = agents.last_loss.as_ref().and(attempts.next()) {
                agents.recover(attempt).await?;
            }
            let manifest = agents.manifest.clone().unwrap_or_default();
            agents.checker = Checker::new(&agents.setups, manifest.kinds.len());
            Ok(manifest)
        })
    }

    fn exchange(
        &mut self,
        busy: &[usize],
        steps: &[Step],
        replies: &mut [Reply],
    ) -> Result<(), HostingError> {
        self.server.reactor.block_on(self.agents.exchange(busy, steps, replies))
    }

    fn exchange_times(&self) -> Option<&ExchangeTimes> {
        Some(&self.agents.times)
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        let RunAgents { pool, links, watch, .. } = &mut self.agents;
        pool.put(links.drain(..).flatten().filter_map(|link| link.release(watch)));
    }
}
