//! The check, at the end of every run, that each packet is accounted for.

use formicary_types::ledger::Found;
use formicary_types::{Action, Effect, Input, NodeId};

use super::{Run, RunError};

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
                    found.extend(frame.packet.map(|packet| Found::Buffered(node, packet.id)))
                }
                Effect::Buffered(id) => found.push(Found::Buffered(node, id)),
                other => self
                    .record(at, node, other)
                    .map_err(|violation| self.violation_error(at, node, violation))?,
            }
        }
        found.extend(self.network.link_delays.packets());
        found.extend(self.medium.queued_packets().into_iter().map(Found::Queued));

        let in_flight = std::mem::take(&mut self.network.ledger)
            .audit(&found)
            .map_err(|(node, violation)| self.violation_error(self.end, node, violation))?;
        in_flight.iter().for_each(|origin| self.network.metrics.in_flight(origin));
        Ok(())
    }
}
