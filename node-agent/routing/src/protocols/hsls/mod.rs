//! Hazy Sighted Link State routing, as section 3 of Ohtaki, Wakamiya, Murata and Imase, "Scalable
//! and Efficient Ant-Based Routing Algorithm for Ad-Hoc Networks", describes it.
//!
//! Link-state routing in which an update reaches near nodes at once and far ones later.

mod params;
mod schedule;
#[cfg(test)]
mod tests;
mod topology;
mod wire;

use self::params::HslsParams;
use self::schedule::{GLOBAL, Schedule};
use self::topology::{Routes, Topology};
use self::wire::{Lsu, Message};
use crate::parts::{Neighbors, Reader};
use crate::protocol::Conformance;
use crate::{
    Context, DropReason, Failure, Frame, MessageKind, NodeId, Packet, Protocol, Received,
    RouteEntry, SimTime, Span, TransmitReport, WireError,
};

/// One node of `hsls`.
pub struct Hsls {
    id: NodeId,
    neighbors: Neighbors,
    schedule: Schedule,
    topology: Topology,
    routes: Routes,
    /// The kind of message that last made `routes` out of date, if they are.
    outdated_by: Option<MessageKind>,
    /// Of this node's latest link-state update (LSU).
    number: u32,
}

/// What wakes an HSLS node.
pub enum Timer {
    Hello,
    Tick,
}

impl Protocol for Hsls {
    const NAME: &'static str = "hsls";
    const SUMMARY: &'static str =
        "Hazy Sighted Link State: the farther a node is, the later it hears of a change";
    const KINDS: &'static [&'static str] = wire::KINDS;

    type Params = HslsParams;
    type Timer = Timer;

    fn start(ctx: &mut Context<'_, Self>) -> Self {
        let params = ctx.params();
        params.hellos().start(ctx, Timer::Hello);
        // The LSU that announces the node waits until it has heard every neighbour's hello.
        let phase = ctx.random().jitter(params.update_interval);
        ctx.set_timer(params.hello_interval.scaled(1.1) + phase, Timer::Tick);
        Self {
            id: ctx.id(),
            neighbors: Neighbors::new(),
            schedule: Schedule::default(),
            topology: Topology::default(),
            routes: Routes::default(),
            outdated_by: None,
            // Milliseconds on the clock exceed the numbers of LSUs from before a restart, which
            // others remember.
            number: (ctx.now().as_nanos() / 1_000_000) as u32,
        }
    }

    fn on_packet(&mut self, ctx: &mut Context<'_, Self>, packet: Packet) {
        self.route(ctx, packet, DropReason::NoRoute);
    }

    fn on_frame(
        &mut self,
        ctx: &mut Context<'_, Self>,
        frame: Received<'_>,
    ) -> Result<(), WireError> {
        if let Some(packet) = frame.packet {
            Reader::new(frame.bytes, ctx.network_size()).finish()?;
            self.hear(ctx.now(), frame.from);
            self.route(ctx, packet, DropReason::NoRoute);
            return Ok(());
        }
        let message = Message::decode(frame.bytes, ctx.network_size())?;
        self.hear(ctx.now(), frame.from);
        if let Message::Lsu(lsu) = message {
            self.handle_lsu(ctx, lsu, frame.ttl);
        }
        Ok(())
    }

    fn on_timer(&mut self, ctx: &mut Context<'_, Self>, timer: Timer) {
        match timer {
            Timer::Hello => self.send_hello(ctx),
            Timer::Tick => self.tick(ctx),
        }
    }

    fn on_transmit_report(&mut self, ctx: &mut Context<'_, Self>, report: TransmitReport) {
        if report.failure != Failure::Recalled {
            self.lose(ctx, report.to);
        }
        if let Some(packet) = report.frame.packet {
            self.route(ctx, packet, DropReason::LinkFailure);
        }
    }

    fn routes(&self, _: &HslsParams, _: SimTime, wanted: Option<NodeId>) -> Vec<RouteEntry> {
        let mut entries = self.shortest_paths().entries();
        entries.retain(|entry| wanted.is_none_or(|wanted| entry.destination == wanted));
        entries
    }

    fn conformance() -> Conformance<HslsParams> {
        // A node that restarts learns of distant links only from the periodic global LSUs.
        Conformance::default().settle(HslsParams::default().global_interval + Span::from_secs(5))
    }
}

