//! Dynamic Source Routing (Johnson, Hu and Maltz, RFC 4728).
//!
//! Section numbers in this folder are the RFC's. This file sends packets along their routes and
//! learns from them (8.1); `discovery` finds routes (8.2), and `maintenance` mends them (8.3).

mod cache;
mod discovery;
mod maintenance;
mod params;
mod path;
#[cfg(test)]
mod tests;
mod wire;

use self::cache::{Preference, RouteCache};
use self::params::DsrParams;
use self::path::{SourceRoute, reversed};
use self::wire::{Message, RouteError};
use crate::parts::{Attempt, DuplicateCache, PacketBuffer, Searches};
use crate::{
    Context, DropReason, Needs, NodeId, Overheard, Packet, PacketId, Protocol, Received,
    RouteEntry, SimTime, Span, TransmitReport, WireBytes, WireError,
};

/// RequestTableSize × RequestTableIds (section 9), which also bounds the node's smaller tables.
const TABLE_ENTRIES: usize = 64 * 16;

type Ctx<'a> = Context<'a, Dsr>;

/// One node's DSR.
pub struct Dsr {
    cache: RouteCache,
    /// Its own packets. Each awaits a search.
    send_buffer: PacketBuffer,
    /// Others' packets, each with its salvage count.
    salvage_buffer: PacketBuffer<u8>,
    searches: Searches,
    request_id: u16,
    /// Requests by initiator, id and target (section 4.3).
    seen: DuplicateCache<(NodeId, u16, NodeId)>,
    /// By the packet's source and the node that was overheard (section 4.4).
    gratuitous_replies: DuplicateCache<(NodeId, NodeId)>,
    /// The header last overheard, by the node that sent it and the packet's two ends.
    overheard: DuplicateCache<(NodeId, NodeId, NodeId), WireBytes>,
    /// Neighbours whose links probably work one way only (section 4.6).
    blacklist: DuplicateCache<NodeId>,
    /// The latest break on a route that this node chose, and when it learned of it.
    last_error: Option<(SimTime, RouteError)>,
    /// The nodes that have been sent an error for this node's latest broken link.
    told_of_break: Vec<NodeId>,
}

pub enum Timer {
    SearchTimeout(Attempt),
    SalvageTimeout,
}

impl Protocol for Dsr {
    const NAME: &'static str = "dsr";
    const SUMMARY: &'static str = "Dynamic Source Routing (RFC 4728)";
    const KINDS: &'static [&'static str] = wire::KINDS;
    const NEEDS: Needs = Needs::NOTHING.with_overhearing();

    type Params = DsrParams;
    type Timer = Timer;

    fn start(ctx: &mut Ctx<'_>) -> Self {
        let params = ctx.params();
        Self {
            cache: RouteCache::new(ctx.id(), params),
            send_buffer: PacketBuffer::new(params.buffer_size as usize, params.buffer_timeout),
            salvage_buffer: PacketBuffer::new(params.buffer_size as usize, params.salvage_wait),
            searches: Searches::new(),
            // Others may remember the requests from before a restart (section 4.3).
            request_id: ctx.random().bits() as u16,
            seen: DuplicateCache::new(Span::FOREVER, TABLE_ENTRIES),
            gratuitous_replies: DuplicateCache::new(params.grat_reply_holdoff, TABLE_ENTRIES),
            overheard: DuplicateCache::new(params.relearn_interval, TABLE_ENTRIES),
            blacklist: DuplicateCache::new(params.blacklist_timeout, TABLE_ENTRIES),
            last_error: None,
            told_of_break: Vec::new(),
        }
    }

    fn on_packet(&mut self, ctx: &mut Ctx<'_>, packet: Packet) {
        if packet.destination == ctx.id() {
            ctx.deliver(packet)
        } else {
            self.originate(ctx, packet)
        }
    }

    fn on_frame(&mut self, ctx: &mut Ctx<'_>, frame: Received<'_>) -> Result<(), WireError> {
        let hop = [frame.from, ctx.id()];
        if let Some(packet) = frame.packet {
            let route = wire::decode_route(frame.bytes, &packet, ctx.network_size())?;
            check(route.hop() == hop)?;
            self.learn_route(ctx.now(), &route);
            match route.advanced() {
                Some(onward) => ctx.send(wire::data_frame(&onward, packet)),
                None => ctx.deliver(packet),
            }
        } else {
            let message = Message::decode(frame.bytes, ctx.network_size())?;
            check(match &message {
                Message::Request(request) => request.record.last() == Some(&frame.from),
                Message::Reply(_, route) | Message::Error(_, route) => route.hop() == hop,
            })?;
            self.handle_message(ctx, frame.from, frame.ttl, message);
        }
        self.send_waiting(ctx);
        Ok(())
    }

    fn on_overheard(&mut self, ctx: &mut Ctx<'_>, frame: Overheard<'_>) {
        if !ctx.params().overhearing {
            return;
        }
        if let Some(packet) = frame.packet {
            self.overhear_data(ctx, frame.from, frame.bytes, packet);
        } else if let Ok(message) = Message::decode(frame.bytes, ctx.network_size()) {
            self.learn_message(ctx, &message);
        }
        self.send_waiting(ctx);
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, timer: Timer) {
        match timer {
            Timer::SearchTimeout(attempt) => self.search_timed_out(ctx, attempt),
            Timer::SalvageTimeout => self.salvage_buffer.expire(ctx),
        }
    }

    fn on_transmit_report(&mut self, ctx: &mut Ctx<'_>, report: TransmitReport) {
        let packet = report.frame.packet.clone();
        if let (Err(_), Some(packet)) = (self.handle_failure(ctx, report), packet) {
            ctx.drop_packet(packet, DropReason::Malformed);
        }
    }

    fn buffered(&self) -> Vec<PacketId> {
        [self.send_buffer.ids(), self.salvage_buffer.ids()].concat()
    }

    fn routes(&self, _: &DsrParams, now: SimTime, only: Option<NodeId>) -> Vec<RouteEntry> {
        self.cache.entries(now, only)
    }
}

