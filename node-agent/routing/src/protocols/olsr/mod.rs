//! Optimized Link State Routing (Clausen and Jacquet, RFC 3626).
//!
//! Section numbers in this folder are the RFC's. This file processes and floods messages,
//! `emission` sends them and `forwarding` routes data. The other files are its tables.

mod emission;
mod forwarding;
mod hysteresis;
mod link;
mod mpr;
mod neighborhood;
mod params;
mod routes;
#[cfg(test)]
mod tests;
mod topology;
mod wire;

use self::emission::Outbox;
use self::forwarding::Forwarding;
use self::neighborhood::Neighborhood;
use self::params::OlsrParams;
use self::routes::Routes;
use self::topology::Topology;
use self::wire::{Body, Bundle, Message};
use crate::parts::{DuplicateCache, Reader};
use crate::{
    Context, DropReason, Failure, MessageKind, NodeId, Packet, Protocol, Received, RouteEntry,
    SimTime, TransmitReport, WireError,
};

/// A packet with a hello alone, with flooded messages alone, and with both.
const HELLO: MessageKind = MessageKind(0);
const TC: MessageKind = MessageKind(1);
const TC_WITH_HELLO: MessageKind = MessageKind(2);

/// More messages than a radio can receive while one of them is still in the network.
const REMEMBERED_MESSAGES: usize = 1 << 18;

type Ctx<'a> = Context<'a, Olsr>;

/// One node's OLSR.
pub struct Olsr {
    id: NodeId,
    neighborhood: Neighborhood,
    topology: Topology,
    /// The duplicate set: messages by originator and number.
    seen: DuplicateCache<(NodeId, u16)>,
    outbox: Outbox,
    forwarding: Forwarding,
}

pub enum Timer {
    Hello,
    Tc,
    /// The waiting messages may have had their jitter.
    Send,
}

impl Protocol for Olsr {
    const NAME: &'static str = "olsr";
    const SUMMARY: &'static str = "Optimized Link State Routing (RFC 3626)";
    const KINDS: &'static [&'static str] = &["hello", "tc", "tc_with_hello"];
    const PORT: u16 = 698;

    type Params = OlsrParams;
    type Timer = Timer;

    fn start(ctx: &mut Ctx<'_>) -> Self {
        emission::start(ctx);
        Self {
            id: ctx.id(),
            neighborhood: Neighborhood::new(ctx.id()),
            topology: Topology::new(),
            seen: DuplicateCache::new(ctx.params().duplicate_hold_time, REMEMBERED_MESSAGES),
            outbox: Outbox::new(ctx.now()),
            forwarding: Forwarding::default(),
        }
    }

    fn on_packet(&mut self, ctx: &mut Ctx<'_>, packet: Packet) {
        self.route(ctx, packet, DropReason::NoRoute);
    }

    fn on_frame(&mut self, ctx: &mut Ctx<'_>, frame: Received<'_>) -> Result<(), WireError> {
        if let Some(packet) = frame.packet {
            Reader::new(frame.bytes, ctx.network_size()).finish()?;
            self.route(ctx, packet, DropReason::NoRoute);
        } else {
            let bundle = Bundle::decode(frame.bytes, ctx.network_size())?;
            self.handle_bundle(ctx, frame.from, &bundle);
        }
        Ok(())
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, timer: Timer) {
        match timer {
            Timer::Hello => {
                self.hello_tick(ctx);
                self.review_routes_in_use(ctx);
            }
            Timer::Tc => self.tc_tick(ctx),
            Timer::Send => self.send_tick(ctx),
        }
    }

    fn on_transmit_report(&mut self, ctx: &mut Ctx<'_>, report: TransmitReport) {
        let Some(packet) = report.frame.packet else { return };
        if !ctx.params().link_feedback {
            return ctx.drop_packet(packet, DropReason::LinkFailure);
        }
        if report.failure != Failure::Recalled {
            self.lose_link(ctx, report.to);
        }
        self.route(ctx, packet, DropReason::LinkFailure);
    }

    fn routes(&self, params: &OlsrParams, now: SimTime, only: Option<NodeId>) -> Vec<RouteEntry> {
        // Looking must change nothing, so it is a copy that expires.
        let mut neighborhood = self.neighborhood.clone();
        neighborhood.expire(now, params);
        let routes = Routes::calculate(now, self.id, &neighborhood, &self.topology);
        routes.entries().filter(|entry| only.is_none_or(|only| entry.destination == only)).collect()
    }
}

impl Olsr {
    fn expire(&mut self, ctx: &Ctx<'_>) {
        self.neighborhood.expire(ctx.now(), ctx.params());
        self.topology.expire(ctx.now());
    }

    /// Section 3.4.
    fn handle_bundle(&mut self, ctx: &mut Ctx<'_>, from: NodeId, bundle: &Bundle<'_>) {
        let (now, params) = (ctx.now(), ctx.params());
        self.expire(ctx);
        if params.hysteresis {
            self.neighborhood.count_packet(now, from, bundle.number, params);
        }
        for message @ Message { header, body, .. } in &bundle.messages {
            if header.ttl == 0 || header.originator == self.id {
                continue;
            }
            if let Body::Hello(hello) = body {
                let until = now + header.validity;
                self.neighborhood.handle_hello(now, (from, bundle.number), hello, until, params);
            } else {
                self.handle_flooded(ctx, from, message);
            }
        }
    }

    /// Processes a TC (section 9.5), and applies the default forwarding algorithm (3.4.1).
    fn handle_flooded(&mut self, ctx: &mut Ctx<'_>, from: NodeId, message: &Message<'_>) {
        let (now, header) = (ctx.now(), message.header);
        let Some(sender) = self.neighborhood.symmetric_link(from) else { return };
        if !self.seen.first_sight(now, (header.originator, header.number)) {
            return;
        }
        if let Body::Tc { ansn, advertised } = message.body {
            self.topology.handle_tc(header.originator, ansn, advertised, now + header.validity);
        }
        if sender.is_selector && header.ttl > 1 {
            self.outbox.forwarded.push(message.forwarded());
            self.outbox.schedule(ctx);
        }
    }

    /// Section 13. The loss of an MPR brings the next hello forward (8.5), and that of an MPR
    /// selector the next TC (9.3).
    fn lose_link(&mut self, ctx: &mut Ctx<'_>, neighbor: NodeId) {
        self.expire(ctx);
        ctx.recall(neighbor);
        let was_mpr = self.neighborhood.mprs(ctx.params()).contains(&neighbor);
        let was_selector =
            self.neighborhood.symmetric_link(neighbor).is_some_and(|l| l.is_selector);
        self.neighborhood.lose(ctx.now(), neighbor, ctx.params());
        self.outbox.hello_due |= was_mpr;
        self.outbox.tc_due |= was_selector;
        if was_mpr || was_selector {
            self.outbox.schedule(ctx);
        }
    }
}
