//! What the medium tells the engine.

use formicary_types::{DropReason, Failure, Frame, NodeId, PacketId, Recipient, SimTime, Span};

/// Receives the medium's events, in time order.
///
/// Each frame given to the medium ends in exactly one of `sent`, `failed` and `dropped`, after
/// any receptions of it, unless it is still queued when the run ends.
pub trait Listener {
    /// `node` puts something on the air, retries and the MAC's own frames included.
    fn on_air(&mut self, now: SimTime, node: NodeId, frame: AirFrame<'_>);

    /// These nodes, by rising id and at least one, received a frame. A retry that a node has
    /// already received is left out.
    fn received(&mut self, now: SimTime, from: NodeId, receivers: &[NodeId], frame: &Frame);

    /// These nodes, by rising id and at least one, decoded an attempt to send a unicast to another.
    /// Called only after [`Medium::report_overhearing`](crate::Medium::report_overhearing).
    fn overheard(&mut self, now: SimTime, from: NodeId, nodes: &[NodeId], frame: &Frame);

    /// How many dB the frame in the next `received` or `overheard` was above the threshold at
    /// `node`. Called only after [`Medium::report_signals`](crate::Medium::report_signals).
    fn signal(&mut self, now: SimTime, node: NodeId, margin: f64);

    /// A broadcast ended or a unicast was acknowledged, `service_time` after it reached the head
    /// of the queue.
    fn sent(&mut self, now: SimTime, node: NodeId, frame: Frame, service_time: Span);

    /// A unicast goes back to its sender.
    fn failed(&mut self, now: SimTime, node: NodeId, frame: Frame, failure: Failure);

    /// A frame is lost because the queue was full or the node is down.
    fn dropped(&mut self, now: SimTime, node: NodeId, frame: Frame, reason: DropReason);

    /// A jammer destroyed the packet's frame that `node` is about to give up or to have broadcast.
    fn jammed(&mut self, _node: NodeId, _packet: PacketId) {}

    /// The battery of `node` is empty. The medium has switched its radio off for good.
    fn battery_empty(&mut self, now: SimTime, node: NodeId);
}

/// One transmission.
#[derive(Clone, Copy, Debug)]
pub enum AirFrame<'a> {
    /// A node's frame.
    Payload {
        /// What the node handed over.
        frame: &'a Frame,
        /// The sender's MAC sequence number.
        sequence: u16,
        /// Whether this frame has been on the air before.
        retry: bool,
        /// How long after its end it reserves the medium.
        reserves: Span,
    },
    /// An acknowledgement.
    Ack {
        /// The sender of the acknowledged frame.
        to: NodeId,
    },
    /// A request to send.
    Rts {
        /// The next hop.
        to: NodeId,
        /// How long after its end it reserves the medium.
        reserves: Span,
    },
    /// Clear to send.
    Cts {
        /// The sender of the request.
        to: NodeId,
        /// How long after its end it reserves the medium.
        reserves: Span,
    },
}

impl AirFrame<'_> {
    /// Whom it is for.
    pub fn to(&self) -> Recipient {
        match *self {
            Self::Payload { frame, .. } => frame.to,
            Self::Ack { to } | Self::Rts { to, .. } | Self::Cts { to, .. } => to.into(),
        }
    }
}
