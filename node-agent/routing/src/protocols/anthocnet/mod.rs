//! AntHocNet (Di Caro, Ducatelle and Gambardella), as Rahman et al. describe it in "Looping Issues
//! and Solutions in AntHocNet", with their three rules against loops. Section numbers are theirs.

mod ants;
mod data;
mod failures;
mod generation;
mod params;
mod pheromone;
#[cfg(test)]
mod tests;
mod wire;

use rustc_hash::FxHashMap;

use self::generation::Generation;
use self::params::AntHocNetParams;
use self::pheromone::{Cost, PheromoneTable};
use self::wire::{LostRoute, Message};
use crate::parts::{Attempt, DuplicateCache, Neighbors, PacketBuffer, Searches};
use crate::protocol::Conformance;
use crate::{
    Context, Departure, MessageKind, Needs, NodeId, Packet, PacketId, Protocol, Received,
    Recipient, RouteEntry, SimTime, Span, TransmitReport, WireError,
};

/// AntHocNet with the three loop-prevention rules on by default.
pub type LpAntHocNet = AntHocNet<true>;

/// One node of AntHocNet. `LP` chooses the name, and whether the rules are on by default.
pub struct AntHocNet<const LP: bool = false> {
    neighbors: Neighbors,
    table: PheromoneTable,
    /// The running average of the MAC's service time, `T_mac`.
    mac_time: Span,
    /// By origin and number.
    generations: DuplicateCache<(NodeId, u16), Generation>,
    last_generation: u16,
    /// By destination: this node's own packets since its last proactive ant.
    unsampled: FxHashMap<NodeId, u32>,
    /// A packet waits only as long as a set-up or a repair for its destination is open.
    buffer: PacketBuffer,
    setups: Searches,
    repairs: Searches,
}

/// What an AntHocNet node waits for.
pub enum Timer {
    Hello,
    Setup(Attempt),
    Repair(Attempt),
}

type Ctx<'a, const LP: bool> = Context<'a, AntHocNet<LP>>;

impl<const LP: bool> Protocol for AntHocNet<LP> {
    const NAME: &'static str = if LP { "lp-anthocnet" } else { "anthocnet" };
    const SUMMARY: &'static str = if LP {
        "AntHocNet with three rules that prevent routing loops (Rahman et al.)"
    } else {
        "Ants set up several paths on demand and keep probing them (Di Caro et al.)"
    };
    const KINDS: &'static [&'static str] = wire::KINDS;
    const NEEDS: Needs = Needs::NOTHING.with_radio();

    type Params = AntHocNetParams<LP>;
    type Timer = Timer;

    fn start(ctx: &mut Ctx<'_, LP>) -> Self {
        let params = ctx.params();
        params.hellos().start(ctx, Timer::Hello);
        Self {
            neighbors: Neighbors::new(),
            table: PheromoneTable::new(params.gamma, params.hop_time),
            mac_time: params.hop_time,
            generations: DuplicateCache::new(params.ant_memory, params.remembered_ants),
            // Others may still remember the numbers that this node used before a restart.
            last_generation: ctx.random().bits() as u16,
            unsampled: FxHashMap::default(),
            buffer: PacketBuffer::new(params.buffer_size, Span::FOREVER),
            setups: Searches::new(),
            repairs: Searches::new(),
        }
    }

    fn on_packet(&mut self, ctx: &mut Ctx<'_, LP>, packet: Packet) {
        let destination = packet.destination;
        self.route(ctx, packet, None);
        self.sample_paths(ctx, destination);
    }

    fn on_frame(&mut self, ctx: &mut Ctx<'_, LP>, frame: Received<'_>) -> Result<(), WireError> {
        let from = frame.from;
        if let Some(packet) = frame.packet {
            self.neighbors.heard(ctx.now(), from);
            self.route(ctx, packet, Some(from));
            return Ok(());
        }
        let message = Message::decode(frame.bytes, ctx.network_size())?;
        self.neighbors.heard(ctx.now(), from);
        match message {
            Message::Hello => {
                let cost = Cost::default().after_hop(self.hop_delay(ctx));
                self.learn(ctx, from, from, cost, MessageKind(wire::HELLO));
            }
            Message::Forward(ant) => self.handle_forward_ant(ctx, from, ant)?,
            Message::Backward(ant) => self.handle_backward_ant(ctx, from, ant)?,
            Message::Notification(losses) => self.handle_losses(ctx, from, &losses),
            Message::Warning(destination) => {
                self.handle_losses(ctx, from, &[LostRoute { destination, remaining: None }]);
            }
        }
        Ok(())
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_, LP>, timer: Timer) {
        match timer {
            Timer::Hello => {
                ctx.send(Message::Hello.frame(Recipient::Broadcast));
                self.lose_silent_neighbors(ctx);
                ctx.params().hellos().repeat(ctx, Timer::Hello);
            }
            Timer::Setup(attempt) => self.setup_timed_out(ctx, attempt),
            Timer::Repair(attempt) => self.repair_timed_out(ctx, attempt),
        }
    }

    fn on_transmit_report(&mut self, ctx: &mut Ctx<'_, LP>, report: TransmitReport) {
        self.handle_failed_unicast(ctx, report);
    }

    fn on_departure(&mut self, params: &Self::Params, departure: Departure) {
        if let Some(sample) = departure.service_time {
            let memory = params.mac_time_memory;
            self.mac_time = self.mac_time.scaled(memory) + sample.scaled(1.0 - memory);
        }
    }

    fn buffered(&self) -> Vec<PacketId> {
        self.buffer.ids()
    }

    fn routes(&self, params: &Self::Params, _: SimTime, only: Option<NodeId>) -> Vec<RouteEntry> {
        self.table.describe(params.beta2, only)
    }

    fn conformance() -> Conformance<Self::Params> {
        // By design a node passes on a copy for each first hop, and the suite's cell offers 20.
        Conformance::default().flood_copies(20)
    }
}

impl<const LP: bool> AntHocNet<LP> {
    /// How long a packet handed to the radio now would take to reach the next node:
    /// `(Q + 1) * T_mac`.
    fn hop_delay(&self, ctx: &Ctx<'_, LP>) -> Span {
        self.mac_time * (u64::from(ctx.queue_length()) + 1)
    }

    /// Lays pheromone, and sends on what waited for it.
    fn learn(
        &mut self,
        ctx: &mut Ctx<'_, LP>,
        destination: NodeId,
        via: NodeId,
        cost: Cost,
        cause: MessageKind,
    ) {
        if self.table.reinforce(destination, via, cost) {
            ctx.route_added(destination, via, cause);
            self.setups.finish(destination);
            self.repairs.finish(destination);
            for packet in self.buffer.take(ctx, destination) {
                self.route(ctx, packet, None);
            }
        }
    }

    /// Broadcasts after a random wait, since all who heard the same frame would send at once.
    fn rebroadcast(ctx: &mut Ctx<'_, LP>, message: &Message) {
        let limit = ctx.params().jitter;
        let wait = ctx.random().jitter(limit);
        ctx.send_after(wait, message.frame(Recipient::Broadcast));
    }
}
