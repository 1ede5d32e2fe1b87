//! Finding agents for shards that have none, and bringing them to where the run is.
//!
//! The start of a run is the same thing with nothing to replay.

use std::collections::VecDeque;
use std::hash::Hasher;
use std::io;
use std::sync::atomic::Ordering::Relaxed;

use formicary_driver::error::Error;
use formicary_engine::AgentError;
use formicary_proto::v1::agent_message::Message as Answer;
use formicary_proto::v1::controller_message::Message as Question;
use formicary_proto::{PART_BYTES, setup_parts};
use formicary_types::Manifest;
use rustc_hash::FxHasher;

use super::link::{AgentFailure, Link, Loss};
use super::run_agents::{RunAgents, receive_reply};

/// How often the same step may cost an agent. Beyond that the step, or the protocol, is to blame.
const RETRIES: usize = 3;
/// Steps in flight during a replay: enough to hide the round trips, and a bound on memory.
const REPLAY_WINDOW: usize = 64;

/// A replay in progress.
struct Replay {
    /// For each shard, the messages still to send.
    left: Vec<usize>,
    trails: Vec<FxHasher>,
    /// The shards of the messages that are yet to be answered, oldest first.
    in_flight: VecDeque<usize>,
}

impl RunAgents {
    /// Gives every shard that has no agent another. Should that be lost too, there is new trouble.
    pub async fn recover(&mut self, attempt: usize) -> Result<(), AgentError> {
        if let Some(trouble) = self.trouble.as_ref().filter(|_| attempt > RETRIES) {
            return Err(Error::failed_with_help(
                format!("{trouble}; agents were lost {attempt} times at the same point of the run"),
                "see the agents' logs; if a step is merely slow, raise --agent-timeout",
            )
            .into());
        }
        self.reinforce().await?;
        self.trouble = None;
        let moved = self.assign_shards().await?;
        self.replay(&moved).await
    }

    /// Takes idle agents for the homeless shards, and waits for one if the run has none left.
    async fn reinforce(&mut self) -> Result<(), AgentError> {
        for home in 0..self.links.len() {
            if self.links[home].as_ref().is_some_and(|link| !link.is_open()) {
                self.handle_failure(home, AgentFailure::Lost(Loss::Gone))?;
            }
        }
        let homeless = self.shards.iter().filter(|shard| shard.home.is_none()).count();
        let promised = self.watch.supervisor.expected().len();
        loop {
            let alone = self.links.iter().all(Option::is_none);
            self.recruit(promised.max(alone.into()), homeless.max(promised)).await?;
            if self.links.iter().any(Option::is_some) {
                return Ok(());
            }
        }
    }

    /// Sets each homeless shard up on the agent that has the fewest nodes, and lists them.
    pub async fn assign_shards(&mut self) -> Result<Vec<usize>, AgentError> {
        let homeless = |&shard: &usize| self.shards[shard].home.is_none();
        let moved: Vec<_> = (0..self.shards.len()).filter(homeless).collect();
        for &shard in &moved {
            let links = self.links.iter_mut().enumerate();
            let (home, link) = links
                .filter_map(|(home, link)| Some((home, link.as_mut()?)))
                .min_by_key(|(_, link)| link.member.nodes.load(Relaxed))
                .ok_or_else(|| Error::failed("the run's agents left as it began"))?;
            let setup = &self.setups[shard];
            for part in setup_parts(shard as u32, setup, &self.options.traceparent, PART_BYTES) {
                link.ask(Question::Setup(part), &self.watch);
            }
            link.member.nodes.fetch_add(setup.nodes.len() as u32, Relaxed);
            self.shards[shard].home = Some(home);
        }
        for &shard in &moved {
            if let Some(home) = self.shards[shard].home
                && let Err(failure) = self.receive_manifest(home).await
            {
                self.handle_failure(home, failure)?;
            }
        }
        Ok(moved)
    }

    async fn receive_manifest(&mut self, home: usize) -> Result<(), AgentFailure> {
        let link = self.links[home].as_mut().ok_or(AgentFailure::Lost(Loss::Gone))?;
        let Answer::Manifest(wire) = link.answer(&mut self.watch).await? else {
            return Err(AgentFailure::unruly("it did not answer a Setup with a Manifest"));
        };
        let manifest = Manifest::try_from(wire).map_err(AgentFailure::unruly)?;
        if *self.manifest.get_or_insert_with(|| manifest.clone()) != manifest {
            return Err(AgentFailure::unruly("its manifest differs from that of the other agents"));
        }
        Ok(())
    }

    /// Sends the `moved` shards all the steps that they had answered, in one pass over the log.
    async fn replay(&mut self, moved: &[usize]) -> Result<(), AgentError> {
        let unreadable = |cause: io::Error| Error::caused_by("cannot read the replay log", cause);
        let log = self.log.as_mut().map_err(|reason| Error::failed(&**reason))?;
        let mut reader = log.read().map_err(unreadable)?;
        let count = self.shards.len();
        let (left, trails) = (vec![0; count], vec![FxHasher::default(); count]);
        let mut replay = Replay { left, trails, in_flight: VecDeque::new() };
        for &shard in moved {
            replay.left[shard] = self.shards[shard].answered;
        }
        while let Some(shard) = reader.advance().map_err(unreadable)? {
            let home = self.shards[shard].home.filter(|_| replay.left[shard] > 0);
            let Some(link) = home.and_then(|home| self.links[home].as_mut()) else {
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
    async fn drain(&mut self, replay: &mut Replay, keep: usize) -> Result<(), AgentError> {
        for shard in replay.in_flight.drain(..replay.in_flight.len() - keep) {
            if let Some(home) = self.shards[shard].home
                && let Some(link) = &mut self.links[home]
                && let Err(failure) =
                    receive_reply(link, &mut self.watch, &mut replay.trails[shard], |_| Ok(()))
                        .await
            {
                self.handle_failure(home, failure)?;
            }
        }
        Ok(())
    }

    /// A run must fail rather than go on from a state that its past does not lead to.
    fn verify(&self, shard: usize, trail: &FxHasher) -> Result<(), Error> {
        let shard = &self.shards[shard];
        match shard.home.and_then(|home| self.links[home].as_ref()).map(Link::name) {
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
