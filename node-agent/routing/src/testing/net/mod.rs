//! The handle that a test holds.

mod builder;

use std::marker::PhantomData;

use formicary_types::ledger::{CopyRef, Found};
use formicary_types::{Effect, Input, Leg};

pub use self::builder::Builder;
use super::event_loop::EventLoop;
use super::{Lost, RouteChange, Sent, Tally, Verdict};
use crate::parts::heaviest;
use crate::{
    DropReason, Entry, Frame, MessageKind, NodeId, PacketId, Position, Protocol, Recipient,
    RouteEntry, SimTime, Span,
};

/// Bytes of payload in a test's packets.
const PAYLOAD: u32 = 64;

/// A few nodes of protocol `P` on scripted links.
///
/// A frame takes 1 ms unless the test says otherwise, and a unicast over a missing link comes back
/// after the same time. Frames do not wait for each other and never collide. Time passes only in
/// the `run_` methods and in [`deliver`](Self::deliver).
///
/// # Panics
///
/// After three million events, and on whatever would stop a real run: the protocol panics, alters,
/// misdelivers or loses track of a packet, acts on one that it does not hold, or sends a frame that
/// is too large for IP, of an unlisted kind or for a node that does not exist. The last is allowed
/// once the test has injected a frame or sent a packet to such a node, since the address may be
/// the test's own.
pub struct Net<P> {
    events: EventLoop,
    protocol: PhantomData<P>,
}

impl<P: Protocol> Net<P> {
    /// Starts the nodes from 0 to the highest in `links`, with the default parameters.
    pub fn new(seed: u64, links: &[(NodeId, NodeId)]) -> Self {
        Self::builder(seed).links(links).start()
    }

    /// The same with other parameters.
    pub fn with_params(seed: u64, links: &[(NodeId, NodeId)], params: P::Params) -> Self {
        Self::builder(seed).links(links).params(params).start()
    }

    /// For a net with positions, lone nodes or chosen sinks.
    pub fn builder(seed: u64) -> Builder<P> {
        Builder::new(Entry::of::<P>(), seed)
    }
}

/// Changing the network.
impl<P> Net<P> {
    fn over(events: EventLoop) -> Self {
        Self { events, protocol: PhantomData }
    }

    /// Lets two nodes hear each other.
    pub fn link(&mut self, a: NodeId, b: NodeId) {
        self.events.links.set(a, b, true);
    }

    /// Breaks a link. Frames that are on it do not arrive.
    pub fn cut(&mut self, a: NodeId, b: NodeId) {
        self.events.links.set(a, b, false);
    }

    /// Breaks only the direction from `from` to `to`.
    pub fn cut_one_way(&mut self, from: NodeId, to: NodeId) {
        self.events.links.set_one_way(from, to, false);
    }

    /// Sets the time that a frame takes between two nodes, either way.
    pub fn set_delay(&mut self, a: NodeId, b: NodeId, delay: Span) {
        self.events.links.set_delay(a, b, delay);
    }

    /// Puts a node somewhere else. Its links follow if the net has a [`range`](Builder::range).
    pub fn move_to(&mut self, node: NodeId, x: f64, y: f64) {
        let leg = Leg::still(self.now(), SimTime::NEVER, Position::new(x, y));
        self.events.links.place(node, leg.origin);
        if self.events.needs.positions {
            self.events.tell(node, Input::Moved(Box::new(leg)), None);
        }
    }

    /// Takes a node down. Its state, its timers and its queue are gone.
    pub fn stop(&mut self, node: NodeId) {
        self.events.links.up[node.index()] = false;
        self.events.tell(node, Input::Stop, None);
        self.events.empty_queue(node);
    }

    /// Brings a stopped node up, with empty state.
    pub fn start(&mut self, node: NodeId) {
        self.events.links.up[node.index()] = true;
        self.events.tell(node, Input::Start, None);
    }

    /// Has `filter` decide on every frame from now on, in place of any earlier filter.
    pub fn intercept(&mut self, filter: impl FnMut(&Sent) -> Verdict + 'static) {
        self.events.interceptor = Box::new(filter);
    }

    /// Ends the interception, and sends the held frames on in their order.
    pub fn release(&mut self) {
        self.intercept(|_| Verdict::Pass);
        self.events.release();
    }
}

/// Making things happen.
impl<P> Net<P> {
    /// Lets this much time pass.
    pub fn run_for(&mut self, span: Span) {
        self.run_until(span, |_| false);
    }

    /// Runs until `done` holds, for at most `limit`, and says whether it does.
    pub fn run_until(&mut self, limit: Span, mut done: impl FnMut(&mut Self) -> bool) -> bool {
        let end = self.now() + limit;
        while !done(self) && self.events.advance(end) {}
        self.audit();
        done(self)
    }

    /// Has the application at `source` send a packet now.
    pub fn send(&mut self, source: NodeId, destination: NodeId) -> PacketId {
        if self.events.limits.check_node(destination).is_err() {
            self.allow_any_address();
        }
        let packet = self.events.packets.open(source, [source, destination], PAYLOAD);
        let id = packet.id;
        if self.events.links.up[source.index()] {
            self.events.tell(source, Input::Packet(packet), None);
        } else {
            self.events.packets.release(CopyRef::in_protocol(source, id), DropReason::NodeDown);
        }
        id
    }

