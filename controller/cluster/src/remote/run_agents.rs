//! A run's agents, and which of them has which shard: the ordinary course of a step.

use std::future::poll_fn;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use formicary_driver::error::Error;
use formicary_engine::HostingError;
use formicary_engine::metrics::ExchangeTimes;
use formicary_proto::v1::action::Effect;
use formicary_proto::v1::agent_message::Message as Answer;
use formicary_proto::v1::controller_message::Message as Question;
use formicary_proto::v1::notice::Subject;
use formicary_proto::{PART_BYTES, append_reply, step_parts, v1};
use formicary_types::{Manifest, Reply, Setup, Step};
use rustc_hash::FxHasher;

use super::check::Checker;
use super::link::{AgentFailure, Link, WaitClock};
use super::log::ReplayLog;
use super::{Options, Pool};

#[derive(Default)]
pub struct HostedShard {
    /// Its agent's place in [`RunAgents::links`]; none until it is assigned, and after a loss.
    pub link_index: Option<usize>,
    /// The messages of the step that it has yet to answer.
    pub open: usize,
    /// The messages that it has answered, which a replay must repeat.
    pub answered: usize,
    /// A hash of those answers, which a replay must reach again.
    pub trail: FxHasher,
}

pub struct RunAgents {
    pub pool: Pool,
    pub options: Options,
    pub protocol: String,
    pub watch: WaitClock,
    /// An agent that is lost leaves a gap.
    pub links: Vec<Option<Link>>,
    pub setups: Vec<Setup>,
    pub shards: Vec<HostedShard>,
    pub manifest: Option<Manifest>,
    pub checker: Checker,
    /// The log, or why there is none.
    pub log: Result<ReplayLog, String>,
    /// The latest loss, until every shard has an agent again.
    pub last_loss: Option<String>,
    pub times: ExchangeTimes,
}

impl RunAgents {
    /// Waits until `least` agents of the run's protocol are idle, and takes up to `most`.
    pub async fn acquire(&mut self, least: usize, most: usize) -> Result<(), Error> {
        let (mut fewest_missing, mut since) = (usize::MAX, self.watch.now());
        loop {
            let (able, unable) = self.pool.count_idle(&self.protocol);
            let missing = least.saturating_sub(able);
            self.watch.supervisor.waiting(missing)?;
            if missing == 0 {
                break;
            }
            if missing < fewest_missing {
                (fewest_missing, since) = (missing, self.watch.now());
            } else if self.watch.has_waited(since, self.options.wait) {
                return Err(self.timeout_error(missing, unable));
            }
            tokio::select! {
                () = self.pool.arrival.notified() => {}
                tick = poll_fn(|context| self.watch.poll_tick(context)) => tick?,
            }
        }
        let mut taken = self.pool.take(&self.protocol, most);
        // Neighbouring shards then share a relay, so that a window involves few relays.
        taken.sort_by_key(|link| link.relay().map(Arc::as_ptr));
        for link in taken {
            self.watch.supervisor.joined(link.name());
            self.links.push(Some(link));
        }
        Ok(())
    }

    fn timeout_error(&self, missing: usize, unable: usize) -> Error {
        const NAMED: usize = 5;
        let attached = self.pool.agents();
        let mut names = self.watch.supervisor.expected();
        names.retain(|name| attached.iter().all(|agent| agent.name != *name));
        let who = match names.len() {
            0 if missing == 1 => "an agent".to_owned(),
            0 => format!("{missing} agents"),
            1..=NAMED => names.join(", "),
            more => format!("{} and {} more", names[..NAMED].join(", "), more - NAMED),
        };
        let cause = self.last_loss.as_ref().map_or(String::new(), |loss| format!("{loss}; then "));
        let help = match unable {
            0 => "start the missing agents, or allow more time with --agent-wait".to_owned(),
            _ => format!("{unable} of the attached agents cannot host `{}`", self.protocol),
        };
        let seconds = self.options.wait.as_secs_f64();
        Error::failed_with_help(format!("{cause}{who} did not connect within {seconds} s"), help)
    }

