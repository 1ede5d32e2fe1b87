//! What a node knows of one destination, and the paper's equations over it.

use smallvec::SmallVec;

use super::{Forwarding, ParParams};
use crate::parts::{ProbabilityRow, heaviest};
use crate::{NodeId, Span};

pub(super) type Hops = SmallVec<[NodeId; 4]>;

/// Exponential averages of the time from here to the destination, in seconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct TripTimes {
    pub mean: f64,
    /// The paper keeps it, but none of its equations uses it.
    pub variance: f64,
}

pub(super) struct DestinationRow {
    /// `tau`, with an entry for every neighbour.
    pub pheromone: ProbabilityRow,
    pub trips: Option<TripTimes>,
    /// The neighbours that a backward ant has come through since they were last new.
    confirmed: Hops,
    /// Forward ants sent on since the last backward ant.
    unanswered: u32,
    /// The next hops that the loop observer knows of.
    pub reported: Hops,
}

impl DestinationRow {
    /// Nothing is known yet, so each neighbour has 1/N.
    pub fn new(neighbors: &[NodeId]) -> Self {
        let pheromone = ProbabilityRow::uniform(neighbors);
        Self {
            pheromone,
            trips: None,
            confirmed: Hops::new(),
            unanswered: 0,
            reported: Hops::new(),
        }
    }

    pub fn remove(&mut self, neighbor: NodeId) {
        self.pheromone.remove(neighbor);
        self.confirmed.retain(|confirmed| *confirmed != neighbor);
    }

    /// A backward ant came through `via`, and its forward ant took `trip` from here.
    ///
    /// With `r' = min(1, T / (c * mean))`, `via` gains `(1 - r')(1 - P)` and every other neighbour
    /// loses `(1 - r') P` (equations 3 to 7). The mean already includes this trip.
    pub fn reinforce(&mut self, params: &ParParams, via: NodeId, trip: Span) {
        let trip = trip.as_secs_f64();
        let trips = self.trips.get_or_insert(TripTimes { mean: trip, variance: 0.0 });
        trips.mean += params.sample_weight * (trip - trips.mean);
        let deviation = trip - trips.mean;
        trips.variance += params.sample_weight * (deviation * deviation - trips.variance);
        let slowness = (trip / (params.trip_time_scale * trips.mean)).min(1.0);
        self.pheromone.reinforce(via, 1.0 - slowness);
        self.unanswered = 0;
        if !self.confirmed.contains(&via) {
            self.confirmed.push(via);
        }
    }

    /// Counts a forward ant, and says whether it should follow the row. Only answers change the
    /// row, so one that has saturated on a dead branch would lose ants and data for ever.
    pub fn guides_next_ant(&mut self, params: &ParParams) -> bool {
        self.unanswered = self.unanswered.saturating_add(1);
        params.max_unanswered_ants == 0 || self.unanswered <= params.max_unanswered_ants
    }

    /// The neighbours that count as routes, with their pheromone.
    pub fn routes(&self, params: &ParParams) -> impl Iterator<Item = (NodeId, f64)> + Clone {
        let counts = |via: &NodeId| !params.require_confirmation || self.confirmed.contains(via);
        self.pheromone.iter().filter(move |(via, _)| counts(via))
    }

    /// Where the node's own data may go.
    pub fn data_hops(&self, params: &ParParams) -> Hops {
        match params.forwarding {
            Forwarding::Best => heaviest(self.routes(params)).into_iter().collect(),
            Forwarding::Draw => self.routes(params).map(|(via, _)| via).collect(),
        }
    }

    /// `tau^alpha * eta^beta` for the `eligible` neighbours (equation 1), where
    /// `eta = 1 - q / sum(q)` (equation 2) and `queued` gives `q`.
    pub fn ant_weights(
        &self,
        params: &ParParams,
        eligible: impl Fn(NodeId) -> bool,
        queued: impl Fn(NodeId) -> u32,
    ) -> SmallVec<[(NodeId, f64); 32]> {
        let backlog: u32 = self.pheromone.iter().map(|(via, _)| queued(via)).sum();
        // With empty queues the equation is 0/0, and no neighbour is worse than another.
        let eta = |via| 1.0 - f64::from(queued(via)) / f64::from(backlog.max(1));
        let options = self.pheromone.iter().filter(|&(via, _)| eligible(via));
        let mut weights: SmallVec<[_; 32]> =
            options.map(|(via, tau)| (via, libm::pow(tau, params.alpha))).collect();
        // A sole choice that holds the whole backlog has eta = 0, yet the ant must go somewhere.
        if weights.iter().any(|&(via, _)| eta(via) > 0.0) {
            weights
                .iter_mut()
                .for_each(|(via, weight)| *weight *= libm::pow(eta(*via), params.beta));
        }
        weights
    }
}
