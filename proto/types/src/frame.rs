//! What crosses the medium.

use smallvec::SmallVec;

use crate::{NodeId, Packet};

/// An IPv4 header without options, and a UDP header.
pub const IP_UDP_HEADER_BYTES: u32 = 20 + 8;
/// The UDP header that a message of another IP protocol lacks, and the two addresses that it begins
/// with, which are counted in the IP header.
const UDP_AND_ADDRESS_BYTES: u32 = 8 + 2 * 4;

/// A routing message or header. Up to 24 bytes need no allocation.
pub type WireBytes = SmallVec<[u8; 24]>;

/// Whom a frame is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Recipient {
    /// Every node in range, unacknowledged.
    Broadcast,
    /// One neighbour. The sender is told if it does not answer.
    Node(NodeId),
}

impl From<NodeId> for Recipient {
    fn from(node: NodeId) -> Self {
        Self::Node(node)
    }
}

/// Which part of the radio's queue a frame waits in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    /// Goes before every low-priority frame.
    High,
    /// Where data waits.
    Low,
}

/// A place in a protocol's list of message names. It labels metrics; no receiver sees it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageKind(pub u8);

/// One IP packet on one hop. It is a data frame if it carries a packet, else a control frame.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The next hop.
    pub to: Recipient,
    /// Its place in the sender's queue.
    pub priority: Priority,
    /// What a control frame is counted as.
    pub kind: MessageKind,
    /// The IP TTL of a control frame, as the sender set it.
    pub ttl: u8,
    /// Zero bytes after `bytes` that take airtime but are not stored.
    pub padding: u16,
    /// Set if `bytes` follow the IP header directly: see [`Frame::with_ip_protocol`].
    pub ip_protocol: Option<u8>,
    /// A control frame's message, or a data frame's routing header.
    pub bytes: WireBytes,
    /// The data that it carries.
    pub packet: Option<Packet>,
}

impl Clone for Frame {
    /// A `SmallVec` would clone its bytes one by one.
    #[inline]
    fn clone(&self) -> Self {
        Self { bytes: WireBytes::from_slice(&self.bytes), packet: self.packet.clone(), ..*self }
    }
}

impl Frame {
    /// A routing message, with high priority and a TTL of 1.
    #[inline]
    pub fn control(to: impl Into<Recipient>, kind: MessageKind, bytes: WireBytes) -> Self {
        let (to, priority) = (to.into(), Priority::High);
        Self { to, priority, kind, ttl: 1, padding: 0, ip_protocol: None, bytes, packet: None }
    }

    /// A data packet, with low priority and no routing header.
    #[inline]
    pub fn data(to: impl Into<Recipient>, packet: Packet) -> Self {
        let empty = Self::control(to, MessageKind::default(), WireBytes::new());
        Self { priority: Priority::Low, packet: Some(packet), ..empty }
    }

    /// Puts a routing header in front of the data.
    #[inline]
    pub fn with_header(self, bytes: WireBytes) -> Self {
        Self { bytes, ..self }
    }

    /// Sets the IP TTL.
    #[inline]
    pub fn with_ttl(self, ttl: u8) -> Self {
        Self { ttl, ..self }
    }

    /// Makes the frame's bytes an IP protocol of their own, as DSR's are, and not UDP's payload.
    ///
    /// A data frame's routing header then lies between its IP and UDP headers. A control frame has
    /// no UDP header, and its first eight bytes are the source and destination of its IP header.
    #[inline]
    pub fn with_ip_protocol(self, number: u8) -> Self {
        Self { ip_protocol: Some(number), ..self }
    }

    /// Sets the priority.
    #[inline]
    pub fn with_priority(self, priority: Priority) -> Self {
        Self { priority, ..self }
    }

    /// Pads the message to `size` bytes, if it is shorter.
    #[inline]
    pub fn padded_to(self, size: u16) -> Self {
        Self { padding: usize::from(size).saturating_sub(self.bytes.len()) as u16, ..self }
    }

    /// Bytes handed to the MAC: IP and UDP headers, message, padding and payload.
    #[inline]
    pub fn size(&self) -> u32 {
        let payload = self.packet.as_ref().map_or(0, |packet| packet.size);
        let message = self.bytes.len() as u32 + u32::from(self.padding);
        if self.ip_protocol.is_some() && self.packet.is_none() {
            return IP_UDP_HEADER_BYTES + message.max(8) - UDP_AND_ADDRESS_BYTES;
        }
        (IP_UDP_HEADER_BYTES + message).saturating_add(payload)
    }
}
