//! Finding agents for shards that have none, and bringing them to where the run is.
//!
//! The start of a run is the same thing with nothing to replay.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::hash::Hasher;
use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use formicary_driver::error::Error;
use formicary_engine::HostingError;
use formicary_proto::v1::agent_message::Message as Answer;
use formicary_proto::v1::controller_message::Message as Question;
use formicary_proto::{PART_BYTES, setup_parts};
use formicary_types::Manifest;
use rustc_hash::FxHasher;

use super::link::{AgentFailure, Link, LossCause};
use super::run_agents::{RunAgents, receive_reply};

/// How often the same step may cost an agent. Beyond that the cause is the step, or the protocol.
const RETRIES: usize = 3;
/// Steps in flight during a replay: enough to hide the round trips, and a bound on memory.
const REPLAY_WINDOW: usize = 64;
/// How long a run that had no agent left waits for one more, once some have come.
const STRAGGLER_WAIT: Duration = Duration::from_secs(1);

/// A replay in progress.
struct ShardReplay {
    /// For each shard, the messages still to send.
    left: Vec<usize>,
    trails: Vec<FxHasher>,
    /// The shards of the messages that are yet to be answered, oldest first.
    in_flight: VecDeque<usize>,
}

impl RunAgents {
    /// Gives every shard that has no agent another. If that is lost too, it is a new failure.
    pub async fn recover(&mut self, attempt: usize) -> Result<(), HostingError> {
        if let Some(last_loss) = self.last_loss.as_ref().filter(|_| attempt > RETRIES) {
            return Err(Error::failed_with_help(
                format!(
                    "{last_loss}; agents were lost {attempt} times at the same point of the run"
                ),
                "see the agents' logs; if a step is merely slow, raise --agent-timeout",
            )
            .into());
        }
        self.add_agents().await?;
        self.last_loss = None;
        let moved = self.assign_shards().await?;
        self.replay(&moved).await
    }

    /// Takes idle agents for the unassigned shards, and waits for one if the run has none left.
    async fn add_agents(&mut self) -> Result<(), HostingError> {
        for link_index in 0..self.links.len() {
            if self.links[link_index].as_ref().is_some_and(|link| !link.is_open()) {
                self.handle_failure(link_index, AgentFailure::Lost(LossCause::Gone))?;
            }
        }
        let unassigned = self.shards.iter().filter(|shard| shard.link_index.is_none()).count();
        let promised = self.watch.supervisor.expected().len();
        loop {
            let alone = self.links.iter().all(Option::is_none);
            self.acquire(promised.max(alone.into()), unassigned.max(promised)).await?;
            if self.links.iter().any(Option::is_some) {
                return if alone { self.add_stragglers(unassigned).await } else { Ok(()) };
            }
        }
    }

    /// Takes agents for as long as they keep coming, up to `wanted` in all. A relay's agents come
    /// back one by one, and the first must not be given every node.
    async fn add_stragglers(&mut self, wanted: usize) -> Result<(), HostingError> {
        let count = |agents: &Self| agents.links.iter().flatten().count();
        let mut since = self.watch.now();
        while count(self) < wanted && !self.watch.has_waited(since, STRAGGLER_WAIT) {
            poll_fn(|context| self.watch.poll_tick(context)).await?;
            let before = count(self);
            self.acquire(0, wanted - before).await?;
            if count(self) > before {
                since = self.watch.now();
            }
        }
        Ok(())
    }

    /// Sets each unassigned shard up on the agent that has the fewest nodes, and lists them.
    pub async fn assign_shards(&mut self) -> Result<Vec<usize>, HostingError> {
        let unassigned = |&shard: &usize| self.shards[shard].link_index.is_none();
        let moved: Vec<_> = (0..self.shards.len()).filter(unassigned).collect();
        for &shard in &moved {
            let links = self.links.iter_mut().enumerate();
            let (link_index, link) = links
                .filter_map(|(link_index, link)| Some((link_index, link.as_mut()?)))
                .min_by_key(|(_, link)| link.member.nodes.load(Relaxed))
                .ok_or_else(|| Error::failed("the run's agents left as it began"))?;
            let setup = &self.setups[shard];
            for part in setup_parts(shard as u32, setup, &self.options.traceparent, PART_BYTES) {
                link.ask(Question::Setup(part), &self.watch);
            }
            link.member.nodes.fetch_add(setup.nodes.len() as u32, Relaxed);
            self.shards[shard].link_index = Some(link_index);
        }
        for &shard in &moved {
            if let Some(link_index) = self.shards[shard].link_index
                && let Err(failure) = self.receive_manifest(link_index).await
            {
                self.handle_failure(link_index, failure)?;
            }
        }
        Ok(moved)
    }

