//! Frames and packets, which travel in both directions.

use formicary_types::{
    Frame, MessageKind, NodeId, Packet, PacketId, Priority, Recipient, WireBytes,
};

use crate::{ITEM_BYTES, Invalid, narrow, v1};

/// An upper bound on the encoded size of `frame`.
pub(crate) fn size_bound(frame: &Frame) -> usize {
    ITEM_BYTES + frame.bytes.len()
}

pub(crate) fn recipient(to: Option<u32>) -> Recipient {
    to.map_or(Recipient::Broadcast, |node| Recipient::Node(NodeId(node)))
}

pub(crate) fn next_hop(to: Recipient) -> Option<u32> {
    match to {
        Recipient::Broadcast => None,
        Recipient::Node(node) => Some(node.0),
    }
}

impl From<&Frame> for v1::Frame {
    fn from(frame: &Frame) -> Self {
        Self {
            to: next_hop(frame.to),
            low_priority: frame.priority == Priority::Low,
            kind: frame.kind.0.into(),
            ttl: frame.ttl.into(),
            padding: frame.padding.into(),
            ip_protocol: frame.ip_protocol.map(Into::into),
            content: frame.bytes.to_vec(),
            packet: frame.packet.as_ref().map(Into::into),
        }
    }
}

impl TryFrom<v1::Frame> for Frame {
    type Error = Invalid;

    fn try_from(wire: v1::Frame) -> Result<Self, Invalid> {
        if wire.content.len() > usize::from(u16::MAX) {
            return Err(Invalid::OutOfRange("Frame.content"));
        }
        let kind = MessageKind(narrow(wire.kind, "Frame.kind")?);
        let mut frame = Self::control(recipient(wire.to), kind, WireBytes::from_vec(wire.content));
        frame.priority = if wire.low_priority { Priority::Low } else { Priority::High };
        frame.ttl = narrow(wire.ttl, "Frame.ttl")?;
        frame.padding = narrow(wire.padding, "Frame.padding")?;
        frame.ip_protocol =
            wire.ip_protocol.map(|number| narrow(number, "Frame.ip_protocol")).transpose()?;
        frame.packet = wire.packet.map(Into::into);
        Ok(frame)
    }
}

impl From<&Packet> for v1::Packet {
    fn from(packet: &Packet) -> Self {
        Self {
            id: packet.id.0,
            source: packet.source.0,
            destination: packet.destination.0,
            hops: packet.hops,
            size: packet.size,
        }
    }
}

impl From<v1::Packet> for Packet {
    fn from(wire: v1::Packet) -> Self {
        Self {
            id: PacketId(wire.id),
            source: NodeId(wire.source),
            destination: NodeId(wire.destination),
            hops: wire.hops,
            size: wire.size,
        }
    }
}
