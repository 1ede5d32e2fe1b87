//! The stream to one agent, and the clock that tells a slow agent from a silent one.

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use formicary_driver::error::Error;
use formicary_engine::HostingError;
use formicary_proto::v1;
use formicary_proto::v1::agent_message::Message as Answer;
use formicary_proto::v1::controller_message::Message as Question;
use formicary_proto::v1::fault::Cause;
use formicary_routing::host::HostError;
use formicary_types::SimTime;
use tokio::time::{Interval, MissedTickBehavior};
use tonic::{Code, Status};

use super::channel::{Inbox, RelayStream};
use super::member::Member;
use super::{Options, Supervisor};

const TICK: Duration = Duration::from_millis(100);

/// Why an agent's answer did not come.
#[derive(Debug)]
pub enum AgentFailure {
    /// The agent is of no more use, but another may do its work.
    Lost(LossCause),
    /// The run cannot go on.
    Fatal(HostingError),
}

/// What an agent did to be given up. It reads on from the agent's name.
#[derive(Debug, thiserror::Error)]
pub enum LossCause {
    #[error("closed its connection")]
    Gone,
    #[error("was silent for {} s", .0.as_secs_f64())]
    Silent(Duration),
    #[error("broke a rule of the API: {0}")]
    InvalidReply(String),
}

impl AgentFailure {
    pub fn invalid_reply(violation: impl ToString) -> Self {
        Self::Lost(LossCause::InvalidReply(violation.to_string()))
    }
}

/// Counts the time that a run spends waiting, in ticks of one timer that is never reset, so a
/// step sets up no timer. Time during which the controller itself stood still is one tick.
pub struct WaitClock {
    timer: Interval,
    ticks: u32,
    timeout: Duration,
    pub supervisor: Box<dyn Supervisor>,
}

impl WaitClock {
    /// Must be called within the runtime.
    pub fn new(options: &Options, supervisor: Box<dyn Supervisor>) -> Self {
        let mut timer = tokio::time::interval(TICK);
        timer.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self { timer, ticks: 0, timeout: options.timeout, supervisor }
    }

    pub fn now(&self) -> u32 {
        self.ticks
    }

    /// Whether more than `limit` has surely passed since the tick `then`.
    pub fn has_waited(&self, then: u32, limit: Duration) -> bool {
        TICK * self.ticks.wrapping_sub(then).saturating_sub(1) > limit
    }

    pub fn poll_tick(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        ready!(self.timer.poll_tick(context));
        self.ticks = self.ticks.wrapping_add(1);
        Poll::Ready(self.supervisor.check_cancelled())
    }
}

pub struct Link {
    pub member: Arc<Member>,
    inbox: Inbox,
    /// Requests that it has yet to answer in full.
    owed: usize,
    /// The tick since which a request has been unanswered.
    silent_since: u32,
}

impl Link {
    pub fn new(member: Arc<Member>, inbox: Inbox) -> Self {
        Self { member, inbox, owed: 0, silent_since: 0 }
    }

    pub fn name(&self) -> &str {
        &self.member.hello.name
    }

    pub fn hosts(&self, protocol: &str) -> bool {
        self.member.hello.protocols.iter().any(|name| name == protocol)
    }

    pub fn is_open(&self) -> bool {
        !self.member.outbox.is_closed()
    }

    pub fn relay(&self) -> Option<&Arc<RelayStream>> {
        self.member.outbox.relay()
    }

    /// Queues a message. If the stream has ended, [`Link::answer`] says so.
    pub fn ask(&mut self, question: Question, watch: &WaitClock) {
        if self.owed == 0 {
            self.silent_since = watch.now();
        }
        let is_answered = match &question {
            Question::Setup(setup) => !setup.more,
            Question::Step(_) => true,
            Question::Finish(_) | Question::Disconnect(_) => false,
        };
        self.owed += usize::from(is_answered);
        self.member.outbox.send(question, is_answered);
    }

    /// The agent's next message, unless that is a fault.
    pub async fn answer(&mut self, watch: &mut WaitClock) -> Result<Answer, AgentFailure> {
        let message = poll_fn(|context| self.poll_message(context, watch)).await?;
        let answer = message
            .message
            .ok_or_else(|| AgentFailure::invalid_reply("it sent an empty message"))?;
        self.silent_since = watch.now();
        if !matches!(&answer, Answer::Reply(reply) if reply.more) {
            self.owed -= 1;
        }
        match answer {
            Answer::Fault(fault) => Err(AgentFailure::Fatal(host_error(fault).into())),
            answer => Ok(answer),
        }
    }

    fn poll_message(
        &mut self,
        context: &mut Context<'_>,
        watch: &mut WaitClock,
    ) -> Poll<Result<v1::AgentMessage, AgentFailure>> {
        if let Poll::Ready(next) = self.inbox.poll_next(context) {
            return Poll::Ready(
                next.ok_or(LossCause::Gone).and_then(readable).map_err(AgentFailure::Lost),
            );
        }
        while !watch.has_waited(self.silent_since, watch.timeout) {
            ready!(watch.poll_tick(context)).map_err(|error| AgentFailure::Fatal(error.into()))?;
        }
        Poll::Ready(Err(AgentFailure::Lost(LossCause::Silent(watch.timeout))))
    }

    /// Ends the stream, and tells the agent why.
    pub fn close_with(self, loss: &LossCause) {
        let code = if matches!(loss, LossCause::InvalidReply(_)) {
            Code::InvalidArgument
        } else {
            Code::Aborted
        };
        self.member.outbox.send_status(Status::new(code, format!("this agent {loss}")));
    }

    /// Frees the agent for another run. One with unanswered requests is disconnected, to dial
    /// again.
    pub fn release(mut self, watch: &WaitClock) -> Option<Self> {
        self.member.nodes.store(0, Relaxed);
        self.ask(Question::Finish(v1::Finish {}), watch);
        (self.owed == 0).then_some(self)
    }
}

fn readable(next: Result<v1::AgentMessage, Status>) -> Result<v1::AgentMessage, LossCause> {
    next.map_err(|status| {
        // tonic makes these itself, for a message that is too large or is not protobuf. A broken
        // connection comes with its cause.
        let undecodable = matches!(status.code(), Code::OutOfRange | Code::Internal)
            && std::error::Error::source(&status).is_none();
        if undecodable {
            LossCause::InvalidReply(status.message().to_owned())
        } else {
            LossCause::Gone
        }
    })
}

fn host_error(fault: v1::Fault) -> HostError {
    match fault.cause() {
        Cause::BadStep => HostError::BadStep(fault.message),
        Cause::UnknownProtocol => HostError::UnknownProtocol(fault.message),
        Cause::BadParams => HostError::Params(fault.message),
        Cause::Panic => HostError::Panicked {
            node: fault.node_name,
            at: SimTime::from_nanos(fault.time_ns),
            message: fault.message,
        },
        Cause::BrokenPromise => HostError::BrokenPromise {
            node: fault.node_name,
            at: SimTime::from_nanos(fault.time_ns),
            frame: fault.message,
        },
    }
}
