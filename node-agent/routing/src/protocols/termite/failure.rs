//! Failure handling: hellos, and missing acknowledgements (sections IV-G and VI-C).

use std::collections::BTreeMap;

use super::wire::{PacketType, hello_frame};
use super::{Ctx, Termite, Timer};
use crate::{NodeId, Recipient, SimTime};

/// The destinations that have a timer running, each with the time by which it must acknowledge,
/// if a packet is unanswered. One timer serves all the packets of a destination.
#[derive(Default)]
pub(super) struct AckWatch(BTreeMap<NodeId, Option<SimTime>>);

impl AckWatch {
    /// A packet has left for `destination`. The wait runs from the first that is unanswered.
    pub fn expect(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) {
        let timeout = ctx.params().ack_timeout;
        let deadline = self.0.entry(destination).or_insert_with(|| {
            ctx.set_timer(timeout, Timer::Ack(destination));
            None
        });
        deadline.get_or_insert(ctx.now() + timeout);
    }

    pub fn answered(&mut self, destination: NodeId) {
        self.0.entry(destination).and_modify(|deadline| *deadline = None);
    }

    /// The timer has fired: says whether the wait is over, and sets it again if one still runs.
    fn is_overdue(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) -> bool {
        let Some(deadline) = self.0.remove(&destination).flatten() else { return false };
        if deadline > ctx.now() {
            self.0.insert(destination, Some(deadline));
            ctx.set_timer(deadline - ctx.now(), Timer::Ack(destination));
        }
        deadline <= ctx.now()
    }
}

impl Termite {
    pub(super) fn on_hello_due(&mut self, ctx: &mut Ctx<'_>) {
        let params = ctx.params();
        for neighbor in self.neighbors.silent(ctx.now(), params.hello_timeout) {
            self.lose_neighbor(ctx, neighbor);
        }
        self.table.sweep(ctx);
        ctx.send(hello_frame(PacketType::Hello, ctx.id(), Recipient::Broadcast, ctx.now()));
        params.hellos().repeat(ctx, Timer::Hello);
    }

    pub(super) fn on_hello(ctx: &mut Ctx<'_>, from: NodeId, timestamp: SimTime) {
        let jitter = ctx.params().jitter;
        let delay = ctx.random().jitter(jitter);
        // The timestamp moves on with the wait, which is no part of the link's cost.
        ctx.send_after(
            delay,
            hello_frame(PacketType::HelloReply, ctx.id(), from.into(), timestamp + delay),
        );
    }

    pub(super) fn on_hello_reply(&mut self, ctx: &mut Ctx<'_>, from: NodeId, timestamp: SimTime) {
        self.neighbors.heard_with(ctx.now(), from, Some(ctx.now() - timestamp));
        let least = ctx.params().neighbor_pheromone;
        self.table.change(ctx, (from, from), PacketType::HelloReply, |amount| amount.max(least));
        self.release(ctx, from);
    }

    pub(super) fn lose_neighbor(&mut self, ctx: &mut Ctx<'_>, neighbor: NodeId) {
        self.neighbors.remove(neighbor);
        self.table.remove_neighbor(ctx, neighbor);
    }

    pub(super) fn on_ack_timer(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) {
        if self.acks.is_overdue(ctx, destination) {
            self.table.remove_destination(ctx, destination);
            self.search(ctx, destination);
        }
    }
}
