//! The pheromone table: for each destination, how good each known next hop is.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use crate::parts::{heaviest, weighted_choice};
use crate::{NodeId, RouteEntry, Span, Stream};

/// What a path is expected to take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Cost {
    pub hops: u8,
    pub delay: Span,
}

impl Cost {
    /// This path with one more hop in front.
    pub fn after_hop(self, delay: Span) -> Self {
        Self { hops: self.hops.saturating_add(1), delay: self.delay + delay }
    }

    /// `tau = ((T_est + h * T_hop) / 2)^-1`, in 1/s (Rahman et al., section II-A). The hop count
    /// damps the swings of the measured delay.
    fn goodness(self, hop_time: Span) -> f64 {
        2.0 / (self.delay + hop_time * self.hops.into()).as_secs_f64()
    }
}

/// A destination to which the sender lost its best path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct LostRoute {
    pub destination: NodeId,
    /// The best path that it has left.
    pub remaining: Option<Cost>,
}

#[derive(Clone, Copy)]
struct PheromoneEntry {
    via: NodeId,
    pheromone: f64,
    /// The latest estimate, for notifications and repairs.
    cost: Cost,
}

#[derive(Default)]
struct PheromoneRow {
    entries: SmallVec<[PheromoneEntry; 2]>,
    /// The delay of the entry that was removed last.
    lost_delay: Span,
}

impl PheromoneRow {
    fn best(&self) -> Option<PheromoneEntry> {
        heaviest(self.entries.iter().map(|&entry| (entry, entry.pheromone)))
    }

    /// The `eligible` entries, each with `T^beta`. They are scaled so that the greatest is 1, which
    /// keeps a high power in range.
    fn weights(
        &self,
        beta: f64,
        eligible: impl Fn(NodeId) -> bool + Clone,
    ) -> impl Iterator<Item = (&PheromoneEntry, f64)> + Clone {
        let entries = self.entries.iter().filter(move |entry| eligible(entry.via));
        let greatest = entries.clone().map(|entry| entry.pheromone).fold(0.0, f64::max);
        entries.map(move |entry| (entry, libm::pow(entry.pheromone / greatest, beta)))
    }
}

/// At most one entry for each destination and neighbour. Nothing evaporates.
pub(super) struct PheromoneTable {
    gamma: f64,
    hop_time: Span,
    rows: BTreeMap<NodeId, PheromoneRow>,
}

impl PheromoneTable {
    pub fn new(gamma: f64, hop_time: Span) -> Self {
        Self { gamma, hop_time, rows: BTreeMap::new() }
    }

    /// `T = gamma * T + (1 - gamma) * tau`, where a new entry starts at `tau`. Says whether the
    /// entry is new.
    pub fn reinforce(&mut self, destination: NodeId, via: NodeId, cost: Cost) -> bool {
        let tau = cost.goodness(self.hop_time);
        let entries = &mut self.rows.entry(destination).or_default().entries;
        let Some(entry) = entries.iter_mut().find(|entry| entry.via == via) else {
            entries.push(PheromoneEntry { via, pheromone: tau, cost });
            return true;
        };
        entry.pheromone = self.gamma * entry.pheromone + (1.0 - self.gamma) * tau;
        entry.cost = cost;
        false
    }

    /// Gives an existing entry a new cost, or deletes it if there is none. Returns what to tell
    /// the neighbours if the best path was lost by that: it is gone, longer or no longer the best.
    pub fn revise(
        &mut self,
        destination: NodeId,
        via: NodeId,
        cost: Option<Cost>,
    ) -> Option<LostRoute> {
        let row = self.rows.get_mut(&destination)?;
        let place = row.entries.iter().position(|entry| entry.via == via)?;
        let before = row.best()?;
        match cost {
            Some(cost) => _ = self.reinforce(destination, via, cost),
            None => row.lost_delay = row.entries.remove(place).cost.delay,
        }
        let after = self.rows[&destination].best();
        let holds = after.is_some_and(|best| best.via == via && best.cost.hops <= before.cost.hops);
        let remaining = after.map(|best| best.cost);
        (before.via == via && !holds).then_some(LostRoute { destination, remaining })
    }

    /// Draws among the `eligible` next hops with `P = T^beta / sum(T^beta)`.
    pub fn draw(
        &self,
        random: &mut Stream,
        destination: NodeId,
        beta: f64,
        eligible: impl Fn(NodeId) -> bool + Clone,
    ) -> Option<NodeId> {
        let weights = self.rows.get(&destination)?.weights(beta, eligible);
        weighted_choice(random, weights).map(|entry| entry.via)
    }

    pub fn has_route(&self, destination: NodeId) -> bool {
        self.rows.get(&destination).is_some_and(|row| !row.entries.is_empty())
    }

    pub fn is_next_hop(&self, destination: NodeId, neighbor: NodeId) -> bool {
        let row = self.rows.get(&destination);
        row.is_some_and(|row| row.entries.iter().any(|entry| entry.via == neighbor))
    }

    pub fn destinations_through(&self, neighbor: NodeId) -> Vec<NodeId> {
        let uses = |row: &PheromoneRow| row.entries.iter().any(|entry| entry.via == neighbor);
        self.rows.iter().filter(|(_, row)| uses(row)).map(|(&destination, _)| destination).collect()
    }

    /// The delay of the path to `destination` that was lost last.
    pub fn lost_delay(&self, destination: NodeId) -> Span {
        self.rows.get(&destination).map_or(Span::ZERO, |row| row.lost_delay)
    }

    /// The entries, with the probabilities that the power `beta` gives them.
    pub fn describe(&self, beta: f64, only: Option<NodeId>) -> Vec<RouteEntry> {
        let rows = self.rows.iter().filter(|(id, _)| only.is_none_or(|only| only == **id));
        let entries = rows.flat_map(|(&destination, row)| {
            let weights = row.weights(beta, |_| true);
            let total: f64 = weights.clone().map(|(_, weight)| weight).sum();
            weights.map(move |(entry, weight)| RouteEntry {
                destination,
                via: entry.via,
                probability: weight / total,
                value: Some(entry.pheromone),
                hops: Some(entry.cost.hops.into()),
            })
        });
        entries.collect()
    }
}
