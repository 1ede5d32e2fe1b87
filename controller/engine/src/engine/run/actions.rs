//! Carrying out what nodes decide, and refusing what they may not do.

use formicary_types::{Action, Effect, Frame, NodeId, Recipient, SimTime};

use super::{Run, RunError};
use crate::engine::ledger::{Breach, Holder};

/// The most that an IP packet can hold.
const LARGEST_FRAME: u32 = 65_535;

/// Something that a node may not do.
#[derive(Debug, thiserror::Error)]
pub(super) enum Violation {
    #[error(transparent)]
    Breach(#[from] Breach),
    #[error("named node {0}, which does not exist")]
    NoSuchNode(NodeId),
    #[error("used message kind {0}, which its protocol does not list")]
    NoSuchKind(u8),
    #[error("sent a frame of {0} bytes, more than an IP packet can hold")]
    TooLarge(u32),
}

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
            Effect::Recall(neighbor) => self.check_node(neighbor).map(|()| {
                self.medium.recall(now, node, neighbor, &mut self.network);
            }),
            other => self.record(at, node, other),
        };
        outcome.map_err(|violation| self.blame(at, node, violation))
    }

    #[inline]
    fn send(&mut self, now: SimTime, node: NodeId, frame: Frame) -> Result<(), Violation> {
        if let Recipient::Node(next_hop) = frame.to {
            self.check_node(next_hop)?;
        }
        if frame.packet.is_none() && usize::from(frame.kind.0) >= self.manifest.kinds.len() {
            return Err(Violation::NoSuchKind(frame.kind.0));
        }
        if frame.size() > LARGEST_FRAME {
            return Err(Violation::TooLarge(frame.size()));
        }
        self.network.queue(now, node, &frame)?;
        self.medium.send(now, node, frame, &mut self.network);
        Ok(())
    }

    /// Books an effect that does not touch the medium.
    pub(super) fn record(
        &mut self,
        at: SimTime,
        node: NodeId,
        effect: Effect,
    ) -> Result<(), Violation> {
        match effect {
            Effect::Deliver(id) => self.network.deliver(at, node, id)?,
            Effect::Drop(id, reason) => {
                self.network.release(at, node, Holder::Protocol, id, Some(reason))?;
            }
            Effect::Malformed => self.network.metrics.malformed(at),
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

    #[inline]
    fn check_node(&self, node: NodeId) -> Result<(), Violation> {
        if node.index() < self.names.len() { Ok(()) } else { Err(Violation::NoSuchNode(node)) }
    }

    #[cold]
    pub(super) fn blame(&self, at: SimTime, node: NodeId, violation: Violation) -> RunError {
        RunError::Misconduct {
            node: self.names[node.index()].clone(),
            at,
            violation: violation.to_string(),
        }
    }
}
