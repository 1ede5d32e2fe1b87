//! The service through which relays attach their agents.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use formicary_proto::v1;
use formicary_proto::v1::envelope::Kind;
use formicary_proto::v1::relay_service_server::RelayService;
use rustc_hash::FxHashMap;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio_stream::Stream;
use tonic::{Request, Response, Status, Streaming};

use super::channel::{Outbox, RelayStream};
use super::pool::Pool;

#[tonic::async_trait]
impl RelayService for Pool {
    type AttachStream = Batches;

    async fn attach(
        &self,
        request: Request<Streaming<v1::Batch>>,
    ) -> Result<Response<Batches>, Status> {
        let address = request.remote_addr().map(|peer| peer.to_string()).unwrap_or_default();
        tracing::info!(%address, "a relay attached");
        let (envelopes, outgoing) = unbounded_channel();
        tokio::spawn(unpack(self.clone(), address, envelopes, request.into_inner()));
        Ok(Response::new(Batches(outgoing)))
    }
}

/// Hands each message from a relay to its agent's inbox. When this ends, all of them are closed.
async fn unpack(
    pool: Pool,
    address: String,
    envelopes: UnboundedSender<v1::Envelope>,
    mut incoming: Streaming<v1::Batch>,
) {
    let relay = Arc::new(RelayStream { address, envelopes: envelopes.downgrade() });
    let mut inboxes = FxHashMap::default();
    while let Ok(Some(batch)) = incoming.message().await {
        for envelope in batch.envelopes {
            let agent = envelope.agent;
            match envelope.kind() {
                Kind::Open => {
                    let (inbox, messages) = unbounded_channel();
                    let (answers, address) =
                        (inbox.downgrade(), format!("{}#{agent}", relay.address));
                    inboxes.insert(agent, inbox);
                    let outbox = Outbox::Relayed { relay: relay.clone(), agent, answers };
                    pool.admit_encoded(&envelope.message, address, outbox, messages);
                }
                Kind::Close => _ = inboxes.remove(&agent),
                Kind::Message | Kind::Question => {
                    _ = inboxes.get(&agent).map(|inbox| inbox.send(envelope.message));
                }
            }
        }
    }
    // First, so that a run which finds an agent gone can tell that its relay is.
    drop(envelopes);
    tracing::info!(address = %relay.address, agents = inboxes.len(), "a relay left");
}

/// All that waits for a relay, as one message. A run queues every step of a window before it lets
/// the connections work, so that is a window's worth.
pub struct Batches(UnboundedReceiver<v1::Envelope>);

impl Stream for Batches {
    type Item = Result<v1::Batch, Status>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let first = ready!(self.0.poll_recv(context));
        let rest = std::iter::from_fn(|| self.0.try_recv().ok());
        Poll::Ready(first.map(|first| Ok(v1::Batch::fill([first].into_iter().chain(rest)))))
    }
}
