//! Data, and the routing table as far as data needs it.
//!
//! A table changes with nearly every message in a moving network, and most nodes carry no data. So
//! it is calculated only when it is both wanted and out of date.

use std::collections::BTreeMap;

use super::routes::Routes;
use super::{Ctx, HELLO, Olsr, TC};
use crate::{DropReason, Frame, NodeId, Packet, SimTime};

#[derive(Default)]
pub struct Forwarding {
    routes: Routes,
    /// The next hops that the loop observer has been told of: those that data took lately.
    in_use: BTreeMap<NodeId, (NodeId, SimTime)>,
}

impl Olsr {
    pub(super) fn route(&mut self, ctx: &mut Ctx<'_>, packet: Packet, without_route: DropReason) {
        let destination = packet.destination;
        if destination == self.id {
            return ctx.deliver(packet);
        }
        if packet.hops >= ctx.params().data_hop_limit {
            return ctx.drop_packet(packet, DropReason::TtlExpired);
        }
        self.update_routes(ctx);
        let Some((via, hops)) = self.forwarding.routes.get(destination) else {
            return ctx.drop_packet(packet, without_route);
        };
        if self.forwarding.in_use.insert(destination, (via, ctx.now())).is_none() {
            report_route(ctx, destination, via, hops);
        }
        ctx.send(Frame::data(via, packet));
    }

    /// Keeps the loop observer's view at most one hello old.
    pub(super) fn review_routes_in_use(&mut self, ctx: &mut Ctx<'_>) {
        let (now, hold_time) = (ctx.now(), ctx.params().neighbor_hold_time);
        let idle = self.forwarding.in_use.extract_if(.., |_, (_, used)| now - *used > hold_time);
        idle.for_each(|(destination, (via, _))| ctx.route_removed(destination, via));
        if !self.forwarding.in_use.is_empty() {
            self.update_routes(ctx);
        }
    }

    fn update_routes(&mut self, ctx: &mut Ctx<'_>) {
        self.expire(ctx);
        if !(self.neighborhood.take_change() | self.topology.take_change()) {
            return;
        }
        let Forwarding { routes, in_use } = &mut self.forwarding;
        *routes = Routes::calculate(ctx.now(), self.id, &self.neighborhood, &self.topology);
        in_use.retain(|&destination, (reported, _)| {
            let route = routes.get(destination);
            if route.map(|(via, _)| via) != Some(*reported) {
                ctx.route_removed(destination, *reported);
                if let Some((via, hops)) = route {
                    *reported = via;
                    report_route(ctx, destination, via, hops);
                }
            }
            route.is_some()
        });
    }
}

fn report_route(ctx: &mut Ctx<'_>, destination: NodeId, via: NodeId, hops: u32) {
    ctx.route_added(destination, via, if hops <= 2 { HELLO } else { TC });
}
