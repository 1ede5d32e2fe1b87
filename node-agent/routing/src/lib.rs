//! Routing protocols as state machines: time comes in as an argument, effects go out as data.
//!
//! To write one, implement [`Protocol`] and add it to a [`Registry`].

mod bridge;
#[doc(hidden)]
pub mod host;
mod host_error;
mod notices;
pub mod parts;
mod promise_check;
mod protocol;
pub mod protocols;
mod radio_queue;
mod registry;
pub mod testing;
mod timers;

#[doc(hidden)]
pub use bridge::Bridge;
pub use formicary_types::{
    Departure, DropReason, Failure, Frame, FramePattern, MessageKind, Needs, NodeId, Packet,
    PacketId, Point, Position, Priority, Recipient, RouteEntry, SimTime, Span, Stream, WireBytes,
};
pub use protocol::{
    Context, ControlTraffic, Network, Overheard, ParamError, Params, Protocol, Received,
    TransmitReport, WireError,
};
#[doc(hidden)]
pub use registry::Entry;
pub use registry::Registry;
