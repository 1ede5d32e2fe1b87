//! The uniform ant, and the scalable ant that adds three schemes to it (Ohtaki, Wakamiya, Murata
//! and Imase, "Scalable and Efficient Ant-Based Routing Algorithm for Ad-Hoc Networks").
//!
//! Nodes emit ants that wander until their TTL is spent. Wherever one arrives, the neighbour it
//! came from becomes a likelier next hop for data to its source. Equation numbers are the paper's.

mod params;
mod table;
#[cfg(test)]
mod tests;
mod variant;
mod wire;

use std::marker::PhantomData;

use self::params::{AntParams, Emitters};
use self::table::Table;
use self::variant::{Scalable, Uniform, Variant};
use self::wire::{AntMessage, Message};
use crate::parts::{Neighbors, Reader, shares};
use crate::protocol::Conformance;
use crate::{
    Context, DropReason, Failure, Frame, NodeId, Packet, Protocol, Received, RouteEntry, SimTime,
    Span, Stream, TransmitReport, WireError,
};

/// `uniform-ant`: ants walk at random, with one TTL.
pub type UniformAnt = Ant<Uniform>;
/// `scalable-ant`: relative cost, migration and multistep TTL.
pub type ScalableAnt = Ant<Scalable>;

/// One node of either protocol. They differ only in name and in three defaults.
pub struct Ant<V: Variant> {
    id: NodeId,
    neighbors: Neighbors,
    /// Its columns are in the order of `neighbors`.
    table: Table,
    ants_emitted: u64,
    hops_emitted: u64,
    hellos_sent: u32,
    variant: PhantomData<V>,
}

/// What wakes a node of the ant protocols.
pub enum Timer {
    Hello,
    Emit,
}

impl<V: Variant> Protocol for Ant<V> {
    const NAME: &'static str = V::NAME;
    const SUMMARY: &'static str = V::SUMMARY;
    const KINDS: &'static [&'static str] = wire::KINDS;

    type Params = AntParams<V>;
    type Timer = Timer;

    fn start(ctx: &mut Context<'_, Self>) -> Self {
        let params = ctx.params();
        params.hellos().start(ctx, Timer::Hello);
        ctx.promise_to_ignore(wire::hellos(), Span::FOREVER);
        let emits = match params.emitters {
            Emitters::All => true,
            Emitters::Sinks => ctx.is_sink(),
            Emitters::Listed => params.emitter_names.iter().any(|name| name == ctx.name()),
        };
        if emits {
            let wait = SimTime::ZERO + params.emit_start - ctx.now();
            let phase = ctx.random().jitter(params.ant_interval());
            ctx.set_timer(wait + phase, Timer::Emit);
        }
        Self {
            id: ctx.id(),
            neighbors: Neighbors::new(),
            table: Table::new(ctx.network_size()),
            ants_emitted: 0,
            hops_emitted: 0,
            hellos_sent: 0,
            variant: PhantomData,
        }
    }

    fn on_packet(&mut self, ctx: &mut Context<'_, Self>, packet: Packet) {
        self.route(ctx, packet, None);
    }

    #[inline]
    fn on_frame(
        &mut self,
        ctx: &mut Context<'_, Self>,
        frame: Received<'_>,
    ) -> Result<(), WireError> {
        if let Some(packet) = frame.packet {
            Reader::new(frame.bytes, ctx.network_size()).finish()?;
            let previous = self.hear(ctx.now(), frame.from);
            self.route(ctx, packet, Some(previous));
            return Ok(());
        }
        let message = Message::decode(frame.bytes, ctx.network_size())?;
        let previous = self.hear(ctx.now(), frame.from);
        if let Message::Ant(ant) = message {
            self.handle_ant(ctx, ant, previous);
        }
        Ok(())
    }

    #[inline]
    fn prefetch(&self, frame: &Frame, network_size: u32) {
        self.neighbors.prefetch();
        if let Some(packet) = &frame.packet {
            self.table.prefetch(packet.destination);
        } else if let Ok(Message::Ant(ant)) = Message::decode(&frame.bytes, network_size) {
            self.table.prefetch(ant.source);
        }
    }

    fn on_timer(&mut self, ctx: &mut Context<'_, Self>, timer: Timer) {
        match timer {
            Timer::Hello => self.send_hello(ctx),
            Timer::Emit => self.emit(ctx),
        }
    }

    fn on_transmit_report(&mut self, ctx: &mut Context<'_, Self>, report: TransmitReport) {
        let recalled = report.failure == Failure::Recalled;
        if !recalled {
            self.lose(ctx, report.to);
        }
        if let Some(packet) = report.frame.packet {
            if self.neighbors.is_empty() {
                return ctx.drop_packet(packet, DropReason::LinkFailure);
            }
            return self.route(ctx, packet, None);
        }
        // An unacknowledged ant may have arrived all the same. Sent again it would be two, and
        // over hundreds of hops such copies multiply.
        if recalled
            && let Ok(Message::Ant(ant)) = Message::decode(&report.frame.bytes, ctx.network_size())
        {
            self.pass_on(ctx, ant, None);
        }
    }

    fn routes(&self, _: &Self::Params, _: SimTime, destination: Option<NodeId>) -> Vec<RouteEntry> {
        let destinations = destination.map_or_else(|| self.table.destinations(), |one| vec![one]);
        let others = destinations.into_iter().filter(|&destination| destination != self.id);
        others.flat_map(|destination| self.entries(destination)).collect()
    }

    fn conformance() -> Conformance<Self::Params> {
        // The suite's networks have at most 23 nodes, for which a TTL of 512 is only slower.
        let (max_ttl, line_hops) = if V::SCHEMES { (32, 22) } else { (8, 5) };
        let params = AntParams { max_ttl, ant_rate: 4.0, ..AntParams::default() };
        Conformance::default().params(params).line_hops(line_hops).settle(Span::from_secs(15))
    }
}