    /// Runs one step of each shard in `busy`, whatever agents are lost on the way.
    pub async fn exchange(
        &mut self,
        busy: &[usize],
        steps: &[Step],
        replies: &mut [Reply],
    ) -> Result<(), HostingError> {
        let (began, mut slowest_ns) = (Instant::now(), 0);
        for &shard in busy {
            self.send(shard, &steps[shard], true);
        }
        for attempt in 1.. {
            let mut mark = Instant::now();
            for &shard in busy {
                let busy_ns = self.collect(shard, &steps[shard], &mut replies[shard], &mut mark);
                slowest_ns = slowest_ns.max(busy_ns.await?);
            }
            if self.last_loss.is_none() {
                break;
            }
            self.recover(attempt).await?;
            for &shard in busy {
                if self.shards[shard].open > 0 {
                    self.send(shard, &steps[shard], false);
                }
            }
        }
        self.times.add(busy.len(), began.elapsed(), Duration::from_nanos(slowest_ns));
        Ok(())
    }

    fn send(&mut self, shard: usize, step: &Step, record: bool) {
        let HostedShard { link_index, open, .. } = &mut self.shards[shard];
        let mut link = link_index.and_then(|link_index| self.links[link_index].as_mut());
        *open = 0;
        step_parts(shard as u32, step, PART_BYTES, |part| {
            if let (true, Ok(log)) = (record, &mut self.log)
                && let Err(reason) = log.append(&part)
            {
                self.watch.supervisor.warn(&format!("{reason}; a lost agent will fail the run"));
                self.log = Err(reason);
            }
            *open += 1;
            if let Some(link) = &mut link {
                link.ask(Question::Step(part), &self.watch);
            }
        });
    }

    /// Takes the shard's answer into `reply`, and gives the nanoseconds that its agent was busy.
    /// If that is lost, the step stays open.
    async fn collect(
        &mut self,
        shard: usize,
        step: &Step,
        reply: &mut Reply,
        mark: &mut Instant,
    ) -> Result<u64, HostingError> {
        let state = &mut self.shards[shard];
        let Some(link_index) = state.link_index.filter(|_| state.open > 0) else {
            return Ok(0);
        };
        let link =
            self.links[link_index].as_mut().expect("a loss leaves the agent's shards unassigned");
        let (first, mut trail) = (reply.actions.len(), state.trail.clone());
        let first_notice = reply.notices.len();
        let outcome = async {
            let mut busy_ns = 0u64;
            for _ in 0..state.open {
                let take = |part| append_reply(part, reply).map_err(AgentFailure::invalid_reply);
                let spent = receive_reply(link, &mut self.watch, &mut trail, take).await?;
                busy_ns = busy_ns.saturating_add(spent);
            }
            self.checker.check(shard, step, reply, first).map_err(AgentFailure::invalid_reply)?;
            let notices = &reply.notices[first_notice..];
            self.checker.check_notices(shard, notices).map_err(AgentFailure::invalid_reply)?;
            Ok(busy_ns)
        };
        match outcome.await {
            Ok(busy_ns) => {
                state.answered += std::mem::take(&mut state.open);
                state.trail = trail;
                let began = std::mem::replace(mark, Instant::now());
                link.member.steps.fetch_add(1, Relaxed);
                link.member.busy_ns.fetch_add(busy_ns, Relaxed);
                link.member.awaited_ns.fetch_add((*mark - began).as_nanos() as u64, Relaxed);
                Ok(busy_ns)
            }
            Err(failure) => {
                reply.actions.truncate(first);
                reply.notices.truncate(first_notice);
                self.handle_failure(link_index, failure).map(|()| 0)
            }
        }
    }
}

/// Passes each part of the agent's next reply to `take`, and gives the time that it was busy.
pub async fn receive_reply(
    link: &mut Link,
    watch: &mut WaitClock,
    trail: &mut FxHasher,
    mut take: impl FnMut(v1::Reply) -> Result<(), AgentFailure>,
) -> Result<u64, AgentFailure> {
    loop {
        let Answer::Reply(part) = link.answer(watch).await? else {
            return Err(AgentFailure::invalid_reply("it did not answer a Step with a Reply"));
        };
        for action in &part.actions {
            (action.time_ns, action.node).hash(trail);
            if let Some(Effect::Send(frame)) = &action.effect {
                (frame.to, &frame.content).hash(trail);
            }
        }
        for notice in &part.notices {
            if let Some(Subject::Plan(v1::Plan { time_ns, frame: Some(frame) })) = &notice.subject {
                (time_ns, notice.node, frame.to, &frame.content).hash(trail);
            }
        }
        let v1::Reply { more, busy_ns, next_wake_ns, .. } = part;
        take(part)?;
        if !more {
            trail.write_u64(next_wake_ns.unwrap_or(u64::MAX));
            return Ok(busy_ns);
        }
    }
}
