//! Probabilistic Ant Routing (Prasad, Singh and Rai, "Swarm Based Intelligent Routing for
//! MANETs"). Section and equation numbers are theirs.

mod ants;
mod params;
mod row;
mod table;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::VecDeque;

use self::params::{Forwarding, IdleNodes, ParParams};
use self::table::Table;
use self::wire::Message;
use crate::parts::{DuplicateCache, PacketBuffer};
use crate::{
    Context, DropReason, Failure, Frame, Needs, NodeId, Packet, PacketId, Protocol, Received,
    Recipient, RouteEntry, SimTime, Span, TransmitReport, WireError,
};

/// More packets than a radio's queue usually holds.
const REMEMBERED_PACKETS: usize = 256;

/// One node of PAR.
pub struct Par {
    table: Table,
    /// Forward ants by source and id, with how many copies this node has answered.
    seen: DuplicateCache<(NodeId, u16), u8>,
    last_ant: u16,
    /// This node's own destinations, in the order of their next ants, each with the time of its
    /// latest packet.
    flows: VecDeque<(NodeId, SimTime)>,
    /// Whether the timer for the next ant is set.
    is_launching: bool,
    buffer: PacketBuffer,
    /// Where the latest packets came from, in case the radio hands one back.
    previous_hops: DuplicateCache<PacketId, NodeId>,
}

/// What a PAR node waits for.
pub enum Timer {
    Hello,
    AntMessage,
    BufferTimeout,
}

type Ctx<'a> = Context<'a, Par>;

impl Protocol for Par {
    const NAME: &'static str = "par";
    const SUMMARY: &'static str =
        "Probabilistic Ant Routing: regular ants that avoid long queues (Prasad et al.)";
    const KINDS: &'static [&'static str] = wire::KINDS;
    const NEEDS: Needs = Needs::NOTHING.with_radio();

    type Params = ParParams;
    type Timer = Timer;

    fn start(ctx: &mut Ctx<'_>) -> Self {
        let params = ctx.params();
        params.hellos().start(ctx, Timer::Hello);
        let mut node = Self {
            table: Table::default(),
            seen: DuplicateCache::new(params.ant_memory, params.remembered_ants),
            // Others may still remember the ids that this node used before a restart.
            last_ant: ctx.random().bits() as u16,
            flows: VecDeque::new(),
            is_launching: false,
            buffer: PacketBuffer::new(params.buffer_size, params.buffer_timeout),
            previous_hops: DuplicateCache::new(Span::FOREVER, REMEMBERED_PACKETS),
        };
        if params.idle_nodes == IdleNodes::Random {
            node.start_launching(ctx, params.ant_interval);
        }
        node
    }

    fn on_packet(&mut self, ctx: &mut Ctx<'_>, packet: Packet) {
        if packet.destination != ctx.id() {
            self.note_flow(ctx, packet.destination);
        }
        self.route(ctx, packet, None);
    }

    fn on_frame(&mut self, ctx: &mut Ctx<'_>, frame: Received<'_>) -> Result<(), WireError> {
        let from = frame.from;
        if let Some(packet) = frame.packet {
            self.hear(ctx, from);
            *self.previous_hops.sight(ctx.now(), packet.id, || from).1 = from;
            self.route(ctx, packet, Some(from));
            return Ok(());
        }
        let message = Message::decode(frame.bytes, ctx.network_size())?;
        self.hear(ctx, from);
        match message {
            Message::Hello => Ok(()),
            Message::Forward(ant) => self.handle_forward_ant(ctx, from, ant),
            Message::Backward(ant, arrived) => self.handle_backward_ant(ctx, from, ant, arrived),
        }
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, timer: Timer) {
        match timer {
            Timer::Hello => {
                self.table.lose_silent(ctx);
                ctx.send(Message::Hello.frame(Recipient::Broadcast));
                ctx.params().hellos().repeat(ctx, Timer::Hello);
            }
            Timer::AntMessage => self.launch_ant(ctx),
            Timer::BufferTimeout => self.buffer.expire(ctx),
        }
    }

    fn on_transmit_report(&mut self, ctx: &mut Ctx<'_>, report: TransmitReport) {
        if report.failure != Failure::Recalled {
            self.table.lose(ctx, report.to);
        }
        if let Some(packet) = report.frame.packet {
            let previous = self.previous_hops.get_mut(ctx.now(), packet.id).copied();
            self.route(ctx, packet, previous);
        }
    }

    fn buffered(&self) -> Vec<PacketId> {
        self.buffer.ids()
    }

    fn routes(&self, params: &ParParams, _: SimTime, only: Option<NodeId>) -> Vec<RouteEntry> {
        self.table.describe(params, only)
    }
}

impl Par {
    fn hear(&mut self, ctx: &mut Ctx<'_>, neighbor: NodeId) {
        if self.table.heard(ctx, neighbor) {
            for destination in self.buffer.destinations() {
                self.release(ctx, destination);
            }
        }
    }

    fn route(&mut self, ctx: &mut Ctx<'_>, packet: Packet, previous: Option<NodeId>) {
        let (params, destination) = (ctx.params(), packet.destination);
        if destination == ctx.id() {
            ctx.deliver(packet);
        } else if packet.hops >= params.max_hops.into() {
            ctx.drop_packet(packet, DropReason::TtlExpired);
        } else if let Some(next) = self.table.data_hop(ctx, destination, previous) {
            ctx.send(Frame::data(next, packet));
        } else if self.table.has_route(ctx, destination) {
            ctx.drop_packet(packet, DropReason::DeadEnd);
        } else if packet.source == ctx.id() {
            self.buffer.push(ctx, packet);
            ctx.set_timer(params.buffer_timeout, Timer::BufferTimeout);
        } else {
            ctx.drop_packet(packet, DropReason::NoRoute);
        }
    }

    /// Sends the packets that wait for `destination`, if there is a route now.
    fn release(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) {
        if self.table.has_route(ctx, destination) {
            for packet in self.buffer.take(ctx, destination) {
                self.route(ctx, packet, None);
            }
        }
    }
}