impl Hsls {
    fn hear(&mut self, now: SimTime, neighbor: NodeId) {
        if self.neighbors.heard(now, neighbor) {
            self.note_link_change();
        }
    }

    fn lose(&mut self, ctx: &mut Context<'_, Self>, neighbor: NodeId) {
        if self.neighbors.remove(neighbor) {
            self.note_link_change();
            ctx.recall(neighbor);
        }
    }

    fn note_link_change(&mut self) {
        self.schedule.note_change();
        self.outdated_by = Some(wire::HELLO);
    }

    fn send_hello(&mut self, ctx: &mut Context<'_, Self>) {
        let hellos = ctx.params().hellos();
        ctx.send(wire::hello());
        for neighbor in self.neighbors.silent(ctx.now(), hellos.hold_time()) {
            self.lose(ctx, neighbor);
        }
        hellos.repeat(ctx, Timer::Hello);
    }

    fn tick(&mut self, ctx: &mut Context<'_, Self>) {
        let params = ctx.params();
        if self.topology.expire(ctx.now(), params.lsu_lifetime) {
            self.outdated_by = Some(wire::LSU);
        }
        self.update_routes(ctx);
        if let Some(ttl) = self.schedule.tick(params.ticks_between_globals(), self.routes.farthest)
        {
            self.number = self.number.wrapping_add(1);
            let neighbors = self.neighbors.ids().into();
            ctx.send(Lsu { origin: self.id, number: self.number, neighbors }.frame(ttl));
        }
        ctx.set_timer(params.update_interval, Timer::Tick);
    }

    fn handle_lsu(&mut self, ctx: &mut Context<'_, Self>, lsu: Lsu, ttl: u8) {
        if lsu.origin == self.id || !self.topology.is_new(&lsu) {
            return;
        }
        if ttl > 1 {
            let limit = ctx.params().jitter;
            let delay = ctx.random().jitter(limit);
            ctx.send_after(delay, lsu.frame(if ttl == GLOBAL { GLOBAL } else { ttl - 1 }));
        }
        if self.topology.store(ctx.now(), lsu) {
            self.outdated_by = Some(wire::LSU);
        }
    }

    fn route(&mut self, ctx: &mut Context<'_, Self>, packet: Packet, without_route: DropReason) {
        if packet.destination == self.id {
            return ctx.deliver(packet);
        }
        if packet.hops >= ctx.params().data_hop_limit {
            return ctx.drop_packet(packet, DropReason::TtlExpired);
        }
        self.update_routes(ctx);
        match self.routes.next_hop(packet.destination) {
            Some(next_hop) => ctx.send(Frame::data(next_hop, packet)),
            None => ctx.drop_packet(packet, without_route),
        }
    }

    fn shortest_paths(&self) -> Routes {
        self.topology.shortest_paths(self.id, self.neighbors.ids())
    }

    /// Routes are worked out at a tick or for a packet, not for each of the many LSUs in between.
    fn update_routes(&mut self, ctx: &mut Context<'_, Self>) {
        let Some(cause) = self.outdated_by.take() else { return };
        let routes = self.shortest_paths();
        for destination in NodeId::all(routes.extent().max(self.routes.extent())) {
            let (old, new) = (self.routes.next_hop(destination), routes.next_hop(destination));
            if old != new {
                old.into_iter().for_each(|via| ctx.route_removed(destination, via));
                new.into_iter().for_each(|via| ctx.route_added(destination, via, cause));
            }
        }
        self.routes = routes;
    }
}
