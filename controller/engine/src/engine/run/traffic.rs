//! Handing applications' packets to their nodes.

use std::sync::Arc;

use formicary_scenario::emulation::OutsidePacket;
use formicary_types::{IP_UDP_HEADER_BYTES, SimTime};

use super::{Run, RunError};
use crate::metrics::{Origin, Role};
use crate::transport::Outgoing;

impl Run<'_> {
    /// Sends what the ends of the flows have made, and sets their timers.
    pub(super) fn send_for_flows(&mut self, now: SimTime) -> Result<(), RunError> {
        while let Some((at, flow)) = self.network.endpoints.timers.pop() {
            self.agenda.set_flow_timer(at, flow);
        }
        while let Some(packet) = self.network.endpoints.outgoing.pop_front() {
            self.originate(now, packet)?;
        }
        Ok(())
    }

    pub(super) fn send_outside(
        &mut self,
        now: SimTime,
        OutsidePacket { source, destination, bytes, .. }: OutsidePacket,
        content: Option<Arc<[u8]>>,
    ) -> Result<(), RunError> {
        // A frame adds these headers, and a real packet has its own.
        let size = u32::from(bytes).saturating_sub(IP_UDP_HEADER_BYTES);
        let ends = [source, destination.unwrap_or(source)];
        self.originate(
            now,
            Outgoing { content, ..Outgoing::datagram(None, Role::Data, ends, size) },
        )
    }

    fn originate(&mut self, now: SimTime, packet: Outgoing) -> Result<(), RunError> {
        let Outgoing { flow, role, ends: ends @ [source, destination], size, payload, content } =
            packet;
        let shortest_hops = match source == destination {
            true => Some(1),
            false => self.medium.field().shortest_path(now, source, destination).map(|p| p.hops),
        };
        let origin = Origin { flow, role, payload, sent_at: now, shortest_hops };
        let sent = self.network.originate(ends, size, origin, content);
        sent.map_err(|violation| self.violation_error(now, source, violation))
    }
}
