//! The neighbours and the rows, kept in step with each other.

use std::collections::BTreeMap;

use super::row::{DestinationRow, Hops};
use super::{Ctx, Forwarding, ParParams, wire};
use crate::parts::{Neighbors, Trail, heaviest, weighted_choice};
use crate::{MessageKind, NodeId, RouteEntry, Span};

/// A destination that is a neighbour is sent to directly, whatever its row says.
#[derive(Default)]
pub(super) struct Table {
    neighbors: Neighbors,
    /// By destination. A row is made when it is first needed.
    rows: BTreeMap<NodeId, DestinationRow>,
}

impl Table {
    /// Notes a frame from a neighbour, and says whether the neighbour is new. If so it gets 1/N in
    /// each row.
    pub fn heard(&mut self, ctx: &mut Ctx<'_>, neighbor: NodeId) -> bool {
        let is_new = self.neighbors.heard(ctx.now(), neighbor);
        if is_new {
            ctx.route_added(neighbor, neighbor, MessageKind(wire::HELLO));
            self.change_rows(ctx, |row| row.pheromone.add(neighbor));
        }
        is_new
    }

    /// Forgets a neighbour, and takes back the frames that wait for it.
    pub fn lose(&mut self, ctx: &mut Ctx<'_>, neighbor: NodeId) {
        if self.neighbors.remove(neighbor) {
            ctx.route_removed(neighbor, neighbor);
            self.change_rows(ctx, |row| row.remove(neighbor));
        }
        if ctx.queued_for(neighbor) > 0 {
            ctx.recall(neighbor);
        }
    }

    pub fn lose_silent(&mut self, ctx: &mut Ctx<'_>) {
        for neighbor in self.neighbors.silent(ctx.now(), ctx.params().hellos().hold_time()) {
            self.lose(ctx, neighbor);
        }
    }

    fn change_rows(&mut self, ctx: &mut Ctx<'_>, change: impl Fn(&mut DestinationRow)) {
        for (&destination, row) in &mut self.rows {
            change(row);
            report(ctx, &self.neighbors, destination, row);
        }
    }

    pub fn reinforce(&mut self, ctx: &mut Ctx<'_>, destination: NodeId, via: NodeId, trip: Span) {
        let row = self
            .rows
            .entry(destination)
            .or_insert_with(|| DestinationRow::new(self.neighbors.ids()));
        row.reinforce(ctx.params(), via, trip);
        report(ctx, &self.neighbors, destination, row);
    }

    /// The row of `destination`, if it offers a route.
    fn usable_row(
        &mut self,
        ctx: &mut Ctx<'_>,
        destination: NodeId,
    ) -> Option<&mut DestinationRow> {
        if !ctx.params().require_confirmation && !self.rows.contains_key(&destination) {
            let row =
                self.rows.entry(destination).or_insert(DestinationRow::new(self.neighbors.ids()));
            report(ctx, &self.neighbors, destination, row);
        }
        self.rows.get_mut(&destination).filter(|row| row.routes(ctx.params()).next().is_some())
    }

    pub fn has_route(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) -> bool {
        self.neighbors.contains(destination) || self.usable_row(ctx, destination).is_some()
    }

    /// The next hop of a forward ant. Once there is a route, the ant may try any neighbour that it
    /// has not `visited`, which is how it explores.
    pub fn ant_hop<T>(
        &mut self,
        ctx: &mut Ctx<'_>,
        destination: NodeId,
        visited: &Trail<T>,
    ) -> Option<NodeId> {
        if self.neighbors.contains(destination) {
            return Some(destination);
        }
        let row = self.usable_row(ctx, destination)?;
        if !row.guides_next_ant(ctx.params()) {
            return None;
        }
        let weights =
            row.ant_weights(ctx.params(), |via| !visited.contains(via), |via| ctx.queued_for(via));
        weighted_choice(ctx.random(), weights.iter().copied())
    }

    /// The next hop of data, which is never the `previous` one (section IV-F).
    pub fn data_hop(
        &mut self,
        ctx: &mut Ctx<'_>,
        destination: NodeId,
        previous: Option<NodeId>,
    ) -> Option<NodeId> {
        if self.neighbors.contains(destination) {
            return Some(destination);
        }
        let routes = self.usable_row(ctx, destination)?.routes(ctx.params());
        let options = routes.filter(|&(via, _)| Some(via) != previous);
        match ctx.params().forwarding {
            Forwarding::Best => heaviest(options),
            Forwarding::Draw => weighted_choice(ctx.random(), options),
        }
    }

    /// Every row in full, and the neighbours that have none.
    pub fn describe(&self, params: &ParParams, only: Option<NodeId>) -> Vec<RouteEntry> {
        let is_wanted = |destination: NodeId| only.is_none_or(|only| only == destination);
        let mut entries = Vec::new();
        for (&destination, row) in self.rows.iter().filter(|(id, _)| is_wanted(**id)) {
            let is_neighbor = self.neighbors.contains(destination);
            let used =
                if is_neighbor { Hops::from_elem(destination, 1) } else { row.data_hops(params) };
            let total: f64 = used.iter().map(|&via| row.pheromone.get(via)).sum();
            entries.extend(row.pheromone.iter().map(|(via, tau)| {
                let probability = if used.contains(&via) { tau / total } else { 0.0 };
                let hops = (via == destination).then_some(1);
                RouteEntry { destination, via, probability, value: Some(tau), hops }
            }));
        }
        for &via in self.neighbors.ids() {
            if is_wanted(via) && !self.rows.contains_key(&via) {
                let (probability, value, hops) = (1.0, None, Some(1));
                entries.push(RouteEntry { destination: via, via, probability, value, hops });
            }
        }
        entries.sort_by_key(|entry| entry.destination);
        entries
    }
}

/// Tells the loop observer how the relays that a row sends data to have changed.
fn report(ctx: &mut Ctx<'_>, neighbors: &Neighbors, destination: NodeId, row: &mut DestinationRow) {
    let is_direct = neighbors.contains(destination);
    let relays = if is_direct { Hops::new() } else { row.data_hops(ctx.params()) };
    for &via in row.reported.iter().filter(|via| !relays.contains(via)) {
        ctx.route_removed(destination, via);
    }
    for &via in relays.iter().filter(|via| !row.reported.contains(via)) {
        let cause = if row.trips.is_some() { wire::BACKWARD } else { wire::HELLO };
        ctx.route_added(destination, via, MessageKind(cause));
    }
    row.reported = relays;
}
