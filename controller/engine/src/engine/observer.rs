//! Watching a run without changing it.

use formicary_medium::AirFrame;
use formicary_types::{
    DropReason, Failure, Frame, Manifest, NodeId, Packet, PacketId, Recipient, SimTime,
};

use crate::metrics::{Origin, Receipt};

/// Sees what happens in a run.
///
/// What a node decides is seen when it takes effect, one `stack_delay` later. Deliveries and
/// drops still bear the time of the decision, so they can be that much out of order.
pub trait Observer {
    /// The nodes exist, and nothing has happened yet.
    fn started(&mut self, _names: &[String], _manifest: &Manifest) {}

    /// A node transmits.
    fn on_air(&mut self, _now: SimTime, _node: NodeId, _frame: AirFrame<'_>) {}

    /// Nodes receive a frame.
    fn received(&mut self, _now: SimTime, _from: NodeId, _receivers: &[NodeId], _frame: &Frame) {}

    /// Something happens to a copy of a data packet at `node`.
    fn packet(&mut self, _now: SimTime, _node: NodeId, _packet: PacketId, _event: PacketEvent) {}

    /// All that is known of a packet, just before its [`PacketEvent::Sent`].
    fn originated(&mut self, _packet: &Packet, _origin: &Origin) {}

    /// The hops that a packet took and what it gave, just before its [`PacketEvent::Delivered`].
    fn delivered(
        &mut self,
        _now: SimTime,
        _node: NodeId,
        _id: PacketId,
        _hops: u32,
        _got: Receipt,
    ) {
    }

    /// A packet comes back to a node that it had left, for the first time.
    fn looped(&mut self, _now: SimTime, _node: NodeId, _packet: PacketId) {}

    /// A radio loses a control frame.
    fn control_dropped(&mut self, _now: SimTime, _node: NodeId, _frame: &Frame, _why: DropReason) {}

    /// A node cannot decode a frame.
    fn malformed(&mut self, _now: SimTime, _node: NodeId) {}
}

/// An event on a data packet's path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PacketEvent {
    /// The application sends it.
    Sent {
        /// Where to.
        destination: NodeId,
        /// The length of a shortest path, if there is a path.
        shortest_hops: Option<u32>,
    },
    /// It enters the radio's queue.
    Queued(Recipient),
    /// It arrives over the air.
    Received {
        /// The last hop.
        from: NodeId,
        /// Links that this copy has crossed.
        hops: u32,
    },
    /// The radio hands it back.
    Returned(Failure),
    /// The application receives it, for the first time.
    Delivered,
    /// A copy is given up while another lives on or has arrived.
    CopyDropped(DropReason),
    /// The last copy is given up, and none arrived.
    Lost(DropReason),
}
