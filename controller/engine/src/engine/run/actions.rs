//! Carrying out what nodes decide, and refusing what they may not do.

use formicary_medium::Listener;
use formicary_types::ledger::{CopyRef, Violation};
use formicary_types::{Action, DropReason, Effect, Frame, NodeId, SimTime};

use super::{Run, RunError};

impl Run<'_> {
    /// Carries out at `now` what a node decided one stack delay ago.
    #[inline]
    pub(super) fn apply(
        &mut self,
        now: SimTime,
        Action { at, node, effect }: Action,
    ) -> Result<(), RunError> {
        let outcome = match effect {
            Effect::Send(frame) => self.send(now, node, frame),
            Effect::Recall(neighbor) => self.limits.check_node(neighbor).map(|()| {
                self.medium.recall(now, node, neighbor, &mut self.network);
            }),
            Effect::Deliver(id) => {
                let delivered = self.network.deliver([at, now], node, id);
                delivered.map_err(|violation| self.violation_error(at, node, violation))?;
                return self.send_for_flows(now);
            }
            other => self.record(at, node, other),
        };
        outcome.map_err(|violation| self.violation_error(at, node, violation))
    }

    #[inline]
    fn send(&mut self, now: SimTime, node: NodeId, frame: Frame) -> Result<(), Violation> {
        if let Err(violation) = self.limits.check_frame(&frame) {
            return self.refuse(now, node, frame, violation);
        }
        self.network.queue(now, node, &frame)?;
        if self.droppers.drops(node, &frame) {
            self.network.dropped(now, node, frame, DropReason::Misbehaviour);
        } else {
            self.medium.send(now, node, frame, &mut self.network);
        }
        Ok(())
    }

    /// A payload that leaves no room for the routing header is no fault of the protocol's.
    #[cold]
    fn refuse(
        &mut self,
        now: SimTime,
        node: NodeId,
        frame: Frame,
        violation: Violation,
    ) -> Result<(), Violation> {
        if frame.packet.is_none() || !matches!(violation, Violation::TooLarge(_)) {
            return Err(violation);
        }
        self.network.queue(now, node, &frame)?;
        self.network.dropped(now, node, frame, DropReason::TooLarge);
        Ok(())
    }

    /// Records an effect that does not touch the medium.
    pub(super) fn record(
        &mut self,
        at: SimTime,
        node: NodeId,
        effect: Effect,
    ) -> Result<(), Violation> {
        match effect {
            Effect::Deliver(id) => self.network.deliver([at, at + self.stack_delay], node, id)?,
            Effect::Copy(id) => self.network.ledger.duplicate(CopyRef::in_protocol(node, id))?,
            Effect::Drop(id, reason) => {
                self.network.release(at, CopyRef::in_protocol(node, id), Some(reason))?;
            }
            Effect::Malformed => self.network.malformed(at, node),
            Effect::RouteAdded { destination, via, cause } => {
                if let Some(loops) = &mut self.network.metrics.loops {
                    loops.route_added(at, node, destination, via, cause);
                }
            }
            Effect::RouteRemoved { destination, via } => {
                if let Some(loops) = &mut self.network.metrics.loops {
                    loops.route_removed(at, node, destination, via);
                }
            }
            Effect::Send(_) | Effect::Recall(_) | Effect::Routes(_) | Effect::Buffered(_) => {}
        }
        Ok(())
    }

    #[cold]
    pub(super) fn violation_error(
        &self,
        at: SimTime,
        node: NodeId,
        violation: Violation,
    ) -> RunError {
        RunError::Violation {
            node: self.names[node.index()].clone(),
            at,
            violation: violation.to_string(),
        }
    }
}
