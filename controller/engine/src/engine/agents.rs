//! The engine's one view of whatever hosts the nodes.

use std::sync::Arc;

use formicary_routing::Registry;
use formicary_routing::host::{Host, HostError};
use formicary_types::{Manifest, Reply, Setup, Step};

use crate::metrics::ExchangeTimes;

/// Hosts for a run's nodes, which the engine splits into shards.
pub trait Agents {
    /// How many shards to make, at least one. A run with fewer nodes makes one for each node.
    fn shards(&self) -> usize;

    /// How many agent processes serve the run; 0 when it is embedded.
    fn processes(&self) -> usize;

    /// Creates the nodes of every shard.
    fn start(&mut self, setups: Vec<Setup>) -> Result<Manifest, HostingError>;

    /// Runs `steps[shard]` for each shard in `busy`. Adds the shard's actions and notices to the
    /// end of `replies[shard]` and sets its next wake-up.
    ///
    /// The engine trusts that each action is by one of the shard's nodes and within its step.
    fn exchange(
        &mut self,
        busy: &[usize],
        steps: &[Step],
        replies: &mut [Reply],
    ) -> Result<(), HostingError>;

    /// What the exchanges have taken so far, if they reach other processes.
    fn exchange_times(&self) -> Option<&ExchangeTimes> {
        None
    }
}

/// Why the nodes could not be run.
#[derive(Debug, thiserror::Error)]
pub enum HostingError {
    /// The protocol failed, as it would anywhere.
    #[error(transparent)]
    Host(#[from] HostError),
    /// An agent process failed, or the way to it did.
    #[error(transparent)]
    Remote(Box<dyn std::error::Error + Send + Sync>),
}

/// Nodes in the controller's own process, reached by a direct call.
pub struct Embedded {
    registry: Arc<Registry>,
    shards: usize,
    hosts: Vec<Box<dyn Host>>,
}

impl Embedded {
    /// All nodes in one shard.
    pub fn new(registry: Arc<Registry>) -> Self {
        Self::split(registry, 1)
    }

    /// The nodes in several shards, as they would be among several agents.
    pub fn split(registry: Arc<Registry>, shards: usize) -> Self {
        Self { registry, shards, hosts: Vec::new() }
    }
}

impl Agents for Embedded {
    fn shards(&self) -> usize {
        self.shards
    }

    fn processes(&self) -> usize {
        0
    }

    fn start(&mut self, setups: Vec<Setup>) -> Result<Manifest, HostingError> {
        let hosted = setups.iter().map(|setup| self.registry.host(setup));
        let (hosts, mut manifests): (_, Vec<_>) = hosted.collect::<Result<_, _>>()?;
        self.hosts = hosts;
        // A single shard is woken for nearly every window anyway, and notices would only cost time.
        if self.hosts.len() > 1 {
            self.hosts.iter_mut().for_each(|host| host.send_notices());
        }
        Ok(manifests.pop().unwrap_or_default())
    }

    fn exchange(
        &mut self,
        busy: &[usize],
        steps: &[Step],
        replies: &mut [Reply],
    ) -> Result<(), HostingError> {
        for &shard in busy {
            self.hosts[shard].step(&steps[shard], &mut replies[shard])?;
        }
        Ok(())
    }
}
