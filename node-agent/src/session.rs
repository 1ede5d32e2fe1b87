//! Attaching to a controller, again and again.

use std::time::{Duration, SystemTime};

use formicary_proto::v1::agent_message::Message;
use formicary_proto::v1::agent_service_client::AgentServiceClient;
use formicary_proto::{API_VERSION, MAX_MESSAGE_BYTES, v1};
use formicary_routing::Registry;
use formicary_transport::dial::{DialError, Dialer, root_cause};
use formicary_types::Stream;
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Code, Status};

use crate::AgentError;
use crate::shards::Shards;

const FIRST_RETRY: Duration = Duration::from_millis(100);
const LAST_RETRY: Duration = Duration::from_secs(3);

/// An agent that is ready to dial.
pub struct Agent<'a> {
    /// The way to its controller.
    pub dialer: Dialer,
    /// What it calls itself.
    pub name: String,
    /// The protocols that it can host.
    pub registry: &'a Registry,
}

impl Agent<'_> {
    /// Serves the controller, and dials again whenever it is lost, until it refuses this agent.
    pub async fn serve_forever(&self) -> AgentError {
        let mut backoff = RetryDelay::new(&self.name);
        let mut reported = String::new();
        loop {
            let failure = match self.attach_once().await {
                Ok(end_reason) => {
                    backoff.reset();
                    reported.clear();
                    format!("lost the controller: {end_reason}")
                }
                Err(error) if error.may_pass() => error.to_string(),
                Err(error) => return error,
            };
            if failure != reported {
                tracing::warn!(cause = %failure, "no controller; trying again");
                reported = failure;
            }
            tokio::time::sleep(backoff.pause()).await;
        }
    }

    /// Attaches once, and says why the attachment ended.
    pub async fn attach_once(&self) -> Result<String, AgentError> {
        let (outbox, outgoing) = mpsc::unbounded_channel();
        // A send fails only once the stream has ended, and the next read reports that.
        let send = |message| drop(outbox.send(v1::AgentMessage { message: Some(message) }));
        send(Message::Hello(self.hello()));
        tracing::debug!(controller = %self.dialer.url(), agent = %self.name, "dialling");
        let mut client = AgentServiceClient::new(self.dialer.connect().await?)
            .max_decoding_message_size(MAX_MESSAGE_BYTES);
        let attached = client.attach(UnboundedReceiverStream::new(outgoing)).await;
        let mut incoming = attached.map_err(|status| self.rejected(&status))?.into_inner();
        tracing::info!(controller = %self.dialer.url(), agent = %self.name, "attached");
        let mut shards = Shards::new(self.registry);
        loop {
            match incoming.message().await {
                Ok(Some(v1::ControllerMessage { message: Some(question) })) => {
                    shards.handle(question, send);
                }
                Ok(Some(_)) => {}
                Ok(None) => return Ok("it ended the stream".to_owned()),
                Err(status) => return Ok(root_cause(&status)),
            }
        }
    }

    fn hello(&self) -> v1::Hello {
        v1::Hello {
            api_version: API_VERSION,
            name: self.name.clone(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            protocols: self.registry.hosted().map(str::to_owned).collect(),
        }
    }

    fn rejected(&self, status: &Status) -> AgentError {
        match status.code() {
            Code::Unauthenticated | Code::FailedPrecondition | Code::Unimplemented => {
                AgentError::Refused(status.message().to_owned())
            }
            _ => {
                let url = self.dialer.url().to_owned();
                DialError::Unreachable { url, cause: root_cause(status) }.into()
            }
        }
    }
}

/// Pauses that double, with jitter, so that a thousand agents do not all dial at once.
struct RetryDelay {
    ceiling: Duration,
    random: Stream,
}

impl RetryDelay {
    fn new(name: &str) -> Self {
        let nanos = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        Self { ceiling: FIRST_RETRY, random: Stream::new(nanos as u64, name, 0) }
    }

    fn reset(&mut self) {
        self.ceiling = FIRST_RETRY;
    }

    fn pause(&mut self) -> Duration {
        let pause = self.ceiling.mul_f64(self.random.between(0.5, 1.0));
        self.ceiling = (self.ceiling * 2).min(LAST_RETRY);
        pause
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_grow_to_a_limit_and_differ_between_agents() {
        let pauses = |name| {
            let mut backoff = RetryDelay::new(name);
            (0..12).map(|_| backoff.pause()).collect::<Vec<_>>()
        };
        let (ours, theirs) = (pauses("a"), pauses("b"));
        assert!(ours[0] <= FIRST_RETRY);
        assert!((LAST_RETRY / 2..=LAST_RETRY).contains(&ours[11]));
        assert_ne!(ours, theirs);
    }
}
