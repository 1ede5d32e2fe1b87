//! Termite, as in Ramya and Naveena, "Termite Adaptive Routing Algorithm for Mobile Ad Hoc
//! Networks". The paper's three modules each have a file: discovery, maintenance and failure.

mod column;
mod discovery;
mod failure;
mod maintenance;
mod params;
mod table;
#[cfg(test)]
mod tests;
mod wire;

use self::discovery::AwaitingRoute;
use self::failure::AckWatch;
use self::params::TermiteParams;
use self::table::Table;
use self::wire::{Header, Message, PacketType};
use crate::parts::{Attempt, DuplicateCache, Neighbors, PacketBuffer, Reader, Searches};
use crate::{
    Context, DropReason, Failure, NodeId, Packet, PacketId, Protocol, Received, RouteEntry,
    SimTime, Span, TransmitReport, WireError,
};

type Ctx<'a> = Context<'a, Termite>;

/// One node of Termite.
pub struct Termite {
    table: Table,
    /// Each with its cost: the round trip of its last hello reply, if there was one.
    neighbors: Neighbors<Option<Span>>,
    searches: Searches,
    buffer: PacketBuffer<AwaitingRoute>,
    /// How many copies of each route request have come, by source and message id.
    requests: DuplicateCache<(NodeId, u32), u8>,
    /// The data packets that have had their search at this node.
    searched: DuplicateCache<(NodeId, u32)>,
    acks: AckWatch,
    last_id: u32,
}

/// What a Termite timer says.
pub enum Timer {
    /// The next hello is due.
    Hello,
    /// A route request has had its time.
    Search(Attempt),
    /// An acknowledgement from this destination may be overdue.
    Ack(NodeId),
}

impl Termite {
    /// The header of a packet that starts here.
    fn originate(&mut self, ctx: &Ctx<'_>, destination: NodeId) -> Header {
        self.last_id = self.last_id.wrapping_add(1);
        Header { source: ctx.id(), destination, id: self.last_id, trail: vec![ctx.id()] }
    }

    /// Equation 1: a packet from `source` has come through `via` and lays `amount`.
    fn deposit(
        &mut self,
        ctx: &mut Ctx<'_>,
        source: NodeId,
        via: NodeId,
        amount: f64,
        by: PacketType,
    ) {
        if source == ctx.id() || amount == 0.0 {
            return;
        }
        // Only neighbours expire, so whoever gets pheromone must be listed as one.
        if !self.neighbors.contains(via) {
            self.neighbors.heard(ctx.now(), via);
        }
        self.table.change(ctx, (source, via), by, |old| old + amount);
        self.release(ctx, source);
    }

    /// Sends a reply or an acknowledgement to the node before this one on its trail.
    fn pass_back(ctx: &mut Ctx<'_>, kind: PacketType, header: &Header) {
        let earlier = header.trail.iter().take_while(|&&node| node != ctx.id());
        if let Some(&next) = earlier.last() {
            ctx.send(header.control(kind, ctx.id(), next.into()));
        }
    }
}

/// How many hops `node` is from the end of an answer's trail, where the answer began.
fn hops_from_answerer(header: &Header, node: NodeId) -> Result<usize, WireError> {
    let hops = header.trail.iter().rev().position(|&passed| passed == node);
    hops.filter(|&hops| hops > 0).ok_or(WireError::Invalid("trail"))
}

impl Protocol for Termite {
    const NAME: &'static str = "termite";
    const SUMMARY: &'static str =
        "Reactive: every packet lays decaying pheromone towards its own source";
    const KINDS: &'static [&'static str] = &["hello", "hello-reply", "rreq", "rrep", "data", "ack"];

    type Params = TermiteParams;
    type Timer = Timer;

    fn start(ctx: &mut Ctx<'_>) -> Self {
        let params = ctx.params();
        params.hellos().start(ctx, Timer::Hello);
        let (lifetime, capacity) = (params.duplicate_lifetime, params.duplicate_capacity as usize);
        Self {
            table: Table::default(),
            neighbors: Neighbors::new(),
            searches: Searches::new(),
            // Every packet that waits has a search, whose end empties the buffer.
            buffer: PacketBuffer::new(params.buffer_size as usize, Span::FOREVER),
            requests: DuplicateCache::new(lifetime, capacity),
            searched: DuplicateCache::new(lifetime, capacity),
            acks: AckWatch::default(),
            // Others may still remember the ids that this node used before a restart.
            last_id: ctx.random().bits() as u32,
        }
    }

    fn on_packet(&mut self, ctx: &mut Ctx<'_>, packet: Packet) {
        if packet.destination == ctx.id() {
            return ctx.deliver(packet);
        }
        let header = self.originate(ctx, packet.destination);
        self.forward(ctx, packet, header);
    }

    fn on_frame(&mut self, ctx: &mut Ctx<'_>, frame: Received<'_>) -> Result<(), WireError> {
        let (reader, from) = (Reader::new(frame.bytes, ctx.network_size()), frame.from);
        if let Some(packet) = frame.packet {
            let header = Header::decode_data(reader, &packet)?;
            self.on_data(ctx, from, packet, header);
            return Ok(());
        }
        match Message::decode(reader)? {
            Message::Hello(timestamp) => Self::on_hello(ctx, from, timestamp),
            Message::HelloReply(timestamp) => self.on_hello_reply(ctx, from, timestamp),
            Message::Request(header) => self.on_request(ctx, header),
            Message::Reply(header) => {
                self.on_reply(ctx, from, &header, hops_from_answerer(&header, ctx.id())?);
            }
            Message::Ack(header) => {
                hops_from_answerer(&header, ctx.id())?;
                self.on_ack(ctx, from, &header);
            }
        }
        Ok(())
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, timer: Timer) {
        match timer {
            Timer::Hello => self.on_hello_due(ctx),
            Timer::Search(attempt) => self.on_search_timeout(ctx, attempt),
            Timer::Ack(destination) => self.on_ack_timer(ctx, destination),
        }
    }

    fn on_transmit_report(&mut self, ctx: &mut Ctx<'_>, report: TransmitReport) {
        if report.failure == Failure::Unacknowledged {
            self.lose_neighbor(ctx, report.to);
            ctx.recall(report.to);
        }
        let Some(packet) = report.frame.packet else { return };
        match Header::decode_data(Reader::new(&report.frame.bytes, ctx.network_size()), &packet) {
            Ok(header) => self.forward(ctx, packet, header),
            Err(_) => ctx.drop_packet(packet, DropReason::Malformed),
        }
    }

    fn buffered(&self) -> Vec<PacketId> {
        self.buffer.ids()
    }

    fn routes(&self, params: &TermiteParams, now: SimTime, to: Option<NodeId>) -> Vec<RouteEntry> {
        self.table.routes(params, now, to)
    }
}