/// A frame must be on the hop that its own header names.
fn check(is_on_its_route: bool) -> Result<(), WireError> {
    is_on_its_route.then_some(()).ok_or(WireError::Invalid("address"))
}

impl Dsr {
    /// Section 8.1.1.
    fn originate(&mut self, ctx: &mut Ctx<'_>, packet: Packet) {
        let destination = packet.destination;
        if let Some(path) = self.cache.take_route(ctx.now(), destination) {
            return ctx.send(wire::data_frame(&SourceRoute::new(path, 0), packet));
        }
        self.send_buffer.push(ctx, packet);
        self.search(ctx, destination);
    }

    /// Section 8.1.4.
    fn handle_message(&mut self, ctx: &mut Ctx<'_>, from: NodeId, ttl: u8, message: Message) {
        self.learn_message(ctx, &message);
        let onward = match message {
            Message::Request(request) => return self.handle_request(ctx, from, ttl, request),
            Message::Reply(returned, route) => {
                route.advanced().map(|r| Message::Reply(returned, r))
            }
            Message::Error(error, route) => route.advanced().map(|r| Message::Error(error, r)),
        };
        onward.into_iter().for_each(|message| ctx.send(message.frame()));
    }

    /// Nearly every overheard data frame has the same route as the last of its flow, and is passed
    /// over undecoded.
    fn overhear_data(&mut self, ctx: &mut Ctx<'_>, from: NodeId, header: &[u8], packet: &Packet) {
        let (now, flow) = (ctx.now(), (from, packet.source, packet.destination));
        if self.overheard.get_mut(now, flow).is_some_and(|last| last.as_slice() == header) {
            return;
        }
        let Ok(route) = wire::decode_route(header, packet, ctx.network_size()) else { return };
        self.learn_route(now, &route);
        if !(ctx.params().route_shortening && self.shorten(ctx, &route)) {
            *self.overheard.sight(now, flow, WireBytes::new).1 = WireBytes::from_slice(header);
        }
    }

    /// Caches a received or overheard source route in both directions (section 3.3.1).
    fn learn_route(&mut self, now: SimTime, route: &SourceRoute) {
        self.cache.add(now, &route.path[route.sender..], Preference::Learned);
        self.cache.add(now, &reversed(route.travelled()), Preference::Learned);
    }

    fn learn_message(&mut self, ctx: &Ctx<'_>, message: &Message) {
        let (now, me) = (ctx.now(), ctx.id());
        match message {
            Message::Request(_) => {}
            // The links that a reply has yet to cross are not known to work both ways.
            Message::Reply(returned, route) => {
                let preference =
                    if returned[0] == me { Preference::Own } else { Preference::Learned };
                if let Some(sender) = returned.iter().position(|&node| node == route.hop()[0]) {
                    self.cache.add(now, &returned[sender..], preference);
                }
            }
            Message::Error(error, route) => {
                self.learn_route(now, route);
                self.cache.remove_link(error.link);
                if error.destination == me {
                    self.last_error = Some((now, *error));
                }
            }
        }
    }

    /// Sends the packets that the cache now has a route for (section 8.2.6).
    fn send_waiting(&mut self, ctx: &mut Ctx<'_>) {
        if !self.cache.take_growth()
            || self.send_buffer.is_empty() && self.salvage_buffer.is_empty()
        {
            return;
        }
        for destination in
            [self.send_buffer.destinations(), self.salvage_buffer.destinations()].concat()
        {
            let Some(path) = self.cache.take_route(ctx.now(), destination) else { continue };
            self.searches.finish(destination);
            let own = self.send_buffer.take(ctx, destination).into_iter().map(|packet| (packet, 0));
            for (packet, salvage) in own.chain(self.salvage_buffer.take_with(ctx, destination)) {
                ctx.send(wire::data_frame(&SourceRoute::new(path.clone(), salvage), packet));
            }
        }
    }
}
