//! The check, at the end of every run, that each packet is accounted for.

use formicary_types::{Action, Effect, Input, NodeId};

use super::{Run, RunError};
use crate::engine::ledger::{Breach, Holder};

impl Run<'_> {
    /// Counts the packets in flight by looking into every buffer, stack and queue, and fails if
    /// the ledger expects a copy that is in none of them.
    pub(super) fn audit(&mut self) -> Result<(), RunError> {
        for node in NodeId::all(self.names.len()) {
            self.network.inboxes.post(self.end, node, Input::Audit);
        }
        self.network.inboxes.exchange(self.agents, self.end, &mut self.answers)?;
        let mut found = Vec::new();
        let unapplied = std::mem::take(&mut self.decided).into_iter();
        for Action { at, node, effect } in unapplied.chain(std::mem::take(&mut self.answers)) {
            match effect {
                Effect::Send(frame) => {
                    found.extend(frame.packet.map(|packet| (Some(node), packet.id)))
                }
                Effect::Buffered(id) => found.push((Some(node), id)),
                other => self
                    .record(at, node, other)
                    .map_err(|violation| self.blame(at, node, violation))?,
            }
        }
        found.extend(self.medium.queued_packets().into_iter().map(|id| (None, id)));

        for (buffered_at, id) in found {
            let (node, holder) = match buffered_at {
                Some(node) => (node, Holder::Protocol),
                None => (
                    self.network.ledger.queued_at(id).expect("a radio was given it"),
                    Holder::Radio,
                ),
            };
            match self.network.ledger.found(node, holder, id) {
                Ok(origin) => {
                    origin.iter().for_each(|origin| self.network.metrics.in_flight(origin))
                }
                Err(breach) => return Err(self.blame(self.end, node, breach.into())),
            }
        }
        match self.network.ledger.first_open() {
            Some((node, id)) => Err(self.blame(self.end, node, Breach::Vanished(id).into())),
            None => Ok(()),
        }
    }
}
