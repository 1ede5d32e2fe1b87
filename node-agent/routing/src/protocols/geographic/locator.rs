//! The neighbours' positions, and the packets that wait for them.

use std::collections::BTreeMap;

use super::params::{LocatorParams, PositionSource};
use super::wire::Message;
use crate::parts::{Neighbors, PacketBuffer, Reader};
use crate::{
    Context, DropReason, Failure, NodeId, Packet, PacketId, Point, Protocol, Received, Recipient,
    RouteEntry, SimTime, Span, TransmitReport, WireError,
};

/// What a geographic protocol's timer says.
pub enum Timer {
    /// The next beacon is due.
    Beacon,
    /// The neighbours have had their time to answer.
    AnswersDue,
}

/// A packet that needs a next hop.
pub struct LocatedPacket<H> {
    pub packet: Packet,
    /// Where its destination is.
    pub target: Point,
    /// The protocol's routing header.
    pub header: H,
}

impl<H> LocatedPacket<H> {
    /// The packet that this event brought. It is dropped if nobody knows where its
    /// destination is.
    pub fn new<P: Protocol>(ctx: &mut Context<'_, P>, packet: Packet, header: H) -> Option<Self> {
        let Some(target) = ctx.destination_point() else {
            ctx.drop_packet(packet, DropReason::NoRoute);
            return None;
        };
        Some(Self { packet, target, header })
    }
}

/// How far a node is with asking its neighbours.
#[derive(Clone, Copy)]
enum QueryState {
    Open,
    /// The answers serve until just before this instant.
    Closed(SimTime),
}

/// One node's knowledge of its neighbours' positions.
pub struct Locator<H> {
    neighbors: Neighbors<Point>,
    query: QueryState,
    waiting: PacketBuffer<(Point, H)>,
}

impl<H> Locator<H> {
    pub fn start<P>(ctx: &mut Context<'_, P>, params: &LocatorParams) -> Self
    where
        P: Protocol<Timer = Timer>,
    {
        if params.source == PositionSource::Beacons {
            params.beacons().start(ctx, Timer::Beacon);
        }
        Self {
            neighbors: Neighbors::new(),
            query: QueryState::Closed(SimTime::ZERO),
            // Closing the query empties the buffer, so it needs no timeout of its own.
            waiting: PacketBuffer::new(params.buffer_size as usize, Span::FOREVER),
        }
    }

    pub fn neighbors(&self) -> &Neighbors<Point> {
        &self.neighbors
    }

    /// Notes a position that came in another frame than a beacon or an answer.
    pub fn heard_at(&mut self, now: SimTime, neighbor: NodeId, point: Point) {
        self.neighbors.heard_with(now, neighbor, point);
    }

    /// Hands the packet back if the positions are fresh enough for it. Otherwise it asks for them,
    /// and the packet comes out of [`on_timer`](Self::on_timer).
    pub fn admit<P>(
        &mut self,
        ctx: &mut Context<'_, P>,
        params: &LocatorParams,
        located: LocatedPacket<H>,
    ) -> Option<LocatedPacket<H>>
    where
        P: Protocol<Timer = Timer>,
    {
        let stale = matches!(self.query, QueryState::Closed(until) if until <= ctx.now());
        if params.source == PositionSource::Queries && stale {
            self.query = QueryState::Open;
            self.neighbors.clear();
            ctx.send(Message::Query.frame(Recipient::Broadcast));
            ctx.set_timer(params.answer_wait, Timer::AnswersDue);
        }
        self.readmit(ctx, located)
    }

    /// [`admit`](Self::admit) for a packet that the radio handed back. It never asks again: a
    /// neighbour that answers queries but takes no data would keep the packet here for ever.
    pub fn readmit<P: Protocol>(
        &mut self,
        ctx: &mut Context<'_, P>,
        located: LocatedPacket<H>,
    ) -> Option<LocatedPacket<H>> {
        if let QueryState::Closed(_) = self.query {
            return Some(located);
        }
        self.waiting.push_with(ctx, located.packet, (located.target, located.header));
        None
    }

    /// Handles a beacon, a query or an answer.
    #[inline]
    pub fn on_frame<P: Protocol>(
        &mut self,
        ctx: &mut Context<'_, P>,
        params: &LocatorParams,
        frame: &Received<'_>,
    ) -> Result<(), WireError> {
        match Message::decode(Reader::new(frame.bytes, ctx.network_size()))? {
            Message::Beacon(position) | Message::Answer(position) => {
                self.neighbors.heard_with(ctx.now(), frame.from, position);
            }
            Message::Query => {
                let answer = Message::Answer(ctx.point().unwrap_or_default());
                let delay = ctx.random().jitter(params.answer_jitter);
                ctx.send_after(delay, answer.frame(frame.from.into()));
            }
        }
        Ok(())
    }

    /// Handles a timer, and gives the packets that may go on.
    pub fn on_timer<P>(
        &mut self,
        ctx: &mut Context<'_, P>,
        params: &LocatorParams,
        timer: Timer,
    ) -> Vec<LocatedPacket<H>>
    where
        P: Protocol<Timer = Timer>,
    {
        match timer {
            Timer::Beacon => {
                let beacon = Message::Beacon(ctx.point().unwrap_or_default());
                ctx.send(beacon.frame(Recipient::Broadcast));
                self.neighbors.expire(ctx.now(), params.beacons().hold_time());
                params.beacons().repeat(ctx, Timer::Beacon);
                Vec::new()
            }
            Timer::AnswersDue => {
                self.query = QueryState::Closed(ctx.now() + params.answer_lifetime);
                let destinations = self.waiting.destinations().into_iter();
                let held = destinations.flat_map(|to| self.waiting.take_with(ctx, to));
                held.map(|(packet, (target, header))| LocatedPacket { packet, target, header })
                    .collect()
            }
        }
    }

    /// Forgets a neighbour that did not acknowledge, and recalls what else is queued for it.
    pub fn on_transmit_report<P: Protocol>(
        &mut self,
        ctx: &mut Context<'_, P>,
        report: &TransmitReport,
    ) {
        if report.failure == Failure::Unacknowledged {
            self.neighbors.remove(report.to);
            ctx.recall(report.to);
        }
    }

    pub fn buffered(&self) -> Vec<PacketId> {
        self.waiting.ids()
    }

    /// [`routes`](Self::routes) from the next hop that the last packet for each destination took.
    pub fn routes_taken(
        &self,
        last_choices: &BTreeMap<NodeId, NodeId>,
        only: Option<NodeId>,
    ) -> Vec<RouteEntry> {
        let usable = last_choices.iter().filter(|&(_, &via)| self.neighbors.contains(via));
        let relayed = usable.map(|(&destination, &via)| RouteEntry {
            destination,
            via,
            probability: 1.0,
            value: None,
            hops: None,
        });
        self.routes(relayed, only)
    }

    /// A routing table: each neighbour directly, and `relayed` for the other destinations.
    pub fn routes(
        &self,
        relayed: impl Iterator<Item = RouteEntry>,
        only: Option<NodeId>,
    ) -> Vec<RouteEntry> {
        let direct = self.neighbors.ids().iter().map(|&via| RouteEntry {
            destination: via,
            via,
            probability: 1.0,
            value: None,
            hops: Some(1),
        });
        let relayed = relayed.filter(|entry| !self.neighbors.contains(entry.destination));
        let wanted = |entry: &RouteEntry| only.is_none_or(|only| only == entry.destination);
        let mut entries: Vec<_> = direct.chain(relayed).filter(wanted).collect();
        entries.sort_by_key(|entry| (entry.destination, entry.via));
        entries
    }
}
