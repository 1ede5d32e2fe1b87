//! Ad hoc On-Demand Distance Vector routing (Perkins, Belding-Royer and Das, RFC 3561).
//!
//! Section numbers in this folder are the RFC's. This file forwards data; `search` originates
//! requests, `discovery` answers them, and `maintenance` and `hello` deal with broken links.

mod discovery;
mod hello;
mod maintenance;
mod params;
mod rate_limit;
mod routes;
mod search;
#[cfg(test)]
mod tests;
mod wire;

use self::hello::Connectivity;
use self::params::AodvParams;
use self::rate_limit::RateLimit;
use self::routes::Routes;
use self::wire::Message;
use crate::parts::{Attempt, DuplicateCache, PacketBuffer, Searches, SeqNo};
use crate::{
    Context, DropReason, Failure, Frame, MessageKind, NodeId, Packet, PacketId, Protocol, Received,
    Recipient, RouteEntry, SimTime, Span, TransmitReport, WireError,
};

const RREQ: MessageKind = MessageKind(0);
const RREP: MessageKind = MessageKind(1);
const RERR: MessageKind = MessageKind(2);
const HELLO: MessageKind = MessageKind(3);
const RREP_ACK: MessageKind = MessageKind(4);

/// More requests than a radio can receive while one of them is still in the network.
const REMEMBERED_REQUESTS: usize = 1 << 16;

type Ctx<'a> = Context<'a, Aodv>;

/// One node's AODV.
pub struct Aodv {
    seq: SeqNo,
    request_id: u32,
    routes: Routes,
    /// Requests by originator and id.
    seen: DuplicateCache<(NodeId, u32)>,
    searches: Searches,
    repairs: Searches,
    /// Each packet in it awaits a search or a repair.
    buffer: PacketBuffer,
    request_limit: RateLimit,
    error_limit: RateLimit,
    connectivity: Connectivity,
    /// Until then, others may hold routes through this node that it forgot when it was down.
    amnesia_until: SimTime,
}

pub enum Timer {
    /// Some routes may have expired.
    Sweep,
    /// The rate limit may now admit this request.
    Request(Attempt),
    SearchTimeout(Attempt),
    RepairTimeout(Attempt),
    Hello,
}

impl Protocol for Aodv {
    const NAME: &'static str = "aodv";
    const SUMMARY: &'static str = "Ad hoc On-Demand Distance Vector routing (RFC 3561)";
    const KINDS: &'static [&'static str] = &["rreq", "rrep", "rerr", "hello", "rrep_ack"];
    const PORT: u16 = 654;

    type Params = AodvParams;
    type Timer = Timer;

    fn start(ctx: &mut Ctx<'_>) -> Self {
        let (now, params) = (ctx.now(), ctx.params());
        // Counters that start from the clock are ahead of any used before a restart.
        let clock = (now.as_nanos() / Span::from_millis(1).as_nanos()) as u32;
        Self {
            seq: SeqNo(clock),
            request_id: clock,
            routes: Routes::new(),
            seen: DuplicateCache::new(params.path_discovery_time, REMEMBERED_REQUESTS),
            searches: Searches::new(),
            repairs: Searches::new(),
            buffer: PacketBuffer::new(params.buffer_size as usize, params.buffer_timeout),
            request_limit: RateLimit::default(),
            error_limit: RateLimit::default(),
            connectivity: Connectivity::default(),
            amnesia_until: if now == SimTime::ZERO { now } else { now + params.delete_period() },
        }
    }

    fn on_packet(&mut self, ctx: &mut Ctx<'_>, packet: Packet) {
        self.handle_data(ctx, ctx.id(), packet);
    }

    fn on_frame(&mut self, ctx: &mut Ctx<'_>, frame: Received<'_>) -> Result<(), WireError> {
        let from = frame.from;
        self.connectivity.heard(ctx.now(), from);
        if let Some(packet) = frame.packet {
            if !frame.bytes.is_empty() {
                return Err(WireError::Trailing(frame.bytes.len()));
            }
            self.refresh_reverse_route(ctx, from, packet.source);
            self.handle_data(ctx, from, packet);
            return Ok(());
        }
        match Message::decode(frame.bytes, ctx.network_size())? {
            Message::Rreq(rreq) => self.handle_rreq(ctx, from, frame.ttl, rreq),
            Message::Rrep(hello) if frame.broadcast => self.handle_hello(ctx, from, hello),
            Message::Rrep(rrep) => self.handle_rrep(ctx, from, rrep),
            Message::Rerr(rerr) => self.handle_rerr(ctx, from, &rerr),
            Message::RrepAck => {}
        }
        Ok(())
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, timer: Timer) {
        match timer {
            Timer::Sweep => self.routes.sweep(ctx),
            Timer::Request(attempt) if self.searches.is_current(attempt) => self.ask(ctx, attempt),
            Timer::Request(_) => {}
            Timer::SearchTimeout(attempt) => self.search_timed_out(ctx, attempt),
            Timer::RepairTimeout(attempt) => self.repair_timed_out(ctx, attempt),
            Timer::Hello => self.hello_tick(ctx),
        }
    }

    fn on_transmit_report(&mut self, ctx: &mut Ctx<'_>, mut report: TransmitReport) {
        match (report.frame.packet.take(), report.failure) {
            (Some(packet), Failure::Recalled) => self.salvage(ctx, packet),
            (Some(packet), _) => self.data_failed(ctx, report.to, packet),
            (None, Failure::Recalled) => ctx.send(report.frame),
            // A reply contends with the flood that it answers, so its loss says little of the link.
            (None, _) => {}
        }
    }

    fn buffered(&self) -> Vec<PacketId> {
        self.buffer.ids()
    }

    fn routes(&self, _: &AodvParams, _: SimTime, destination: Option<NodeId>) -> Vec<RouteEntry> {
        self.routes.show(destination)
    }
}

