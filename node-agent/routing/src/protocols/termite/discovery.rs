//! Route discovery (sections IV-E and VI-A).

use super::params::Flooding;
use super::wire::{Header, PacketType};
use super::{Ctx, Termite, Timer};
use crate::parts::{Attempt, Retry};
use crate::{DropReason, NodeId, Packet, Recipient, Span};

/// What is kept with a packet that waits for a route.
pub(super) struct AwaitingRoute {
    header: Header,
    /// A reply has come, but through the packet's previous hop. Asking again would bring the
    /// same reply, so the packet only waits for the other replies to this request.
    answered: bool,
}

impl Termite {
    /// Keeps a packet that has no next hop, and looks for one, once per packet and node.
    pub(super) fn hold(&mut self, ctx: &mut Ctx<'_>, packet: Packet, header: Header) {
        if !self.searched.first_sight(ctx.now(), (header.source, header.id)) {
            return ctx.drop_packet(packet, DropReason::NoRoute);
        }
        let destination = packet.destination;
        self.buffer.push_with(ctx, packet, AwaitingRoute { header, answered: false });
        self.search(ctx, destination);
    }

    pub(super) fn search(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) {
        if let Some(attempt) = self.searches.begin(destination) {
            self.request(ctx, attempt);
        }
    }

    fn request(&mut self, ctx: &mut Ctx<'_>, attempt: Attempt) {
        let header = self.originate(ctx, attempt.destination);
        self.flood(ctx, Span::ZERO, &header);
        ctx.set_timer(ctx.params().request_timeout, Timer::Search(attempt));
    }

    fn flood(&self, ctx: &mut Ctx<'_>, delay: Span, header: &Header) {
        let id = ctx.id();
        if ctx.params().flooding == Flooding::Broadcast {
            return ctx
                .send_after(delay, header.control(PacketType::Request, id, Recipient::Broadcast));
        }
        let fresh = self.neighbors.iter().filter(|(node, _)| !header.trail.contains(node));
        let mut by_cost: Vec<_> =
            fresh.map(|(node, cost)| (cost.unwrap_or(Span::FOREVER), node)).collect();
        by_cost.sort_unstable();
        for (_, neighbor) in by_cost {
            ctx.send_after(delay, header.control(PacketType::Request, id, neighbor.into()));
        }
    }

    pub(super) fn on_request(&mut self, ctx: &mut Ctx<'_>, mut header: Header) {
        if header.trail.contains(&ctx.id()) {
            return;
        }
        let params = ctx.params();
        let (_, copies) = self.requests.sight(ctx.now(), (header.source, header.id), || 0);
        let earlier = std::mem::replace(copies, copies.saturating_add(1));
        let hops = header.trail.len();
        header.trail.push(ctx.id());
        if header.destination == ctx.id() {
            if earlier < params.replies {
                Self::pass_back(ctx, PacketType::Reply, &header.answer(header.trail.clone()));
            }
        } else if earlier == 0 && hops < params.ttl.into() {
            let delay = ctx.random().jitter(params.jitter);
            self.flood(ctx, delay, &header);
        }
    }

    /// A reply has come `hops` hops from the node that was sought.
    pub(super) fn on_reply(
        &mut self,
        ctx: &mut Ctx<'_>,
        from: NodeId,
        header: &Header,
        hops: usize,
    ) {
        Self::pass_back(ctx, PacketType::Reply, header);
        let amount = ctx.params().reply_deposit / hops as f64;
        self.deposit(ctx, header.source, from, amount, PacketType::Reply);
        if header.destination == ctx.id() {
            for (packet, held) in self.buffer.take_with(ctx, header.source) {
                self.buffer.push_with(ctx, packet, AwaitingRoute { answered: true, ..held });
            }
        }
    }

    /// There is new pheromone from `destination`: sends the waiting packets that can use it.
    pub(super) fn release(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) {
        if !self.searches.is_open(destination) {
            return;
        }
        for (packet, held) in self.buffer.take_with(ctx, destination) {
            match self.table.next_hop(ctx, destination, held.header.previous_hop()) {
                Some(via) => self.transmit(ctx, via, packet, &held.header),
                None => self.buffer.push_with(ctx, packet, held),
            }
        }
        if !self.buffer.holds(destination) {
            self.searches.finish(destination);
        }
    }

    pub(super) fn on_search_timeout(&mut self, ctx: &mut Ctx<'_>, attempt: Attempt) {
        let destination = attempt.destination;
        match self.searches.timed_out(attempt, ctx.params().request_tries) {
            Retry::Stale => {}
            Retry::GiveUp => self.buffer.drop_all(ctx, destination, DropReason::NoRoute),
            Retry::Again(next) => {
                if self.drop_answered(ctx, destination) && !self.buffer.holds(destination) {
                    self.searches.finish(destination);
                } else {
                    self.request(ctx, next);
                }
            }
        }
    }

    /// Gives up the packets that no reply has helped, and says whether there were any.
    fn drop_answered(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) -> bool {
        let mut any = false;
        for (packet, held) in self.buffer.take_with(ctx, destination) {
            any |= held.answered;
            if held.answered {
                ctx.drop_packet(packet, DropReason::DeadEnd);
            } else {
                self.buffer.push_with(ctx, packet, held);
            }
        }
        any
    }
}
