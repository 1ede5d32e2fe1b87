//! Attaching to a controller over gRPC, again and again.

use std::convert::Infallible;

use formicary_proto::v1::agent_message::Message;
use formicary_proto::v1::agent_service_client::AgentServiceClient;
use formicary_proto::{MAX_MESSAGE_BYTES, v1};
use formicary_routing::Registry;
use formicary_transport::dial::{Dialer, root_cause};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;

use crate::error::AgentError;
use crate::retry::Retry;
use crate::shards::{Shards, hello};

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
    pub async fn serve_forever(&self) -> Result<Infallible, AgentError> {
        let mut retry = Retry::new(&self.name);
        loop {
            tokio::time::sleep(retry.after(self.attach_once().await)?).await;
        }
    }

    /// Attaches once, and says why the attachment ended.
    pub async fn attach_once(&self) -> Result<String, AgentError> {
        let (outbox, outgoing) = mpsc::unbounded_channel();
        // A send fails only once the stream has ended, and the next read reports that.
        let send = |message| drop(outbox.send(v1::AgentMessage { message: Some(message) }));
        send(Message::Hello(hello(&self.name, self.registry)));
        tracing::debug!(controller = %self.dialer.url(), agent = %self.name, "dialling");
        let mut client = AgentServiceClient::new(self.dialer.connect().await?)
            .max_decoding_message_size(MAX_MESSAGE_BYTES);
        let attached = client.attach(UnboundedReceiverStream::new(outgoing)).await;
        let rejected = |status| AgentError::of_call(self.dialer.url(), &status);
        let mut incoming = attached.map_err(rejected)?.into_inner();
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
}