    /// Sends a packet and runs until it has a [`fate`](Self::fate), for at most `limit`.
    pub fn deliver(
        &mut self,
        source: NodeId,
        destination: NodeId,
        limit: Span,
    ) -> Result<Vec<NodeId>, Lost> {
        let id = self.send(source, destination);
        self.run_until(limit, |net| *net.events.packets.fate(id) != Err(Lost::InFlight));
        self.fate(id)
    }

    /// Has `to` receive these bytes now, as a control unicast from `from`. No link is needed.
    pub fn inject(&mut self, from: NodeId, to: NodeId, bytes: &[u8]) {
        self.inject_frame(from, to, Frame::control(to, MessageKind::default(), bytes.into()));
    }

    /// Has `to` receive a frame now, such as a broadcast or one from the log. A packet in it counts
    /// as newly sent, and its new id is returned.
    pub fn inject_frame(&mut self, from: NodeId, to: NodeId, mut frame: Frame) -> Option<PacketId> {
        assert!(self.events.links.up[to.index()], "node {to} is down");
        assert!([Recipient::Broadcast, to.into()].contains(&frame.to), "it is not for node {to}");
        self.allow_any_address();
        let copy = frame.packet.as_mut().map(|packet| {
            let packets = &mut self.events.packets;
            packet.id = packets.open(from, [packet.source, packet.destination], packet.size).id;
            packets.queue(from, packet).expect("it was opened there just now")
        });
        self.events.receive(from, to, frame, copy);
        copy.map(|copy| copy.id)
    }

    fn allow_any_address(&mut self) {
        self.events.limits.nodes = usize::MAX;
    }

    /// For nodes that are fed damaged lengths, which no real run does.
    pub(super) fn allow_any_size(&mut self) {
        self.events.limits.bytes = u32::MAX;
    }

    fn audit(&mut self) {
        let mut found = Vec::new();
        for node in NodeId::all(self.node_count()) {
            found.extend(self.buffered(node).into_iter().map(|id| Found::Buffered(node, id)));
        }
        self.events.audit(found);
    }
}

/// Looking at what happened.
impl<P> Net<P> {
    /// The virtual time.
    pub fn now(&self) -> SimTime {
        self.events.now
    }

    /// How many nodes there are.
    pub fn node_count(&self) -> usize {
        self.events.links.up.len()
    }

    /// The nodes that a packet passed, from source to destination, or why it has not arrived.
    pub fn fate(&self, packet: PacketId) -> Result<Vec<NodeId>, Lost> {
        self.events.packets.fate(packet).clone()
    }

    /// The fates of all packets so far.
    pub fn tally(&self) -> Tally {
        self.events.packets.tally()
    }

    /// The packets that a node holds, by rising id.
    pub fn buffered(&mut self, node: NodeId) -> Vec<PacketId> {
        let id = |answer| if let Effect::Buffered(id) = answer { Some(id) } else { None };
        self.events.tell(node, Input::Audit, None).into_iter().filter_map(id).collect()
    }

    /// A node's whole routing table.
    pub fn table(&mut self, node: NodeId) -> Vec<RouteEntry> {
        self.inspect(node, None)
    }

    /// A node's entries for one destination.
    pub fn routes(&mut self, node: NodeId, destination: NodeId) -> Vec<RouteEntry> {
        self.inspect(node, Some(destination))
    }

    /// A node's likeliest next hop to a destination.
    pub fn next_hop(&mut self, node: NodeId, destination: NodeId) -> Option<NodeId> {
        heaviest(self.routes(node, destination).iter().map(|entry| (entry.via, entry.probability)))
    }

    fn inspect(&mut self, node: NodeId, destination: Option<NodeId>) -> Vec<RouteEntry> {
        match self.events.tell(node, Input::Inspect(destination), None).pop() {
            Some(Effect::Routes(entries)) => entries,
            _ => Vec::new(),
        }
    }

    /// Every frame that nodes have handed to their radios, in order.
    pub fn frames(&self) -> &[Sent] {
        &self.events.frames
    }

    /// The frames of one kind: a name from [`Protocol::KINDS`], or `"data"`.
    pub fn sent(&self, kind: &str) -> Vec<&Sent> {
        // A misspelt name would let a test that expects none pass for ever.
        assert!(kind == "data" || self.events.kinds.contains(&kind), "no kind is named `{kind}`");
        self.frames().iter().filter(|sent| sent.kind == kind).collect()
    }

    /// Every next hop that nodes have reported as added or removed, in order.
    pub fn route_changes(&self) -> &[RouteChange] {
        &self.events.route_changes
    }

    /// How many frames could not be decoded.
    pub fn malformed(&self) -> usize {
        self.events.malformed
    }

    /// Forgets the frames and route changes so far.
    pub fn clear_log(&mut self) {
        self.events.frames.clear();
        self.events.route_changes.clear();
    }
}
