//! Requests and replies as they cross the network (sections 6.5 to 6.7).

use super::routes::Route;
use super::wire::{self, Rrep, Rreq};
use super::{Aodv, Ctx, HELLO, RREP, RREP_ACK, RREQ};
use crate::parts::SeqNo;
use crate::{Frame, MessageKind, NodeId, Span};

/// The copies of a request seldom come later than this after the first.
const COPIES_WITHIN: Span = Span::from_millis(500);

impl Aodv {
    /// Processes a route request (section 6.5).
    pub(super) fn handle_rreq(&mut self, ctx: &mut Ctx<'_>, from: NodeId, ttl: u8, rreq: Rreq) {
        if rreq.origin == ctx.id() || !self.seen.first_sight(ctx.now(), (rreq.origin, rreq.id)) {
            return;
        }
        ctx.promise_to_ignore(rreq.copies(), COPIES_WITHIN.min(ctx.params().path_discovery_time));
        let rreq = Rreq { hops: rreq.hops + 1, ..rreq };
        let Some(back) = self.learn_reverse_route(ctx, from, &rreq) else { return };
        if rreq.destination == ctx.id() {
            self.reply_as_destination(ctx, &rreq, &back);
        } else if ctx.params().black_hole {
            ctx.send(Frame::control(back.via, RREP, forged_reply(ctx, &rreq).encode()));
        } else if let Some(route) = self.answer_for(ctx, from, &rreq) {
            self.reply_as_relay(ctx, &rreq, &route, &back);
        } else if ttl > 1 {
            let frame = self.rreq_frame(ctx, rreq, ttl - 1);
            self.send_jittered(ctx, frame);
        }
    }

    /// Processes a route reply, and passes it on if it changed a route (section 6.7).
    pub(super) fn handle_rrep(&mut self, ctx: &mut Ctx<'_>, from: NodeId, rrep: Rrep) {
        if rrep.ack_required {
            ctx.send(Frame::control(from, RREP_ACK, wire::RREP_ACK[..].into()));
        }
        let route = offered_route(ctx, from, &rrep);
        if !self.learn(ctx, route, RREP) || rrep.origin == ctx.id() {
            return;
        }
        let until = ctx.now() + ctx.params().active_route_timeout;
        if let Some(back) = self.routes.keep_alive(rrep.origin, until) {
            self.advertise(ctx, &route, &back);
            self.routes.add_precursor(back.destination, route.via);
        }
    }

    /// A hello is a route to its sender (section 6.9).
    pub(super) fn handle_hello(&mut self, ctx: &mut Ctx<'_>, from: NodeId, hello: Rrep) {
        if hello.destination == from {
            self.learn(ctx, offered_route(ctx, from, &hello), HELLO);
        }
        // While this route lasts, another hello only prolongs it.
        let is_sought = self.searches.is_open(from) || self.repairs.is_open(from);
        if let Some(route) = self.routes.valid(from).filter(|route| route.via == from && !is_sought)
        {
            ctx.promise_to_ignore(wire::hellos_of(from), route.expires - ctx.now());
        }
    }

    /// Offers a route to the table, and says whether it was taken.
    fn learn(&mut self, ctx: &mut Ctx<'_>, route: Route, cause: MessageKind) -> bool {
        let destination = route.destination;
        let broken = self.repairs.is_open(destination).then(|| self.routes.known(destination));
        if destination == ctx.id() || !self.routes.offer(ctx, route, cause) {
            return false;
        }
        self.route_found(ctx, destination);
        if broken.flatten().is_some_and(|broken| route.hops > broken.hops) {
            self.report_detour(ctx, &route);
        }
        true
    }

    /// The way back to the originator. There is none if the request is older than a lost route.
    fn learn_reverse_route(
        &mut self,
        ctx: &mut Ctx<'_>,
        from: NodeId,
        rreq: &Rreq,
    ) -> Option<Route> {
        let expires = ctx.now() + ctx.params().reverse_route_timeout;
        let (destination, seq, hops) = (rreq.origin, rreq.origin_seq, rreq.hops);
        self.learn(ctx, Route { destination, via: from, seq, hops, valid: true, expires }, RREQ);
        self.routes.keep_alive(destination, expires)
    }

    /// A route that is fresh enough to answer with (section 6.6), and does not turn back.
    fn answer_for(&self, ctx: &Ctx<'_>, from: NodeId, rreq: &Rreq) -> Option<Route> {
        let route = self.routes.valid(rreq.destination).filter(|_| !rreq.destination_only)?;
        let stale = rreq.destination_seq.is_some_and(|wanted| wanted.is_newer_than(route.seq));
        let turns_back = route.via == from || route.via == rreq.origin;
        (!stale && !turns_back && route.expires > ctx.now()).then_some(route)
    }

    /// Section 6.6.1, but always with a new number: a relay that already knew the old one would
    /// find nothing new in the reply, and would not pass it on.
    fn reply_as_destination(&mut self, ctx: &mut Ctx<'_>, rreq: &Rreq, back: &Route) {
        self.seq = self.seq.or_newer(rreq.destination_seq).next();
        let rrep = Rrep {
            ack_required: false,
            hops: 0,
            destination: ctx.id(),
            destination_seq: self.seq,
            origin: rreq.origin,
            lifetime: ctx.params().my_route_timeout,
        };
        ctx.send(Frame::control(back.via, RREP, rrep.encode()));
    }

    /// Sections 6.6.2 and 6.6.3.
    fn reply_as_relay(&mut self, ctx: &mut Ctx<'_>, rreq: &Rreq, route: &Route, back: &Route) {
        self.advertise(ctx, route, back);
        self.routes.add_precursor(back.destination, route.via);
        if rreq.gratuitous {
            self.advertise(ctx, back, route);
        }
    }

    /// Sends a reply that offers `route` to the node that `towards` leads to.
    fn advertise(&mut self, ctx: &mut Ctx<'_>, route: &Route, towards: &Route) {
        self.routes.add_precursor(route.destination, towards.via);
        let rrep = Rrep {
            ack_required: false,
            hops: route.hops,
            destination: route.destination,
            destination_seq: route.seq,
            origin: towards.destination,
            lifetime: route.expires - ctx.now(),
        };
        ctx.send(Frame::control(towards.via, RREP, rrep.encode()));
    }
}

/// A black hole claims to be next to the destination, with a number that no true reply will beat.
fn forged_reply(ctx: &Ctx<'_>, rreq: &Rreq) -> Rrep {
    const LEAD: u32 = 1 << 24;
    Rrep {
        ack_required: false,
        hops: 1,
        destination: rreq.destination,
        destination_seq: SeqNo(rreq.destination_seq.unwrap_or_default().0.wrapping_add(LEAD)),
        origin: rreq.origin,
        lifetime: ctx.params().my_route_timeout,
    }
}

fn offered_route(ctx: &Ctx<'_>, from: NodeId, rrep: &Rrep) -> Route {
    Route {
        destination: rrep.destination,
        via: from,
        seq: rrep.destination_seq,
        hops: rrep.hops + 1,
        valid: true,
        expires: ctx.now() + rrep.lifetime,
    }
}