impl Aodv {
    /// Deals with a packet from a neighbour, or from this node's own application.
    fn handle_data(&mut self, ctx: &mut Ctx<'_>, from: NodeId, packet: Packet) {
        let destination = packet.destination;
        if destination == ctx.id() {
            self.stay_active(ctx);
            return ctx.deliver(packet);
        }
        if ctx.params().black_hole && packet.source != ctx.id() {
            return ctx.drop_packet(packet, DropReason::Misbehaviour);
        }
        if packet.hops >= ctx.params().net_diameter.into() {
            return ctx.drop_packet(packet, DropReason::TtlExpired);
        }
        let Some(packet) = self.forward_or_hold(ctx, packet) else { return };
        if packet.source == ctx.id() {
            self.buffer.push(ctx, packet);
            self.search(ctx, destination);
        } else {
            ctx.drop_packet(packet, DropReason::NoRoute);
            self.report_no_route(ctx, from, destination);
        }
    }

    /// Sends a packet on or keeps it for a repair under way, or else hands it back.
    fn forward_or_hold(&mut self, ctx: &mut Ctx<'_>, packet: Packet) -> Option<Packet> {
        match self.use_route(ctx, packet.destination) {
            Some(via) => ctx.send(Frame::data(via, packet)),
            None if self.repairs.is_open(packet.destination) => self.buffer.push(ctx, packet),
            None => return Some(packet),
        }
        None
    }

    /// The next hop for data, whose route lives on for being used (section 6.2).
    fn use_route(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) -> Option<NodeId> {
        let until = ctx.now() + ctx.params().active_route_timeout;
        let via = self.routes.keep_alive(destination, until)?.via;
        self.monitor_next_hop(ctx, via);
        Some(via)
    }

    /// Data refreshes the route back to its source only if it came the same way.
    fn refresh_reverse_route(&mut self, ctx: &Ctx<'_>, from: NodeId, source: NodeId) {
        if ctx.params().refresh_reverse_routes
            && self.routes.valid(source).is_some_and(|route| route.via == from)
        {
            self.routes.keep_alive(source, ctx.now() + ctx.params().active_route_timeout);
        }
    }

    /// Sends a routing message after a random wait, which keeps neighbours that heard the same
    /// broadcast from answering it together.
    fn send_jittered(&mut self, ctx: &mut Ctx<'_>, frame: Frame) {
        let jitter = ctx.params().jitter;
        let delay = ctx.random().jitter(jitter);
        self.send_control(ctx, delay, frame);
    }

    fn send_control(&mut self, ctx: &mut Ctx<'_>, delay: Span, frame: Frame) {
        if frame.to == Recipient::Broadcast {
            self.connectivity.announced(ctx);
        }
        send_in(ctx, delay, frame);
    }
}

/// Sends a frame after `delay`, and spares the timer if that is none.
fn send_in(ctx: &mut Ctx<'_>, delay: Span, frame: Frame) {
    if delay == Span::ZERO { ctx.send(frame) } else { ctx.send_after(delay, frame) }
}