impl<V: Variant> Ant<V> {
    /// Notes a frame from `neighbor`, and gives its column in the table.
    #[inline]
    fn hear(&mut self, now: SimTime, neighbor: NodeId) -> usize {
        let (place, is_new) = self.neighbors.hear(now, neighbor, || ());
        if is_new {
            self.table.add_neighbor(place);
        }
        place
    }

    fn lose(&mut self, ctx: &mut Context<'_, Self>, neighbor: NodeId) {
        if let Some(place) = self.neighbors.place(neighbor) {
            self.neighbors.remove(neighbor);
            self.table.remove_neighbor(place);
            ctx.recall(neighbor);
        }
    }

    fn send_hello(&mut self, ctx: &mut Context<'_, Self>) {
        let (hellos, limit) = (ctx.params().hellos(), ctx.params().hello_limit);
        ctx.send(wire::hello());
        self.hellos_sent = self.hellos_sent.saturating_add(1);
        if limit == 0 {
            for neighbor in self.neighbors.silent(ctx.now(), hellos.hold_time()) {
                self.lose(ctx, neighbor);
            }
        }
        if limit == 0 || self.hellos_sent < limit {
            hellos.repeat(ctx, Timer::Hello);
        }
    }

    fn emit(&mut self, ctx: &mut Context<'_, Self>) {
        let params = ctx.params();
        if !self.neighbors.is_empty() {
            self.ants_emitted += 1;
            let ttl = params.ttl(self.ants_emitted);
            self.hops_emitted += u64::from(ttl);
            self.pass_on(ctx, AntMessage { source: self.id, cost: 0, ttl }, None);
        }
        if params.hop_budget == 0 || self.hops_emitted < params.hop_budget {
            ctx.set_timer(params.ant_interval(), Timer::Emit);
        }
    }

    /// Learns from an ant that came through the column `previous` (Eqs. 2 and 3), and passes it on.
    #[inline]
    fn handle_ant(&mut self, ctx: &mut Context<'_, Self>, ant: AntMessage, previous: usize) {
        let params = ctx.params();
        let ant = AntMessage { cost: ant.cost + 1, ttl: ant.ttl - 1, ..ant };
        if ant.source != self.id {
            let mut row = self.table.row_mut(ant.source);
            let mut cost = f32::from(ant.cost);
            if params.relative_cost {
                let lowest = row.lowest_cost(cost, ctx.now(), params.min_cost_lifetime);
                cost = cost - lowest + params.cost_offset as f32;
            }
            shares::reinforce(row.shares, previous, params.gain(cost));
        }
        if ant.ttl > 0 {
            self.pass_on(ctx, ant, Some(previous));
        }
    }

    /// Sends an ant to any neighbour but the previous one: evenly (Eq. 1), or by 1/p (Eq. 6).
    #[inline]
    fn pass_on(&self, ctx: &mut Context<'_, Self>, ant: AntMessage, previous: Option<usize>) {
        let params = ctx.params();
        let row = if params.migration { self.table.shares(ant.source) } else { None };
        let floor = params.probability_floor as f32;
        if let Some(next_hop) = self.draw(ctx.random(), row, previous, |p| 1.0 / p.max(floor)) {
            ctx.send(ant.frame(next_hop, params.ant_size));
        }
    }

    fn route(&self, ctx: &mut Context<'_, Self>, packet: Packet, previous: Option<usize>) {
        let params = ctx.params();
        if packet.destination == self.id {
            return ctx.deliver(packet);
        }
        if packet.hops >= params.data_hop_limit {
            return ctx.drop_packet(packet, DropReason::TtlExpired);
        }
        let excluded = previous.filter(|_| !params.data_may_return);
        match self.draw(ctx.random(), self.table.shares(packet.destination), excluded, |p| p) {
            Some(next_hop) => ctx.send(Frame::data(next_hop, packet)),
            None => ctx.drop_packet(packet, DropReason::NoRoute),
        }
    }

    /// Draws a neighbour by the `weight` of its probability, or evenly if there is no `row`. The
    /// column `excluded` is taken only at a dead end.
    #[inline]
    fn draw(
        &self,
        random: &mut Stream,
        row: Option<&[f32]>,
        excluded: Option<usize>,
        weight: impl Fn(f32) -> f32 + Copy,
    ) -> Option<NodeId> {
        let ids = self.neighbors.ids();
        let place = match (row, excluded) {
            _ if ids.len() <= 1 => 0,
            (Some(row), _) => shares::draw(random, row, excluded, weight)?,
            (None, Some(excluded)) => (excluded + 1 + random.index(ids.len() - 1)) % ids.len(),
            (None, None) => random.index(ids.len()),
        };
        ids.get(place).copied()
    }

    fn entries(&self, destination: NodeId) -> impl Iterator<Item = RouteEntry> {
        let (row, hops) = (self.table.shares(destination), self.table.min_cost(destination));
        let even = 1.0 / self.neighbors.len() as f64;
        self.neighbors.ids().iter().enumerate().map(move |(place, &via)| {
            let probability = row.map_or(even, |row| row[place].into());
            RouteEntry { destination, via, probability, value: None, hops }
        })
    }
}
