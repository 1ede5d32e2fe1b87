//! The plain data at the top of `formicary::routing`.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use formicary::routing::{
    Departure, DropReason, Failure, Frame, MessageKind, Needs, NodeId, Packet, PacketId,
    ParamError, Position, Priority, Received, Recipient, RouteEntry, SimTime, Span, Stream,
    TransmitReport, WireBytes, WireError,
};

fn traits() {
    implement!(NodeId, PacketId, MessageKind, Recipient, DropReason, SimTime, Span
        => Copy + Debug + Ord + Hash + Send + Sync);
    implement!(Priority, Needs, Failure, Departure, WireError => Copy + Debug + Eq + Send + Sync);
    implement!(Position, RouteEntry => Copy + Debug + PartialEq + Send + Sync);
    implement!(Frame, Packet, ParamError, WireBytes => Clone + Debug + Eq + Send + Sync);
    implement!(NodeId, MessageKind, SimTime, Span, Position, Needs, WireBytes => Default);
    implement!(NodeId, SimTime, Span => Display);
    implement!(ParamError, WireError => Error);
    implement!(Received<'static>, TransmitReport => Debug);
    implement!(Stream => Clone + Debug + Send + Sync);
    implement!(Recipient => From<NodeId>);
    implement!(WireBytes => AsRef<[u8]> + From<Vec<u8>> + FromIterator<u8> + Extend<u8>);
    implement!(Span => serde::Serialize + serde::de::DeserializeOwned + schemars::JsonSchema);
    implement!(Span => Add<Output = Span> + Sub<Output = Span> + AddAssign);
    implement!(Span => Mul<u64, Output = Span> + Div<u64, Output = Span>);
    implement!(SimTime => Add<Span, Output = SimTime> + AddAssign<Span>);
    implement!(SimTime => Sub<Span, Output = SimTime> + Sub<Output = Span>);
}

fn literals(node: NodeId, text: String) {
    let _ = (NodeId(0_u32), MessageKind(0_u8), Position { x: 0_f64, y: 0_f64 });
    let id = PacketId(0_u64);
    let _ = Packet { id, source: node, destination: node, hops: 0_u32, size: 0_u32 };
    let _ = Departure { to: Recipient::Node(node), service_time: Some(Span::ZERO) };
    let (probability, value, hops) = (0_f64, Some(0_f64), Some(0_u32));
    let _ = RouteEntry { destination: node, via: node, probability, value, hops };
    let _ = ParamError { key: text.clone(), problem: text.clone(), mend: text.clone() };
    let _: ParamError = ParamError::new("key", "problem", text);
    let _ = [Failure::Unacknowledged, Failure::Recalled];
    let _ = [WireError::Truncated(""), WireError::Trailing(0_usize)];
    let _ = [WireError::UnknownType(0_u8), WireError::Invalid("")];
    use DropReason::*;
    let _ = [NoRoute, TtlExpired, QueueFull, LinkFailure, NodeDown, BufferFull, BufferTimeout];
    let _ = [Duplicate, Unheard, Malformed, DeadEnd];
}

fn matches(to: Recipient, priority: Priority) {
    let (Recipient::Broadcast | Recipient::Node(NodeId(_))) = to;
    let (Priority::High | Priority::Low) = priority;
}

fn fields(frame: Frame, received: Received<'_>, report: TransmitReport, needs: Needs) {
    signatures! {
        (frame.to, frame.priority, frame.kind) => (Recipient, Priority, MessageKind);
        (frame.ttl, frame.padding) => (u8, u16);
        (frame.bytes, frame.packet) => (WireBytes, Option<Packet>);
        (received.from, received.broadcast, received.ttl) => (NodeId, bool, u8);
        (received.bytes, received.packet) => (&[u8], Option<Packet>);
        (report.to, report.failure, report.frame) => (NodeId, Failure, Frame);
        [needs.radio, needs.positions, needs.true_graph] => [bool; 3];
    }
}

/// What can stand in a constant.
const fn constants(node: NodeId) {
    signatures! {
        Needs::NOTHING.with_radio().with_positions().with_true_graph() => Needs;
        (node.index(), node.ipv4(), node.mac()) => (usize, [u8; 4], [u8; 6]);
        (DropReason::ALL, DropReason::NoRoute.name()) => (&[DropReason], &'static str);
        Position::new(0_f64, 0_f64) => Position;
        [SimTime::ZERO, SimTime::NEVER, SimTime::from_nanos(0_u64)] => [SimTime; 3];
        [Span::FOREVER, Span::from_nanos(0_u64), Span::from_micros(0_u64)] => [Span; 3];
        [Span::from_millis(0_u64), Span::from_secs(0_u64)] => [Span; 2];
        [SimTime::ZERO.as_nanos(), Span::ZERO.as_nanos()] => [u64; 2];
    }
}

fn methods() {
    signatures! {
        Frame::control => fn(NodeId, MessageKind, WireBytes) -> Frame;
        Frame::control => fn(Recipient, MessageKind, WireBytes) -> Frame;
        Frame::data => fn(NodeId, Packet) -> Frame;
        Frame::data => fn(Recipient, Packet) -> Frame;
        Frame::with_header => fn(Frame, WireBytes) -> Frame;
        Frame::with_ttl => fn(Frame, u8) -> Frame;
        Frame::with_priority => fn(Frame, Priority) -> Frame;
        Frame::padded_to => fn(Frame, u16) -> Frame;
        Frame::size => fn(&Frame) -> u32;
        WireBytes::from_slice => fn(&[u8]) -> WireBytes;

        (NodeId::all(0_usize).clone().next_back(), NodeId::all(0).len()) => (Option<NodeId>, usize);
        NodeId::from_ipv4 => fn([u8; 4]) -> Option<NodeId>;
        Position::distance => fn(Position, Position) -> f64;
        Position::distance_squared => fn(Position, Position) -> f64;

        SimTime::from_secs_f64 => fn(f64) -> SimTime;
        SimTime::as_secs_f64 => fn(SimTime) -> f64;
        Span::from_secs_f64 => fn(f64) -> Span;
        Span::as_secs_f64 => fn(Span) -> f64;
        Span::scaled => fn(Span, f64) -> Span;

        Stream::new => fn(u64, &str, u64) -> Stream;
        Stream::bits => fn(&mut Stream) -> u64;
        Stream::unit => fn(&mut Stream) -> f64;
        Stream::between => fn(&mut Stream, f64, f64) -> f64;
        Stream::below => fn(&mut Stream, u64) -> u64;
        Stream::index => fn(&mut Stream, usize) -> usize;
        Stream::chance => fn(&mut Stream, f64) -> bool;
        Stream::jitter => fn(&mut Stream, Span) -> Span;
        Stream::exponential => fn(&mut Stream, f64) -> f64;
        Stream::normal => fn(&mut Stream) -> f64;
    }
}
