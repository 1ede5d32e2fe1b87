//! Giving up on an agent, or on a relay with all its agents.

use std::sync::Arc;

use formicary_driver::error::Error;
use formicary_engine::HostingError;

use super::channel::RelayStream;
use super::link::{AgentFailure, Link, LossCause};
use super::run_agents::RunAgents;

impl RunAgents {
    /// Deals with a failure of the agent at `link_index`. It is an error if the run cannot go on.
    pub fn handle_failure(
        &mut self,
        link_index: usize,
        failure: AgentFailure,
    ) -> Result<(), HostingError> {
        match failure {
            AgentFailure::Fatal(error) => Err(error),
            AgentFailure::Lost(loss) => Ok(self.give_up(link_index, &loss)?),
        }
    }

    fn give_up(&mut self, link_index: usize, loss: &LossCause) -> Result<(), Error> {
        let Some(link) = self.links[link_index].take() else {
            return Ok(());
        };
        let (last_loss, others, successor) = match link.relay().filter(|relay| relay.is_lost()) {
            Some(relay) => {
                let others = self.take_links_of(relay);
                let (address, count) = (&relay.address, others.len() + 1);
                let what = format!("the relay at {address} was lost with {count} of the agents");
                (what, others, "other agents")
            }
            None => (format!("agent `{}` {loss}", link.name()), Vec::new(), "another agent"),
        };
        let mut names = Vec::new();
        for link in others.into_iter().chain([link]) {
            names.push(link.name().to_owned());
            link.close_with(loss);
            self.pool.count_loss();
        }
        for shard in &mut self.shards {
            shard.link_index = shard.link_index.filter(|&index| self.links[index].is_some());
        }
        let last_loss = self.last_loss.insert(last_loss);
        if let Err(reason) = &self.log {
            return Err(Error::failed(format!("{last_loss}, and its nodes are lost: {reason}")));
        }
        self.watch.supervisor.warn(&format!("{last_loss}; replaying its nodes on {successor}"));
        names.iter().try_for_each(|name| self.watch.supervisor.lost(name))
    }

    fn take_links_of(&mut self, relay: &Arc<RelayStream>) -> Vec<Link> {
        let is_behind = |link: &mut Link| link.relay().is_some_and(|its| Arc::ptr_eq(its, relay));
        self.links.iter_mut().filter_map(|link| link.take_if(is_behind)).collect()
    }
}
