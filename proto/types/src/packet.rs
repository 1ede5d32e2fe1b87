//! Data packets and the reasons for losing them.

use crate::NodeId;

/// Names a data packet within a run. Packets are numbered from 0 as they are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PacketId(pub u64);

/// One copy of an application's packet: what its IP header would tell a router.
///
/// A node that is handed a copy must do exactly one thing with it: send it on, deliver it or
/// drop it. Until then it is buffered. The controller checks this.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use = "send, deliver, drop or buffer every packet"]
pub struct Packet {
    /// The same in every copy.
    pub id: PacketId,
    /// The node whose application sent it.
    pub source: NodeId,
    /// The node whose application awaits it.
    pub destination: NodeId,
    /// Links crossed so far, which stands for the IP TTL. The medium counts them.
    pub hops: u32,
    /// Bytes of payload. Only the length travels.
    pub size: u32,
}

macro_rules! drop_reasons {
    ($($(#[doc = $doc:literal])+ $variant:ident = $name:literal,)+) => {
        /// Why a data packet was lost.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum DropReason {
            $($(#[doc = $doc])+ $variant,)+
        }

        impl DropReason {
            /// Every reason, in the order of their numbers.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name that results use.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }
    };
}

// The digest and the gRPC API number these by position: add new ones at the end.
drop_reasons! {
    /// The node knew no way to the destination, or its search for one failed.
    NoRoute = "no_route",
    /// The packet used up its hops.
    TtlExpired = "ttl_expired",
    /// The radio's queue was full.
    QueueFull = "queue_full",
    /// The next hop did not answer, and the protocol gave the packet up.
    LinkFailure = "link_failure",
    /// The node that held it went down, or its source was down when it was due.
    NodeDown = "node_down",
    /// The buffer of packets awaiting a route was full.
    BufferFull = "buffer_full",
    /// It waited too long for a route.
    BufferTimeout = "buffer_timeout",
    /// The node had seen it before.
    Duplicate = "duplicate",
    /// It was broadcast and no node received it.
    Unheard = "unheard",
    /// The routing header that came with it could not be decoded.
    Malformed = "malformed",
    /// The protocol's rules left no neighbour to pass it to.
    DeadEnd = "dead_end",
    /// With its routing header it was longer than an IP packet can be.
    TooLarge = "too_large",
    /// A node that should have passed it on dropped it on purpose.
    Misbehaviour = "misbehaviour",
    /// It was given up where a jammer had destroyed its frame.
    Jammed = "jammed",
}
