//! The messages: a hello is its type alone, and an ant adds source, cost and TTL.

use crate::parts::Reader;
use crate::{Frame, FramePattern, MessageKind, NodeId, Recipient, WireBytes, WireError};

pub const KINDS: &[&str] = &["hello", "ant"];
const HELLO: u8 = 0;
const ANT: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Message {
    Hello,
    Ant(AntMessage),
}

/// An ant on a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AntMessage {
    pub source: NodeId,
    /// Links crossed before this one.
    pub cost: u16,
    /// Links still to cross, this one included.
    pub ttl: u16,
}

impl Message {
    #[inline]
    pub fn decode(bytes: &[u8], network_size: u32) -> Result<Self, WireError> {
        let mut reader = Reader::new(bytes, network_size);
        let message = match reader.u8("type")? {
            HELLO => Self::Hello,
            ANT => Self::Ant(AntMessage::read(&mut reader)?),
            other => return Err(WireError::UnknownType(other)),
        };
        reader.finish()?;
        Ok(message)
    }
}

pub fn hello() -> Frame {
    Frame::control(Recipient::Broadcast, MessageKind(HELLO), WireBytes::from_slice(&[HELLO]))
}

pub fn hellos() -> FramePattern {
    FramePattern::broadcasts().with_bytes(0, &[HELLO])
}

impl AntMessage {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, WireError> {
        let (source, cost, ttl) = (reader.node("source")?, reader.u16("cost")?, reader.u16("ttl")?);
        if ttl == 0 || cost.checked_add(ttl).is_none() {
            return Err(WireError::Invalid("ttl"));
        }
        Ok(Self { source, cost, ttl })
    }

    /// The frame that carries it to `next_hop`, padded to `size`.
    #[inline]
    pub fn frame(self, next_hop: NodeId, size: u16) -> Frame {
        // Filled in place, because this is the hottest line of a large run and a `Writer` checks
        // its capacity at every field.
        let mut bytes = [0; 24];
        bytes[0] = ANT;
        bytes[1..5].copy_from_slice(&self.source.ipv4());
        bytes[5..7].copy_from_slice(&self.cost.to_be_bytes());
        bytes[7..9].copy_from_slice(&self.ttl.to_be_bytes());
        let bytes = WireBytes::from_buf_and_len(bytes, 9);
        Frame::control(next_hop, MessageKind(ANT), bytes).padded_to(size)
    }
}
