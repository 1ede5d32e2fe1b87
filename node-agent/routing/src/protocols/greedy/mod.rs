//! Greedy geographic forwarding: the baseline of Leibnitz, Wakamiya and Murata, "Self-Adaptive
//! Ad-Hoc/Sensor Network Routing with Attractor-Selection".

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::geographic::{LocatedPacket, Locator, LocatorParams, Timer};
use crate::{
    Context, ControlTraffic, DropReason, Frame, Needs, Network, NodeId, Packet, PacketId,
    ParamError, Params, Protocol, Received, RouteEntry, SimTime, TransmitReport, WireError,
};

/// Settings of greedy forwarding.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GreedyParams {
    /// What a node does when no neighbour is nearer the destination than itself.
    pub at_void: AtVoid,
    /// Hops after which a packet is given up.
    #[schemars(range(min = 1, max = 65_535))]
    pub ttl: u32,
    /// How a node learns where its neighbours are.
    pub neighbors: LocatorParams,
}

/// What a node does when no neighbour is nearer the destination than itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum AtVoid {
    /// It sends the packet to the neighbour nearest the destination all the same.
    Forward,
    /// It gives the packet up.
    Drop,
}

impl Default for GreedyParams {
    fn default() -> Self {
        Self { at_void: AtVoid::Forward, ttl: 64, neighbors: LocatorParams::default() }
    }
}

impl Params for GreedyParams {
    fn control_traffic(&self, network: &Network) -> Vec<ControlTraffic> {
        vec![self.neighbors.control_traffic(network)]
    }

    fn mistakes(&self) -> Vec<ParamError> {
        self.neighbors.mistakes()
    }
}

/// One node of greedy forwarding.
pub struct Greedy {
    locator: Locator<()>,
    /// Where the last packet for each destination went. It is only there to be looked at.
    last_choices: BTreeMap<NodeId, NodeId>,
}

impl Greedy {
    fn forward(&mut self, ctx: &mut Context<'_, Self>, located: LocatedPacket<()>) {
        match self.next_hop(ctx, &located) {
            Ok(via) => {
                self.last_choices.insert(located.packet.destination, via);
                ctx.send(Frame::data(via, located.packet));
            }
            Err(reason) => ctx.drop_packet(located.packet, reason),
        }
    }

    fn next_hop(
        &self,
        ctx: &Context<'_, Self>,
        located: &LocatedPacket<()>,
    ) -> Result<NodeId, DropReason> {
        let neighbors = self.locator.neighbors();
        // A destination that moves is no longer where its last beacon put it.
        if neighbors.contains(located.packet.destination) {
            return Ok(located.packet.destination);
        }
        let gaps = neighbors.iter().map(|(id, at)| (id, at.distance_squared(located.target)));
        let (nearest, gap) = gaps.min_by(|a, b| a.1.total_cmp(&b.1)).ok_or(DropReason::NoRoute)?;
        let own_gap = ctx.point().unwrap_or_default().distance_squared(located.target);
        if gap >= own_gap && ctx.params().at_void == AtVoid::Drop {
            return Err(DropReason::DeadEnd);
        }
        Ok(nearest)
    }
}

impl Protocol for Greedy {
    const NAME: &'static str = "greedy";
    const SUMMARY: &'static str = "Geographic: always to the neighbour nearest the destination";
    const KINDS: &'static [&'static str] = &["hello", "query", "answer"];
    const NEEDS: Needs = Needs::NOTHING.with_positions();

    type Params = GreedyParams;
    type Timer = Timer;

    fn start(ctx: &mut Context<'_, Self>) -> Self {
        let locator = Locator::start(ctx, &ctx.params().neighbors);
        Self { locator, last_choices: BTreeMap::new() }
    }

    fn on_packet(&mut self, ctx: &mut Context<'_, Self>, packet: Packet) {
        let params = ctx.params();
        if packet.destination == ctx.id() {
            ctx.deliver(packet);
        } else if packet.hops >= params.ttl {
            ctx.drop_packet(packet, DropReason::TtlExpired);
        } else if let Some(located) = LocatedPacket::new(ctx, packet, ())
            && let Some(located) = self.locator.admit(ctx, &params.neighbors, located)
        {
            self.forward(ctx, located);
        }
    }

    fn on_frame(
        &mut self,
        ctx: &mut Context<'_, Self>,
        frame: Received<'_>,
    ) -> Result<(), WireError> {
        match frame.packet {
            None => return self.locator.on_frame(ctx, &ctx.params().neighbors, &frame),
            Some(_) if !frame.bytes.is_empty() => {
                return Err(WireError::Trailing(frame.bytes.len()));
            }
            Some(packet) => self.on_packet(ctx, packet),
        }
        Ok(())
    }

    fn on_timer(&mut self, ctx: &mut Context<'_, Self>, timer: Timer) {
        for located in self.locator.on_timer(ctx, &ctx.params().neighbors, timer) {
            self.forward(ctx, located);
        }
    }

    fn on_transmit_report(&mut self, ctx: &mut Context<'_, Self>, report: TransmitReport) {
        self.locator.on_transmit_report(ctx, &report);
        if let Some(packet) = report.frame.packet
            && let Some(located) = LocatedPacket::new(ctx, packet, ())
            && let Some(located) = self.locator.readmit(ctx, located)
        {
            self.forward(ctx, located);
        }
    }

    fn buffered(&self) -> Vec<PacketId> {
        self.locator.buffered()
    }

    fn routes(&self, _: &GreedyParams, _: SimTime, only: Option<NodeId>) -> Vec<RouteEntry> {
        self.locator.routes_taken(&self.last_choices, only)
    }
}
