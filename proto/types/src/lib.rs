//! The types that Formicary's controller and agents share: time, frames, steps, random streams,
//! diagnostics and the packet ledger.
//!
//! Protocol authors get what they need of it through `formicary::routing`.

mod diagnostic;
mod frame;
pub mod ledger;
mod node;
mod packet;
mod promise;
mod random;
mod space;
mod step;
mod time;

pub use diagnostic::{BoxError, Diagnostic, Place};
pub use frame::{Frame, IP_UDP_HEADER_BYTES, MessageKind, Priority, Recipient, WireBytes};
pub use node::NodeId;
pub use packet::{DropReason, Packet, PacketId};
pub use promise::{Delivery, FramePattern, PATTERN_BYTES, Promises};
pub use random::Stream;
pub use space::{Leg, Point, Position, Velocity};
pub use step::{
    Action, DEFAULT_STACK_DELAY, Departure, Effect, Event, Failure, Hint, Input, Manifest, Needs,
    NodeSetup, Notice, Reply, RouteEntry, Setup, Step,
};
pub use time::{SimTime, Span};
