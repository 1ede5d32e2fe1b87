//! The corridor protocol: data lays the trail that the next packet follows.
//!
//! Every data packet carries its sender's label. The nodes along a path and beside it overhear
//! these, and so form a corridor that knows spare and shorter ways without a message of its own.
//! docs/protocols/corridor.md is the specification.

mod label;
mod links;
mod load;
mod params;
mod refresh;
mod route;
mod search;
mod shortcut;
mod table;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::BTreeMap;

use self::label::Label;
use self::links::Links;
use self::load::Load;
use self::params::CorridorParams;
use self::route::Choice;
use self::search::SearchRecord;
use self::table::Destination;
use self::wire::{Header, Message, SearchId};
use crate::parts::{DuplicateCache, PacketBuffer};
use crate::{
    Context, Departure, DropReason, Failure, Frame, MessageKind, Needs, NodeId, Overheard, Packet,
    PacketId, Protocol, Received, Recipient, RouteEntry, SimTime, Span, TransmitReport, WireError,
};

type Ctx<'a> = Context<'a, Corridor>;

/// Loop-free routing on demand, repaired and shortened by the nodes that overhear the data.
pub struct Corridor {
    links: Links,
    destinations: BTreeMap<NodeId, Destination>,
    /// The best label that others have announced for this node.
    best_for_self: Option<Label>,
    buffer: PacketBuffer,
    /// A packet that comes twice with one count of hops was sent again after a lost ACK.
    packets_seen: DuplicateCache<(PacketId, u32)>,
    searches_seen: DuplicateCache<SearchId, SearchRecord>,
    last_search: u16,
    load: Load,
    is_expiry_set: bool,
}

/// What wakes a node.
pub enum Timer {
    /// Time to answer another node's search, or to pass it on.
    Respond(SearchId),
    /// This ring of the node's own search has had its time.
    RingEnds(NodeId, u16),
    /// Time to offer a shortcut to this destination.
    Offer(NodeId),
    /// Time to forget what is old.
    Expire,
}

impl Protocol for Corridor {
    const NAME: &'static str = "corridor";
    const SUMMARY: &'static str =
        "Data lays the trail, and the nodes that overhear it repair and shorten the path";
    const KINDS: &'static [&'static str] = wire::KINDS;
    const NEEDS: Needs = Needs::NOTHING.with_radio().with_overhearing().with_signal();

    type Params = CorridorParams;
    type Timer = Timer;

    fn start(ctx: &mut Ctx<'_>) -> Self {
        let params = ctx.params();
        Self {
            links: Links::default(),
            destinations: BTreeMap::new(),
            best_for_self: None,
            buffer: PacketBuffer::new(params.buffer_size as usize, params.buffer_timeout),
            packets_seen: DuplicateCache::new(Span::from_secs(5), 128),
            searches_seen: DuplicateCache::new(Span::from_secs(30), 1024),
            // Neighbours may remember the numbers from before a restart.
            last_search: ctx.random().bits() as u16,
            load: Load::default(),
            is_expiry_set: false,
        }
    }

    fn on_packet(&mut self, ctx: &mut Ctx<'_>, packet: Packet) {
        self.forward(ctx, packet);
    }

    fn on_frame(&mut self, ctx: &mut Ctx<'_>, frame: Received<'_>) -> Result<(), WireError> {
        let from = frame.from;
        if let Some(packet) = frame.packet {
            let label = Header::decode(frame.bytes)?.label;
            self.links.hear(ctx.now(), from, ctx.signal_margin());
            self.receive_data(ctx, from, label, packet);
            return Ok(());
        }
        let message = Message::decode(frame.bytes, ctx.network_size())?;
        self.links.hear(ctx.now(), from, ctx.signal_margin());
        match message {
            Message::Search(search) => self.receive_search(ctx, from, search, frame.ttl),
            Message::Answer { id, destination, label } => {
                self.learn(ctx, destination, from, label);
                self.relay_answer(ctx, id);
            }
            Message::Offer { destination, label } => self.learn(ctx, destination, from, label),
        }
        Ok(())
    }

    fn on_overheard(&mut self, ctx: &mut Ctx<'_>, frame: Overheard<'_>) {
        if !ctx.params().overhearing {
            return;
        }
        let from = frame.from;
        self.links.hear(ctx.now(), from, ctx.signal_margin());
        if let Some(packet) = frame.packet {
            if let Ok(Header { label, backlog }) = Header::decode(frame.bytes) {
                let known = self.destination(ctx, packet.destination);
                known.sources.note(ctx.now(), packet.source);
                if known.route.next_hop == Some(from) {
                    known.backlog_ahead = (backlog, ctx.now());
                }
                self.learn(ctx, packet.destination, from, label);
                self.look_for_shortcut(ctx, from, label, packet);
            }
            return;
        }
        match Message::decode(frame.bytes, ctx.network_size()) {
            Ok(Message::Answer { id, destination, label }) => {
                self.learn(ctx, destination, from, label);
                self.overhear_answer(ctx, id);
            }
            Ok(Message::Offer { destination, label }) => {
                self.learn(ctx, destination, from, label);
                self.overhear_offer(destination, frame.to);
            }
            Ok(Message::Search(_)) | Err(_) => {}
        }
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, timer: Timer) {
        match timer {
            Timer::Respond(id) => self.respond(ctx, id),
            Timer::RingEnds(destination, number) => self.end_ring(ctx, destination, number),
            Timer::Offer(destination) => self.offer_shortcut(ctx, destination),
            Timer::Expire => self.expire(ctx),
        }
    }

    fn on_transmit_report(&mut self, ctx: &mut Ctx<'_>, report: TransmitReport) {
        let is_broken = report.failure != Failure::Unacknowledged
            || self.links.fail(ctx.params(), ctx.now(), report.to, self.load.factor());
        if is_broken && ctx.queued_for(report.to) > 0 && report.failure != Failure::Recalled {
            ctx.recall(report.to);
        }
        match report.frame.packet {
            Some(packet) => self.forward(ctx, packet),
            None if !is_broken && report.frame.kind == wire::ANSWER => ctx.send(report.frame),
            None => {}
        }
    }

    fn on_departure(&mut self, _params: &CorridorParams, departure: Departure) {
        let Some(taken) = departure.service_time else { return };
        self.load.note_service(taken);
        if let Recipient::Node(neighbor) = departure.to {
            self.links.succeed(neighbor);
        }
    }

    fn buffered(&self) -> Vec<PacketId> {
        self.buffer.ids()
    }

    fn routes(&self, params: &CorridorParams, now: SimTime, to: Option<NodeId>) -> Vec<RouteEntry> {
        let choice = Choice::any(params, &self.links, now);
        let wanted = self.destinations.iter().filter(|(id, _)| to.is_none_or(|to| to == **id));
        wanted.flat_map(|(_, known)| known.route.entries(choice)).collect()
    }
}

