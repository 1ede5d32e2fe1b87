//! MARAS: Leibnitz, Wakamiya and Murata, "Self-Adaptive Ad-Hoc/Sensor Network Routing with
//! Attractor-Selection".

mod activity;
mod attractor;
mod candidates;
mod params;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::BTreeMap;

use self::activity::{Activity, PathMeasures};
use self::candidates::Candidates;
use self::params::{MarasParams, OnFailure};
use self::wire::{Feedback, PathRecord};
use super::geographic::{LocatedPacket, Locator, Timer};
use crate::parts::{Reader, weighted_choice};
use crate::{
    Context, DropReason, Frame, Needs, NodeId, Packet, PacketId, Protocol, Received, RouteEntry,
    SimTime, TransmitReport, WireError,
};

/// One node of MARAS.
pub struct Maras {
    locator: Locator<PathRecord>,
    selectors: BTreeMap<NodeId, Selector>,
    /// For each source, the fewest hops that a packet of its took to come here.
    fewest_hops: BTreeMap<NodeId, u32>,
}

/// What a node has learned about one destination.
#[derive(Default)]
struct Selector {
    activity: Activity,
    candidates: Candidates,
}

impl Maras {
    /// The algorithm of section III-D, for a packet whose path ends at this node so far.
    fn handle(&mut self, ctx: &mut Context<'_, Self>, packet: Packet, record: PathRecord) {
        let params = ctx.params();
        if packet.destination == ctx.id() {
            self.arrive(ctx, packet, record);
        } else if record.hops() >= params.ttl.into() {
            self.give_up(ctx, packet, record, DropReason::TtlExpired);
        } else if let Some(located) = LocatedPacket::new(ctx, packet, record)
            && let Some(located) = self.locator.admit(ctx, &params.neighbors, located)
        {
            self.forward(ctx, located);
        }
    }

    /// Step 1: scores the path and tells its nodes.
    fn arrive(&mut self, ctx: &mut Context<'_, Self>, packet: Packet, record: PathRecord) {
        let hops = record.hops();
        let fewest = self.fewest_hops.entry(packet.source).or_insert(hops);
        *fewest = hops.min(*fewest);
        let measures = PathMeasures {
            distance: record.origin.distance(record.latest),
            length: record.length.into(),
            hops,
            fewest_hops: *fewest,
        };
        let score = measures.score(ctx.params().score) as f32;
        ctx.deliver(packet);
        self.on_feedback(ctx, Feedback::on(record, ctx.id(), Some(score)));
    }

    fn forward(&mut self, ctx: &mut Context<'_, Self>, located: LocatedPacket<PathRecord>) {
        match self.next_hop(ctx, &located) {
            Some(via) => {
                ctx.send(Frame::data(via, located.packet).with_header(located.header.encode()))
            }
            None => self.give_up(ctx, located.packet, located.header, DropReason::NoRoute),
        }
    }

    /// Steps 2 to 4: finds the candidates, advances their values and draws one.
    fn next_hop(
        &mut self,
        ctx: &mut Context<'_, Self>,
        located: &LocatedPacket<PathRecord>,
    ) -> Option<NodeId> {
        let (params, neighbors) = (ctx.params(), self.locator.neighbors());
        let destination = located.packet.destination;
        let Selector { activity, candidates } = self.selectors.entry(destination).or_default();
        if neighbors.contains(destination) {
            return Some(destination);
        }
        let own_gap = ctx.point()?.distance_squared(located.target);
        let nearer =
            neighbors.iter().map(|(id, at)| (id, at.distance_squared(located.target) < own_gap));
        candidates.refresh(nearer, params.offset);
        let activity = activity.at(ctx.now(), params);
        attractor::advance(candidates.values_mut(), activity, params, ctx.random());
        weighted_choice(ctx.random(), candidates.shares())
    }

    fn give_up(
        &mut self,
        ctx: &mut Context<'_, Self>,
        packet: Packet,
        record: PathRecord,
        reason: DropReason,
    ) {
        let notice = Feedback::on(record, packet.destination, None);
        ctx.drop_packet(packet, reason);
        if ctx.params().on_failure != OnFailure::Ignore {
            self.on_feedback(ctx, notice);
        }
    }

    fn on_feedback(&mut self, ctx: &mut Context<'_, Self>, feedback: Feedback) {
        if let Some(selector) = self.selectors.get_mut(&feedback.destination)
            && feedback.is_new()
        {
            selector.learn(ctx.now(), &feedback, ctx.params());
        }
        if let Some(frame) = feedback.passed_back() {
            ctx.send(frame);
        }
    }
}

impl Selector {
    fn learn(&mut self, now: SimTime, feedback: &Feedback, params: &MarasParams) {
        match feedback.score {
            Some(score) => {
                self.activity.adapt(now, score.into(), params);
                if params.zigzag_removal {
                    self.candidates.bypass_detours(feedback.onward());
                }
            }
            None if params.on_failure == OnFailure::Reset => self.activity = Activity::default(),
            None => self.activity.adapt(now, 0.0, params),
        }
    }
}

impl Protocol for Maras {
    const NAME: &'static str = "maras";
    const SUMMARY: &'static str =
        "Geographic: noise and feedback settle on a next hop, by attractor selection";
    const KINDS: &'static [&'static str] = &["hello", "query", "answer", "feedback", "failure"];
    const NEEDS: Needs = Needs::NOTHING.with_positions();

    type Params = MarasParams;
    type Timer = Timer;

    fn start(ctx: &mut Context<'_, Self>) -> Self {
        let locator = Locator::start(ctx, &ctx.params().neighbors);
        Self { locator, selectors: BTreeMap::new(), fewest_hops: BTreeMap::new() }
    }

    fn on_packet(&mut self, ctx: &mut Context<'_, Self>, packet: Packet) {
        let record = PathRecord::begin(ctx.id(), ctx.point().unwrap_or_default());
        self.handle(ctx, packet, record);
    }

    fn on_frame(
        &mut self,
        ctx: &mut Context<'_, Self>,
        frame: Received<'_>,
    ) -> Result<(), WireError> {
        let reader = Reader::new(frame.bytes, ctx.network_size());
        match frame.packet {
            Some(packet) => {
                let mut record = PathRecord::decode(reader)?;
                record.visit(ctx.id(), ctx.point().unwrap_or_default());
                self.handle(ctx, packet, record);
            }
            None if Feedback::is_type_of(frame.bytes) => {
                self.on_feedback(ctx, Feedback::decode(reader, ctx.id())?);
            }
            None => self.locator.on_frame(ctx, &ctx.params().neighbors, &frame)?,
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
        let Some(packet) = report.frame.packet else { return };
        let Ok(record) = PathRecord::decode(Reader::new(&report.frame.bytes, ctx.network_size()))
        else {
            return ctx.drop_packet(packet, DropReason::Malformed);
        };
        if let Some(located) = LocatedPacket::new(ctx, packet, record)
            && let Some(located) = self.locator.readmit(ctx, located)
        {
            self.forward(ctx, located);
        }
    }

    fn buffered(&self) -> Vec<PacketId> {
        self.locator.buffered()
    }

    fn routes(&self, _: &MarasParams, _: SimTime, only: Option<NodeId>) -> Vec<RouteEntry> {
        let relayed = self.selectors.iter().flat_map(|(&destination, selector)| {
            let shares = selector.candidates.shares().zip(selector.candidates.values());
            shares.map(move |((via, probability), &value)| RouteEntry {
                destination,
                via,
                probability,
                value: Some(value),
                hops: None,
            })
        });
        self.locator.routes(relayed, only)
    }
}
