//! Watching a run without changing it.

use formicary_medium::AirFrame;
use formicary_types::{DropReason, Failure, Frame, Manifest, NodeId, PacketId, Recipient, SimTime};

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
