//! What a node may not do.

use crate::{Frame, NodeId, PacketId, Recipient};

/// A node broke a rule, so its protocol has a bug. The text follows the node's name.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Violation {
    /// It acted on a packet of which it has no copy.
    #[error("used packet {}, which it does not hold", .0.0)]
    NotHeld(PacketId),
    /// It changed a field that is fixed when the packet is sent.
    #[error("changed the source, destination or size of packet {}", .0.0)]
    Altered(PacketId),
    /// It delivered a packet whose destination it is not.
    #[error("delivered packet {}, which is for another node", .0.0)]
    Misdelivered(PacketId),
    /// It lost track of its copy.
    #[error("neither sent, delivered, dropped nor buffered packet {}", .0.0)]
    Leaked(PacketId),
    /// It used an address outside the network.
    #[error("named node {0}, which does not exist")]
    NoSuchNode(NodeId),
    /// It used a message kind that has no name.
    #[error("used message kind {0}, which its protocol does not list")]
    NoSuchKind(u8),
    /// It sent a frame of this many bytes.
    #[error("sent a frame of {0} bytes, more than an IP packet can hold")]
    TooLarge(u32),
}

/// The bounds on what a node hands to its radio.
#[derive(Clone, Copy, Debug)]
pub struct FrameLimits {
    /// Every address is below this.
    pub nodes: usize,
    /// Every message kind is below this.
    pub kinds: usize,
    /// The largest [`Frame::size`].
    pub bytes: u32,
}

impl FrameLimits {
    /// For a network of `nodes`, whose protocol lists `kinds` messages. A frame is one IP packet.
    pub fn new(nodes: usize, kinds: usize) -> Self {
        Self { nodes, kinds, bytes: u16::MAX.into() }
    }

    /// Checks a frame's next hop, kind and size.
    #[inline]
    pub fn check_frame(&self, frame: &Frame) -> Result<(), Violation> {
        if let Recipient::Node(next_hop) = frame.to {
            self.check_node(next_hop)?;
        }
        if frame.packet.is_none() && usize::from(frame.kind.0) >= self.kinds {
            return Err(Violation::NoSuchKind(frame.kind.0));
        }
        if frame.size() > self.bytes {
            return Err(Violation::TooLarge(frame.size()));
        }
        Ok(())
    }

    /// Checks that a node exists.
    #[inline]
    pub fn check_node(&self, node: NodeId) -> Result<(), Violation> {
        if node.index() < self.nodes { Ok(()) } else { Err(Violation::NoSuchNode(node)) }
    }
}
