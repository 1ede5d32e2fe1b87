//! Lost neighbours, local repair and failure notifications (section II-D).

use super::pheromone::Cost;
use super::wire::{LOSSES_PER_NOTIFICATION, LostRoute, Message, Purpose};
use super::{AntHocNet, Ctx, Timer};
use crate::parts::{Attempt, Retry};
use crate::{DropReason, Failure, NodeId, Packet, TransmitReport};

impl<const LP: bool> AntHocNet<LP> {
    pub(super) fn lose_silent_neighbors(&mut self, ctx: &mut Ctx<'_, LP>) {
        for neighbor in self.neighbors.silent(ctx.now(), ctx.params().hellos().hold_time()) {
            let losses = self.lose_neighbor(ctx, neighbor);
            Self::notify(ctx, &losses);
        }
    }

    pub(super) fn handle_failed_unicast(&mut self, ctx: &mut Ctx<'_, LP>, report: TransmitReport) {
        let mut losses = match report.failure {
            Failure::Recalled => Vec::new(),
            _ => self.lose_neighbor(ctx, report.to),
        };
        if let Some(packet) = report.frame.packet {
            if !self.table.has_route(packet.destination) && !self.is_searching(packet.destination) {
                self.begin_repair(ctx, &packet);
            }
            self.route(ctx, packet, None);
        }
        // The loss of a path under repair is announced only if the repair fails.
        losses.retain(|loss| !self.repairs.is_open(loss.destination));
        Self::notify(ctx, &losses);
    }

    /// Forgets a neighbour and every path through it, and returns what the others should be told.
    fn lose_neighbor(&mut self, ctx: &mut Ctx<'_, LP>, neighbor: NodeId) -> Vec<LostRoute> {
        self.neighbors.remove(neighbor);
        if ctx.queued_for(neighbor) > 0 {
            ctx.recall(neighbor);
        }
        let destinations = self.table.destinations_through(neighbor).into_iter();
        destinations
            .filter_map(|destination| self.revise(ctx, destination, neighbor, None))
            .collect()
    }

    fn begin_repair(&mut self, ctx: &mut Ctx<'_, LP>, packet: &Packet) {
        let (params, destination) = (ctx.params(), packet.destination);
        let Some(attempt) = self.repairs.begin(destination) else { return };
        let data_source = params.rule_c.then_some(packet.source);
        self.launch_search(ctx, Purpose::Repair, destination, data_source);
        let wait = self.table.lost_delay(destination).scaled(params.repair_wait_factor);
        ctx.set_timer(wait.max(params.repair_wait_min), Timer::Repair(attempt));
    }

    pub(super) fn repair_timed_out(&mut self, ctx: &mut Ctx<'_, LP>, attempt: Attempt) {
        if self.repairs.timed_out(attempt, 1) == Retry::Stale {
            return;
        }
        let destination = attempt.destination;
        Self::notify(ctx, &[LostRoute { destination, remaining: None }]);
        for packet in self.buffer.take(ctx, destination) {
            if packet.source == ctx.id() {
                // This node is now a source without a route, so a set-up follows.
                self.route(ctx, packet, None);
            } else {
                ctx.drop_packet(packet, DropReason::LinkFailure);
            }
        }
    }

    /// Takes in a neighbour's notification or warning, and passes on what it costs this node.
    pub(super) fn handle_losses(
        &mut self,
        ctx: &mut Ctx<'_, LP>,
        from: NodeId,
        losses: &[LostRoute],
    ) {
        let (hop_delay, max_hops) = (self.hop_delay(ctx), ctx.params().max_hops);
        let own_losses = losses.iter().filter_map(|loss| {
            let cost = loss.remaining.map(|cost| cost.after_hop(hop_delay));
            // Without this limit, the nodes of a loop would count each other up for ever.
            self.revise(ctx, loss.destination, from, cost.filter(|cost| cost.hops <= max_hops))
        });
        let own_losses: Vec<LostRoute> = own_losses.collect();
        Self::notify(ctx, &own_losses);
    }

    fn revise(
        &mut self,
        ctx: &mut Ctx<'_, LP>,
        destination: NodeId,
        via: NodeId,
        cost: Option<Cost>,
    ) -> Option<LostRoute> {
        if cost.is_none() && self.table.is_next_hop(destination, via) {
            ctx.route_removed(destination, via);
        }
        self.table.revise(destination, via, cost)
    }

    fn notify(ctx: &mut Ctx<'_, LP>, losses: &[LostRoute]) {
        for part in losses.chunks(LOSSES_PER_NOTIFICATION) {
            Self::rebroadcast(ctx, &Message::Notification(part.to_vec()));
        }
    }
}
