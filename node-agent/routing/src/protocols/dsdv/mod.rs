//! Destination-Sequenced Distance-Vector routing (Perkins and Bhagwat, "Highly Dynamic
//! Destination-Sequenced Distance-Vector Routing (DSDV) for Mobile Computers").
//!
//! This file sends and receives updates and forwards data; `table` decides what they hold.

mod params;
mod table;
#[cfg(test)]
mod tests;
mod wire;

use self::params::DsdvParams;
use self::table::Table;
use self::wire::{Advert, INFINITE};
use crate::parts::{Neighbors, PacketBuffer, Reader, SeqNo};
use crate::protocol::Conformance;
use crate::{
    Context, DropReason, Failure, Frame, MessageKind, NodeId, Packet, PacketId, Protocol, Received,
    Recipient, RouteEntry, SimTime, Span, TransmitReport, WireError,
};

const FULL_DUMP: MessageKind = MessageKind(0);
const INCREMENTAL: MessageKind = MessageKind(1);

/// A node's first full dump comes within this time of its start.
const START_WINDOW: Span = Span::from_secs(2);
/// The shortest gap between periodic dumps, as a share of `dump_interval`.
const SHORTEST_GAP: f64 = 0.75;

type Ctx<'a> = Context<'a, Dsdv>;

/// One node's DSDV.
pub struct Dsdv {
    /// Its own sequence number, which is even and rises with each full dump.
    seq: SeqNo,
    table: Table,
    neighbors: Neighbors,
    buffer: PacketBuffer,
    dump_at: SimTime,
    /// No update is sent before this.
    quiet_until: SimTime,
    /// When the one timer that counts fires.
    wake_at: SimTime,
}

/// An update may be due.
pub struct Timer;

impl Protocol for Dsdv {
    const NAME: &'static str = "dsdv";
    const SUMMARY: &'static str =
        "Destination-Sequenced Distance-Vector routing (Perkins and Bhagwat)";
    const KINDS: &'static [&'static str] = &["full_dump", "incremental"];

    type Params = DsdvParams;
    type Timer = Timer;

    fn start(ctx: &mut Ctx<'_>) -> Self {
        let (now, params) = (ctx.now(), ctx.params());
        let dump_at = now + ctx.random().jitter(START_WINDOW.min(params.dump_interval));
        ctx.set_timer(dump_at - now, Timer);
        Self {
            // A number that starts from the clock is ahead of any used before a restart.
            seq: SeqNo((2 * (now.as_nanos() / 1_000_000)) as u32),
            table: Table::default(),
            neighbors: Neighbors::new(),
            buffer: PacketBuffer::new(params.buffer_size as usize, params.buffer_timeout),
            dump_at,
            quiet_until: now,
            wake_at: dump_at,
        }
    }

    fn on_packet(&mut self, ctx: &mut Ctx<'_>, packet: Packet) {
        if packet.destination == ctx.id() {
            ctx.deliver(packet);
        } else if packet.hops >= ctx.params().data_hop_limit {
            ctx.drop_packet(packet, DropReason::TtlExpired);
        } else if let Some(via) = self.table.next_hop(packet.destination) {
            ctx.send(Frame::data(via, packet));
        } else {
            self.buffer.push(ctx, packet);
        }
    }

    fn on_frame(&mut self, ctx: &mut Ctx<'_>, frame: Received<'_>) -> Result<(), WireError> {
        if let Some(packet) = frame.packet {
            Reader::new(frame.bytes, ctx.network_size()).finish()?;
            self.on_packet(ctx, packet);
        } else {
            let adverts = wire::decode(frame.bytes, frame.from, ctx.network_size())?;
            self.handle_update(ctx, frame.from, &adverts);
        }
        Ok(())
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, _: Timer) {
        let (now, params) = (ctx.now(), ctx.params());
        if now != self.wake_at {
            return;
        }
        self.buffer.expire(ctx);
        let hold_time = params.dump_interval * params.allowed_dump_loss.into();
        for neighbor in self.neighbors.silent(now, hold_time) {
            self.lose_neighbor(ctx, neighbor);
        }
        if self.next_update() <= now {
            self.send_update(ctx);
        }
        self.wake_at = SimTime::NEVER;
        self.wake_by(ctx, self.next_update());
    }

    fn on_transmit_report(&mut self, ctx: &mut Ctx<'_>, report: TransmitReport) {
        let Some(packet) = report.frame.packet else { return };
        if !ctx.params().link_feedback {
            return ctx.drop_packet(packet, DropReason::LinkFailure);
        }
        if report.failure != Failure::Recalled {
            self.lose_neighbor(ctx, report.to);
            ctx.recall(report.to);
            self.wake_by(ctx, self.next_update());
        }
        self.on_packet(ctx, packet);
    }

    fn buffered(&self) -> Vec<PacketId> {
        self.buffer.ids()
    }

    fn routes(&self, _: &DsdvParams, _: SimTime, only: Option<NodeId>) -> Vec<RouteEntry> {
        let wanted = |entry: &RouteEntry| only.is_none_or(|only| entry.destination == only);
        self.table.entries().filter(wanted).collect()
    }

    fn conformance() -> Conformance<DsdvParams> {
        // A new destination is advertised a hop further every 12 s, and the line has 22.
        Conformance::default().settle(Span::from_secs(300))
    }
}

