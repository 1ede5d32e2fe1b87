//! The relay: one gRPC stream to the controller for all the agents of a machine.
//!
//! It keeps nothing of a run and looks into no message, so it serves agents of any protocol.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::path::Path;
use std::pin::pin;
use std::time::Duration;

use formicary_proto::v1::envelope::Kind;
use formicary_proto::v1::relay_service_client::RelayServiceClient;
use formicary_proto::{MAX_BATCH_BYTES, v1};
use formicary_transport::dial::{DialError, Dialer, root_cause};
use formicary_transport::socket::{Listener, Peer};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio::time::{Instant, sleep};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Code;

use crate::error::AgentError;
use crate::retry::Retry;

/// How long answers wait for one that is missing. A frozen agent must not make the others seem so.
const LONGEST_HOLD: Duration = Duration::from_millis(20);

/// Relays between the agents at `socket` and the controller, and dials again whenever that is
/// lost, until it refuses this relay.
pub fn run(dialer: Dialer, socket: &Path) -> Result<Infallible, AgentError> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let listener = Listener::bind(socket).await.map_err(AgentError::CannotListen)?;
        let (relay, mut retry) = (Relay { dialer, listener }, Retry::new("relay"));
        loop {
            sleep(retry.after(relay.attach_once().await)?).await;
        }
    })
}

/// A relay that is listening for agents.
pub struct Relay {
    /// The way to its controller.
    pub dialer: Dialer,
    /// Where its agents connect. They are let in only while the controller is there.
    pub listener: Listener,
}

impl Relay {
    /// Attaches once, and says why the attachment ended. Its agents are then disconnected.
    pub async fn attach_once(&self) -> Result<String, AgentError> {
        let (batches, outgoing) = unbounded_channel();
        let mut client = RelayServiceClient::new(self.dialer.connect().await?)
            .max_decoding_message_size(MAX_BATCH_BYTES);
        let attached = client.attach(UnboundedReceiverStream::new(outgoing)).await;
        let incoming = attached.map_err(|status| match status.code() {
            Code::Unimplemented => AgentError::Refused("it is too old to take relays".to_owned()),
            _ => AgentError::of_call(self.dialer.url(), &status),
        });
        let mut incoming = incoming?.into_inner();
        tracing::info!(controller = %self.dialer.url(), "attached");

        let (reports, mut reported) = unbounded_channel();
        let token = self.dialer.token().map_err(DialError::from)?;
        let carry = move |agent, hello, peer| carry(agent, hello, peer, reports);
        let mut accepting = pin!(self.listener.serve(token, carry));
        let mut hold = pin!(sleep(LONGEST_HOLD));
        let mut agents = LocalAgents::default();
        loop {
            tokio::select! {
                biased;
                Some(report) = reported.recv() => {
                    if agents.held.is_empty() {
                        hold.as_mut().reset(Instant::now() + LONGEST_HOLD);
                    }
                    agents.gather(report);
                }
                next = incoming.message() => match next {
                    Ok(Some(batch)) => agents.distribute(batch),
                    Ok(None) => return Ok("it ended the stream".to_owned()),
                    Err(status) => return Ok(root_cause(&status)),
                },
                () = &mut hold, if !agents.held.is_empty() => agents.awaited.clear(),
                never = &mut accepting => match never {},
            }
            // A send fails only once the stream has ended, and the next read reports that.
            agents.release(|batch| _ = batches.send(batch));
        }
    }
}

/// What an agent did, and if it has just come, the way to it.
type Report = (v1::Envelope, Option<UnboundedSender<Vec<u8>>>);

/// Carries one agent's messages for as long as it is connected.
async fn carry(agent: u64, hello: Vec<u8>, peer: Peer, reports: UnboundedSender<Report>) {
    let report = |kind, message, outbox| {
        _ = reports.send((v1::Envelope::new(agent, kind, message), outbox));
    };
    let (outbox, outgoing) = unbounded_channel();
    report(Kind::Open, hello, Some(outbox));
    peer.forward(outgoing, |message| report(Kind::Message, message, None)).await;
    report(Kind::Close, Vec::new(), None);
}

/// The connected agents, and their answers on the way to the controller.
#[derive(Default)]
struct LocalAgents {
    outboxes: BTreeMap<u64, UnboundedSender<Vec<u8>>>,
    /// Those whose answers the next batch waits for.
    awaited: BTreeSet<u64>,
    held: Vec<v1::Envelope>,
}

impl LocalAgents {
    fn distribute(&mut self, batch: v1::Batch) {
        for envelope in batch.envelopes {
            let (agent, kind) = (envelope.agent, envelope.kind());
            if kind == Kind::Close {
                self.outboxes.remove(&agent);
            } else if let Some(outbox) = self.outboxes.get(&agent)
                && outbox.send(envelope.message).is_ok()
                && kind == Kind::Question
            {
                self.awaited.insert(agent);
            }
        }
    }

    fn gather(&mut self, (envelope, outbox): Report) {
        if let Some(outbox) = outbox {
            self.outboxes.insert(envelope.agent, outbox);
        } else if envelope.kind() == Kind::Close {
            self.outboxes.remove(&envelope.agent);
        }
        self.awaited.remove(&envelope.agent);
        self.held.push(envelope);
    }

    /// Passes on the answers, unless one is still awaited.
    fn release(&mut self, mut send: impl FnMut(v1::Batch)) {
        if self.awaited.is_empty() {
            let mut held = self.held.drain(..);
            while held.len() > 0 {
                send(v1::Batch::fill(&mut held));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_answers_to_one_batch_go_back_as_one_even_if_an_agent_leaves() {
        let (mut agents, mut sizes) = (LocalAgents::default(), Vec::new());
        let envelope = |agent, kind| v1::Envelope::new(agent, kind, vec![agent as u8]);
        let mut report = |agents: &mut LocalAgents, agent, kind, outbox| {
            agents.gather((envelope(agent, kind), outbox));
            agents.release(|batch| sizes.push(batch.envelopes.len()));
        };
        let mut inboxes = [0, 1, 2, 3].map(|agent| {
            let (outbox, inbox) = unbounded_channel();
            report(&mut agents, agent, Kind::Open, Some(outbox));
            inbox
        });
        let questions = [0, 1, 2, 9].map(|agent| envelope(agent, Kind::Question));
        let envelopes = questions.into_iter().chain([envelope(3, Kind::Message)]).collect();
        agents.distribute(v1::Batch { envelopes });
        assert_eq!(inboxes.each_mut().map(|inbox| inbox.try_recv().unwrap()[0]), [0, 1, 2, 3]);
        for (agent, kind) in [(2, Kind::Message), (1, Kind::Close), (0, Kind::Message)] {
            report(&mut agents, agent, kind, None);
        }
        assert_eq!(sizes, [1, 1, 1, 1, 3]);
    }
}