    async fn receive_manifest(&mut self, link_index: usize) -> Result<(), AgentFailure> {
        let link = self.links[link_index].as_mut().ok_or(AgentFailure::Lost(LossCause::Gone))?;
        let Answer::Manifest(wire) = link.answer(&mut self.watch).await? else {
            return Err(AgentFailure::invalid_reply("it did not answer a Setup with a Manifest"));
        };
        let manifest = Manifest::try_from(wire).map_err(AgentFailure::invalid_reply)?;
        if *self.manifest.get_or_insert_with(|| manifest.clone()) != manifest {
            return Err(AgentFailure::invalid_reply(
                "its manifest differs from that of the other agents",
            ));
        }
        Ok(())
    }

    /// Sends the `moved` shards all the steps that they had answered, in one pass over the log.
    async fn replay(&mut self, moved: &[usize]) -> Result<(), HostingError> {
        let unreadable = |cause: io::Error| Error::caused_by("cannot read the replay log", cause);
        let log = self.log.as_mut().map_err(|reason| Error::failed(&**reason))?;
        let mut reader = log.read().map_err(unreadable)?;
        let count = self.shards.len();
        let (left, trails) = (vec![0; count], vec![FxHasher::default(); count]);
        let mut replay = ShardReplay { left, trails, in_flight: VecDeque::new() };
        for &shard in moved {
            replay.left[shard] = self.shards[shard].answered;
        }
        while let Some(shard) = reader.advance().map_err(unreadable)? {
            let link_index = self.shards[shard].link_index.filter(|_| replay.left[shard] > 0);
            let Some(link) = link_index.and_then(|link_index| self.links[link_index].as_mut())
            else {
                continue;
            };
            link.ask(Question::Step(reader.step().map_err(unreadable)?), &self.watch);
            replay.left[shard] -= 1;
            replay.in_flight.push_back(shard);
            if replay.in_flight.len() == REPLAY_WINDOW {
                self.drain(&mut replay, REPLAY_WINDOW / 2).await?;
            }
        }
        self.drain(&mut replay, 0).await?;
        Ok(moved.iter().try_for_each(|&shard| self.verify(shard, &replay.trails[shard]))?)
    }

    /// Takes answers until only `keep` messages are in flight.
    async fn drain(&mut self, replay: &mut ShardReplay, keep: usize) -> Result<(), HostingError> {
        for shard in replay.in_flight.drain(..replay.in_flight.len() - keep) {
            if let Some(link_index) = self.shards[shard].link_index
                && let Some(link) = &mut self.links[link_index]
                && let Err(failure) =
                    receive_reply(link, &mut self.watch, &mut replay.trails[shard], |_| Ok(()))
                        .await
            {
                self.handle_failure(link_index, failure)?;
            }
        }
        Ok(())
    }

    /// A run must fail rather than go on from a state that its past does not lead to.
    fn verify(&self, shard: usize, trail: &FxHasher) -> Result<(), Error> {
        let shard = &self.shards[shard];
        match shard
            .link_index
            .and_then(|link_index| self.links[link_index].as_ref())
            .map(Link::name)
        {
            Some(name) if trail.finish() != shard.trail.finish() => Err(Error::failed_with_help(
                format!(
                    "in the replay, the nodes on agent `{name}` did not do what they did before"
                ),
                format!(
                    "give all agents the same program, and let `{}` take time and chance from \
                     its inputs alone",
                    self.protocol
                ),
            )),
            _ => Ok(()),
        }
    }
}