impl Corridor {
    fn receive_data(&mut self, ctx: &mut Ctx<'_>, from: NodeId, label: Label, packet: Packet) {
        let (now, destination) = (ctx.now(), packet.destination);
        if !self.packets_seen.first_sight(now, (packet.id, packet.hops)) {
            return ctx.drop_packet(packet, DropReason::Duplicate);
        }
        let is_mine = destination == ctx.id();
        if is_mine {
            self.learn(ctx, destination, from, label);
        }
        let known = self.destination(ctx, destination);
        known.shortcut.handle(packet.id);
        known.sources.note(now, packet.source);
        if !is_mine {
            known.route.hear(now, from, label);
            known.route.stay_below(now, label);
        }
        self.forward(ctx, packet);
    }

    fn forward(&mut self, ctx: &mut Ctx<'_>, packet: Packet) {
        let destination = packet.destination;
        if destination == ctx.id() {
            return ctx.deliver(packet);
        }
        if packet.hops >= ctx.params().data_hop_limit {
            return ctx.drop_packet(packet, DropReason::TtlExpired);
        }
        self.destination(ctx, destination).shortcut.handle(packet.id);
        match self.announce(ctx, destination, None, ctx.params().label_lifetime, wire::OFFER) {
            Some((next_hop, label)) => self.send_data(ctx, next_hop, label, packet),
            None => {
                let hops = packet.hops;
                self.buffer.push(ctx, packet);
                self.begin_search(ctx, destination, hops);
            }
        }
    }

    fn send_data(&mut self, ctx: &mut Ctx<'_>, next_hop: NodeId, label: Label, packet: Packet) {
        let (now, known) = (ctx.now(), self.destination(ctx, packet.destination));
        let ahead = known.backlog_ahead;
        known.route.keep_alive(now, next_hop);
        let backlog = self.load.report(now, ctx.queue_length(), ahead);
        if packet.hops == 0 {
            if ctx.params().early_drop && ctx.random().chance(backlog.drop_chance()) {
                return ctx.drop_packet(packet, DropReason::BufferFull);
            }
            self.watch_drift(ctx, packet.destination, label);
        }
        self.links.use_link(now, next_hop);
        ctx.send(Frame::data(next_hop, packet).with_header(Header { label, backlog }.encode()));
    }

    /// Notes a neighbour's label, and sends what waited for one like it.
    fn learn(&mut self, ctx: &mut Ctx<'_>, destination: NodeId, from: NodeId, label: Label) {
        if destination == ctx.id() {
            self.best_for_self = Some(label.or_better(self.best_for_self));
            return;
        }
        let known = self.destination(ctx, destination);
        known.route.hear(ctx.now(), from, label);
        if known.search.is_some() {
            self.send_buffered(ctx, destination);
        }
    }

    /// Ends the search for `destination` and sends its packets, if there is a way now.
    fn send_buffered(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) -> bool {
        let choice = Choice::any(ctx.params(), &self.links, ctx.now());
        let known = self.destinations.get_mut(&destination);
        let Some(known) = known.filter(|known| known.route.best(choice).is_some()) else {
            return false;
        };
        known.search = None;
        for packet in self.buffer.take(ctx, destination) {
            self.forward(ctx, packet);
        }
        true
    }

    /// Settles on the best next hop that lets this node's label be `needed` or better, and gives
    /// it with the label to announce. The destination is its own next hop.
    fn announce(
        &mut self,
        ctx: &mut Ctx<'_>,
        destination: NodeId,
        needed: Option<Label>,
        max_age: Span,
        cause: MessageKind,
    ) -> Option<(NodeId, Label)> {
        if destination == ctx.id() {
            let seen = self.best_for_self.into_iter().chain(needed);
            return Some((destination, Label::of_destination(seen)));
        }
        let choice =
            Choice { needed, max_age, ..Choice::any(ctx.params(), &self.links, ctx.now()) };
        let route = &mut self.destinations.get_mut(&destination)?.route;
        let hop = route.best(choice)?;
        let label = route.commit(choice, hop);
        if route.next_hop != Some(hop.neighbor) {
            route.withdraw(ctx);
            ctx.route_added(destination, hop.neighbor, cause);
            route.next_hop = Some(hop.neighbor);
        }
        Some((hop.neighbor, label))
    }

    /// The longest wait before a search is passed on. It grows with the load on the channel.
    fn jitter(&self, params: &CorridorParams) -> Span {
        params.jitter.scaled(self.load.factor())
    }
}
