//! The pheromone table. It reports each entry that comes or goes to the loop observer.

use std::collections::BTreeMap;

use super::Ctx;
use super::column::PheromoneColumn;
use super::params::TermiteParams;
use super::wire::PacketType;
use crate::parts::weighted_choice;
use crate::{NodeId, RouteEntry, SimTime};

/// A column for each destination that has pheromone.
#[derive(Default)]
pub(super) struct Table(BTreeMap<NodeId, PheromoneColumn>);

fn decay(ctx: &mut Ctx<'_>, destination: NodeId, column: &mut PheromoneColumn) {
    column.decay(ctx.now(), ctx.params(), |via| ctx.route_removed(destination, via));
}

impl Table {
    /// Sets the pheromone from `destination` on the link to `via` to what `change` makes of it.
    pub fn change(
        &mut self,
        ctx: &mut Ctx<'_>,
        (destination, via): (NodeId, NodeId),
        cause: PacketType,
        change: impl FnOnce(f64) -> f64,
    ) {
        let column = self.0.entry(destination).or_default();
        decay(ctx, destination, column);
        if column.change(via, ctx.params(), change) {
            ctx.route_added(destination, via, cause.into());
        }
    }

    /// Picks the next hop of a packet that came from `previous` (section IV-D).
    pub fn next_hop(
        &mut self,
        ctx: &mut Ctx<'_>,
        destination: NodeId,
        previous: Option<NodeId>,
    ) -> Option<NodeId> {
        let column = self.0.get_mut(&destination)?;
        decay(ctx, destination, column);
        let weights = column.weights(previous, ctx.params());
        weighted_choice(ctx.random(), weights)
    }

    /// Decays every column, so that those that nothing accesses go as well.
    pub fn sweep(&mut self, ctx: &mut Ctx<'_>) {
        self.0.retain(|&destination, column| {
            decay(ctx, destination, column);
            !column.entries().is_empty()
        });
    }

    pub fn remove_neighbor(&mut self, ctx: &mut Ctx<'_>, neighbor: NodeId) {
        for (&destination, column) in &mut self.0 {
            if column.remove(neighbor) {
                ctx.route_removed(destination, neighbor);
            }
        }
    }

    pub fn remove_destination(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) {
        for &(via, _) in self.0.remove(&destination).unwrap_or_default().entries() {
            ctx.route_removed(destination, via);
        }
    }

    /// The table as a packet from this node would find it. Looking changes nothing.
    pub fn routes(
        &self,
        params: &TermiteParams,
        now: SimTime,
        only: Option<NodeId>,
    ) -> Vec<RouteEntry> {
        let mut routes = Vec::new();
        let wanted = self.0.iter().filter(|&(&id, _)| only.is_none_or(|only| only == id));
        for (&destination, column) in wanted {
            let mut column = column.clone();
            column.decay(now, params, drop);
            let total: f64 = column.weights(None, params).map(|(_, weight)| weight).sum();
            for ((via, weight), &(_, amount)) in column.weights(None, params).zip(column.entries())
            {
                let (probability, value) = (weight / total, Some(amount));
                routes.push(RouteEntry { destination, via, probability, value, hops: None });
            }
        }
        routes
    }
}