impl Dsdv {
    fn handle_update(&mut self, ctx: &mut Ctx<'_>, from: NodeId, adverts: &[Advert]) {
        let now = ctx.now();
        self.neighbors.heard(now, from);
        let mut update_at = SimTime::NEVER;
        for &advert @ Advert { destination, .. } in adverts {
            if destination == ctx.id() {
                update_at = update_at.min(self.correct(now, advert));
                continue;
            }
            let old = self.table.next_hop(destination);
            let trigger = self.table.consider(now, from, advert, ctx.params());
            update_at = update_at.min(trigger.unwrap_or(SimTime::NEVER));
            let new = self.table.next_hop(destination);
            if new != old {
                old.into_iter().for_each(|via| ctx.route_removed(destination, via));
                if let Some(via) = new {
                    // The two kinds of update look alike to a receiver.
                    ctx.route_added(destination, via, FULL_DUMP);
                    let waiting = self.buffer.take(ctx, destination);
                    waiting.into_iter().for_each(|packet| ctx.send(Frame::data(via, packet)));
                }
            }
        }
        self.wake_by(ctx, update_at);
    }

    /// A node that hears itself called unreachable answers with a newer sequence number. Says when
    /// its next full dump is due.
    fn correct(&mut self, now: SimTime, about_me: Advert) -> SimTime {
        let is_ahead = about_me.seq.is_newer_than(self.seq);
        if is_ahead {
            self.seq = SeqNo(about_me.seq.0 & !1);
        }
        if is_ahead || about_me.hops == INFINITE {
            self.dump_at = now;
        }
        self.dump_at
    }

    fn lose_neighbor(&mut self, ctx: &mut Ctx<'_>, neighbor: NodeId) {
        self.neighbors.remove(neighbor);
        for destination in self.table.break_routes(ctx.now(), neighbor) {
            ctx.route_removed(destination, neighbor);
        }
    }

    fn next_update(&self) -> SimTime {
        let trigger = self.table.next_trigger().unwrap_or(SimTime::NEVER);
        trigger.min(self.dump_at).max(self.quiet_until)
    }

    fn wake_by(&mut self, ctx: &mut Ctx<'_>, time: SimTime) {
        let time = time.max(self.quiet_until).max(ctx.now());
        if time < self.wake_at {
            self.wake_at = time;
            ctx.set_timer(time - ctx.now(), Timer);
        }
    }

    fn send_update(&mut self, ctx: &mut Ctx<'_>) {
        let (now, params) = (ctx.now(), ctx.params());
        let is_full = self.dump_at <= now || self.table.is_worth_a_dump(now, params);
        if is_full {
            self.seq = self.seq.next().next();
            let gap = params.dump_interval.scaled(ctx.random().between(SHORTEST_GAP, 1.0));
            self.dump_at = now + gap;
        }
        self.quiet_until = now + params.min_update_gap;
        let own = Advert { destination: ctx.id(), hops: 0, seq: self.seq };
        let kind = if is_full { FULL_DUMP } else { INCREMENTAL };
        let delay = ctx.random().jitter(params.jitter);
        for bytes in wire::encode(own, &self.table.advertise(now, is_full)) {
            ctx.send_after(delay, Frame::control(Recipient::Broadcast, kind, bytes));
        }
    }
}
