//! Greedy Perimeter Stateless Routing (Karp and Kung, "GPSR: Greedy Perimeter Stateless Routing for
//! Wireless Networks").
//!
//! Section numbers in this folder are the paper's. This file handles frames, `forwarding` chooses
//! the next hop, and `planar` has the geometry.

mod forwarding;
mod planar;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::forwarding::View;
use self::planar::Planarization;
use self::wire::Header;
use super::geographic::{LocatedPacket, Locator, LocatorParams, Timer};
use crate::{
    Context, DropReason, Frame, Needs, NodeId, Overheard, Packet, PacketId, ParamError, Params,
    Point, Protocol, Received, RouteEntry, SimTime, TransmitReport, WireError,
};

/// The parameters of [`Gpsr`].
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GpsrParams {
    /// Which links perimeter mode may use.
    pub planarization: Planarization,
    /// Hops after which a packet is given up. The way round a void can be very long.
    #[schemars(range(min = 1, max = 65_535))]
    pub ttl: u32,
    /// How a node learns where its neighbours are.
    pub neighbors: LocatorParams,
}

impl Default for GpsrParams {
    fn default() -> Self {
        Self { planarization: Planarization::Gabriel, ttl: 4096, neighbors: Default::default() }
    }
}

impl Params for GpsrParams {
    fn mistakes(&self) -> Vec<ParamError> {
        self.neighbors.mistakes()
    }
}

type Ctx<'a> = Context<'a, Gpsr>;

/// One node's GPSR.
pub struct Gpsr {
    locator: Locator<Header>,
    /// Where the last packet for each destination went. It is only there to be looked at.
    last_choices: BTreeMap<NodeId, NodeId>,
}

impl Protocol for Gpsr {
    const NAME: &'static str = "gpsr";
    const SUMMARY: &'static str =
        "Geographic: greedy, and round the faces of a planar graph at voids";
    const KINDS: &'static [&'static str] = &["hello", "query", "answer"];
    const NEEDS: Needs = Needs::NOTHING.with_positions().with_overhearing();

    type Params = GpsrParams;
    type Timer = Timer;

    fn start(ctx: &mut Ctx<'_>) -> Self {
        let locator = Locator::start(ctx, &ctx.params().neighbors);
        Self { locator, last_choices: BTreeMap::new() }
    }

    /// Only the source asks where the destination is.
    fn on_packet(&mut self, ctx: &mut Ctx<'_>, packet: Packet) {
        if let Some(LocatedPacket { packet, target, .. }) = LocatedPacket::new(ctx, packet, ()) {
            let (sender, target) = (ctx.position().unwrap_or_default(), target.position());
            self.handle_data(ctx, packet, Header { sender, target, perimeter: None });
        }
    }

    fn on_frame(&mut self, ctx: &mut Ctx<'_>, frame: Received<'_>) -> Result<(), WireError> {
        let Some(packet) = frame.packet else {
            return self.locator.on_frame(ctx, &ctx.params().neighbors, &frame);
        };
        let header = Header::decode(frame.bytes, ctx.network_size())?;
        self.locator.heard_at(ctx.now(), frame.from, Point::above(header.sender, 0.0));
        self.handle_data(ctx, packet, header);
        Ok(())
    }

    fn on_overheard(&mut self, ctx: &mut Ctx<'_>, frame: Overheard<'_>) {
        if frame.packet.is_some()
            && let Ok(header) = Header::decode(frame.bytes, ctx.network_size())
        {
            self.locator.heard_at(ctx.now(), frame.from, Point::above(header.sender, 0.0));
        }
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, timer: Timer) {
        for located in self.locator.on_timer(ctx, &ctx.params().neighbors, timer) {
            self.forward(ctx, located);
        }
    }

    /// Without that neighbour the faces are others, so the packet starts again in greedy mode.
    fn on_transmit_report(&mut self, ctx: &mut Ctx<'_>, report: TransmitReport) {
        self.locator.on_transmit_report(ctx, &report);
        let Some(packet) = report.frame.packet else { return };
        let Ok(sent) = Header::decode(&report.frame.bytes, ctx.network_size()) else {
            return ctx.drop_packet(packet, DropReason::Malformed);
        };
        let located = locate(packet, Header { perimeter: None, ..sent });
        if let Some(located) = self.locator.readmit(ctx, located) {
            self.forward(ctx, located);
        }
    }

    fn buffered(&self) -> Vec<PacketId> {
        self.locator.buffered()
    }

    fn routes(&self, _: &GpsrParams, _: SimTime, only: Option<NodeId>) -> Vec<RouteEntry> {
        self.locator.routes_taken(&self.last_choices, only)
    }
}

impl Gpsr {
    fn handle_data(&mut self, ctx: &mut Ctx<'_>, packet: Packet, header: Header) {
        let params = ctx.params();
        if packet.destination == ctx.id() {
            return ctx.deliver(packet);
        }
        if packet.hops >= params.ttl {
            return ctx.drop_packet(packet, DropReason::TtlExpired);
        }
        let located = locate(packet, header);
        if let Some(located) = self.locator.admit(ctx, &params.neighbors, located) {
            self.forward(ctx, located);
        }
    }

    fn forward(&mut self, ctx: &mut Ctx<'_>, located: LocatedPacket<Header>) {
        let LocatedPacket { packet, header, .. } = located;
        let view = View {
            id: ctx.id(),
            here: ctx.position().unwrap_or_default(),
            neighbors: self.locator.neighbors(),
            planarization: ctx.params().planarization,
        };
        match view.next_hop(packet.destination, &header) {
            Ok((via, perimeter)) => {
                self.last_choices.insert(packet.destination, via);
                let header = Header { sender: view.here, perimeter, ..header };
                ctx.send(Frame::data(via, packet).with_header(header.encode()));
            }
            Err(reason) => ctx.drop_packet(packet, reason),
        }
    }
}

fn locate(packet: Packet, header: Header) -> LocatedPacket<Header> {
    LocatedPacket { packet, target: Point::above(header.target, 0.0), header }
}
