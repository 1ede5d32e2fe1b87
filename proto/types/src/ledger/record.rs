//! One packet's copies, and the paths that they took.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{DropReason, NodeId, Packet, PacketId};

/// Which part of a node holds a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    /// The routing protocol, which must send, deliver, drop or buffer it.
    Protocol,
    /// The radio's queue.
    Radio,
}

/// Names a copy of a packet.
#[derive(Clone, Copy, Debug)]
pub struct CopyRef {
    /// The packet.
    pub id: PacketId,
    /// The node that has the copy.
    pub node: NodeId,
    /// Where in the node it is.
    pub holder: Holder,
    /// Tells apart copies that came by different paths. Without it, the oldest is meant.
    pub(super) visit: Option<u32>,
}

impl CopyRef {
    /// The oldest copy that the protocol of `node` holds.
    #[inline]
    pub fn in_protocol(node: NodeId, id: PacketId) -> Self {
        Self { id, node, holder: Holder::Protocol, visit: None }
    }

    /// The oldest copy that the radio of `node` holds.
    #[inline]
    pub fn in_radio(node: NodeId, id: PacketId) -> Self {
        Self { id, node, holder: Holder::Radio, visit: None }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Held {
    pub node: NodeId,
    pub holder: Holder,
    pub hops: u32,
    /// Its last visit.
    pub visit: u32,
}

/// A node that a copy reached, and the visit before it. The first visit points to itself.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub node: NodeId,
    pub previous: u32,
}

#[derive(Clone)]
pub(super) struct PacketRecord<T> {
    pub packet: Packet,
    pub tag: T,
    /// The bytes of a real program's packet.
    pub content: Option<Arc<[u8]>>,
    pub copies: SmallVec<[Held; 2]>,
    pub visits: SmallVec<[Visit; 8]>,
    pub looped: bool,
    pub delivered: bool,
    /// Why a copy was last dropped, not counting duplicates: they say nothing of the cause.
    pub cause: Option<DropReason>,
}

impl<T> PacketRecord<T> {
    /// A TAP node's frame for all in range is addressed to its own source.
    pub fn is_broadcast(&self) -> bool {
        self.packet.destination == self.packet.source
    }

    #[inline]
    pub fn find(&self, CopyRef { node, holder, visit, .. }: CopyRef) -> Option<usize> {
        self.copies.iter().position(|copy| {
            copy.node == node && copy.holder == holder && visit.is_none_or(|v| v == copy.visit)
        })
    }

    /// The nodes from `visit` back to where the packet began.
    #[inline]
    pub fn path_back(&self, visit: u32) -> impl Iterator<Item = NodeId> {
        let previous = |&visit: &u32| (visit != 0).then(|| self.visits[visit as usize].previous);
        std::iter::successors(Some(visit), previous).map(|visit| self.visits[visit as usize].node)
    }
}
