//! The three ways to an agent: its own gRPC stream, a Unix socket, or a relay's stream.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use formicary_proto::v1;
use formicary_proto::v1::controller_message::Message as Question;
use formicary_proto::v1::envelope::Kind;
use formicary_transport::socket::disconnect_message;
use prost::Message;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, WeakUnboundedSender};
use tokio_stream::Stream;
use tonic::{Status, Streaming};

pub type Outgoing = Result<v1::ControllerMessage, Status>;

/// An attached relay.
pub struct RelayStream {
    pub address: String,
    /// Weak, so that the stream ends with the task that reads from it.
    pub envelopes: WeakUnboundedSender<v1::Envelope>,
}

impl RelayStream {
    pub fn is_lost(&self) -> bool {
        self.envelopes.strong_count() == 0
    }

    pub fn send(&self, agent: u64, kind: Kind, message: Vec<u8>) {
        if let Some(envelopes) = self.envelopes.upgrade() {
            _ = envelopes.send(v1::Envelope::new(agent, kind, message));
        }
    }
}

/// The way to an agent. Dropping it disconnects the agent.
pub enum Outbox {
    Grpc(UnboundedSender<Outgoing>),
    Socket(UnboundedSender<Vec<u8>>),
    Relayed {
        relay: Arc<RelayStream>,
        agent: u64,
        /// What feeds the agent's [`Inbox`], for as long as the relay has the agent.
        answers: WeakUnboundedSender<Vec<u8>>,
    },
}

impl Outbox {
    pub fn is_closed(&self) -> bool {
        match self {
            Self::Grpc(stream) => stream.is_closed(),
            Self::Socket(socket) => socket.is_closed(),
            Self::Relayed { answers, .. } => answers.strong_count() == 0,
        }
    }

    pub fn relay(&self) -> Option<&Arc<RelayStream>> {
        match self {
            Self::Relayed { relay, .. } => Some(relay),
            _ => None,
        }
    }

    /// Queues a message. If the agent has left, its [`Inbox`] says so.
    pub fn send(&self, question: Question, is_answered: bool) {
        let message = v1::ControllerMessage { message: Some(question) };
        match self {
            Self::Grpc(stream) => _ = stream.send(Ok(message)),
            _ => self.send_encoded(message.encode_to_vec(), is_answered),
        }
    }

    /// Tells the agent why it is about to be disconnected.
    pub fn send_status(&self, status: Status) {
        match self {
            Self::Grpc(stream) => _ = stream.send(Err(status)),
            _ => {
                let refused = status.code() == tonic::Code::FailedPrecondition;
                self.send_encoded(disconnect_message(status.message(), refused), false);
            }
        }
    }

    fn send_encoded(&self, message: Vec<u8>, is_answered: bool) {
        match self {
            Self::Grpc(_) => unreachable!("tonic encodes its own messages"),
            Self::Socket(socket) => _ = socket.send(message),
            Self::Relayed { relay, agent, .. } => {
                relay.send(
                    *agent,
                    if is_answered { Kind::Question } else { Kind::Message },
                    message,
                );
            }
        }
    }
}

impl Drop for Outbox {
    fn drop(&mut self) {
        if let Self::Relayed { relay, agent, .. } = self {
            relay.send(*agent, Kind::Close, Vec::new());
        }
    }
}

/// What an agent sends.
pub enum Inbox {
    Grpc(Box<Streaming<v1::AgentMessage>>),
    Encoded(UnboundedReceiver<Vec<u8>>),
}

impl Inbox {
    pub fn poll_next(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<v1::AgentMessage, Status>>> {
        match self {
            Self::Grpc(stream) => Pin::new(&mut **stream).poll_next(context),
            Self::Encoded(messages) => {
                Poll::Ready(ready!(messages.poll_recv(context)).map(|bytes| decode(&bytes)))
            }
        }
    }
}

/// Fails as gRPC would.
pub fn decode(bytes: &[u8]) -> Result<v1::AgentMessage, Status> {
    v1::AgentMessage::decode(bytes).map_err(|error| Status::internal(error.to_string()))
}
