//! One destination's column of the pheromone table (equations 1 and 2).

use smallvec::SmallVec;

use super::params::{Forwarding, TermiteParams};
use crate::parts::heaviest;
use crate::{NodeId, SimTime};

/// The pheromone from one destination on each link that has any.
#[derive(Clone, Debug, Default)]
pub(super) struct PheromoneColumn {
    /// By rising id.
    entries: SmallVec<[(NodeId, f64); 2]>,
    /// When the amounts were last decayed.
    as_of: SimTime,
}

impl PheromoneColumn {
    pub fn entries(&self) -> &[(NodeId, f64)] {
        &self.entries
    }

    /// Effective decay (section V-D): catches up on the time since the last access, and tells
    /// `removed` of each entry that is down to the floor.
    pub fn decay(&mut self, now: SimTime, params: &TermiteParams, mut removed: impl FnMut(NodeId)) {
        let periods = (now - self.as_of).as_secs_f64() / params.decay_period.as_secs_f64();
        let kept = libm::pow(1.0 - params.decay, periods);
        self.as_of = now;
        self.entries.retain(|(via, amount)| {
            *amount *= kept;
            if *amount <= params.floor {
                removed(*via);
            }
            *amount > params.floor
        });
    }

    /// Replaces the amount on the link to `via` with what `change` makes of it, and says whether
    /// the entry is new. A new entry starts from the floor.
    pub fn change(
        &mut self,
        via: NodeId,
        params: &TermiteParams,
        change: impl FnOnce(f64) -> f64,
    ) -> bool {
        let found = self.entries.binary_search_by_key(&via, |&(id, _)| id);
        let place = found.unwrap_or_else(|place| {
            self.entries.insert(place, (via, params.floor));
            place
        });
        let amount = &mut self.entries[place].1;
        *amount = change(*amount).min(params.ceiling);
        found.is_err()
    }

    /// Removes the entry for `via`, and says whether there was one.
    pub fn remove(&mut self, via: NodeId) -> bool {
        let before = self.entries.len();
        self.entries.retain(|(id, _)| *id != via);
        self.entries.len() < before
    }

    /// Each entry's weight in the choice of a next hop, for a packet that came from `previous`.
    pub fn weights<'a>(
        &'a self,
        previous: Option<NodeId>,
        params: &'a TermiteParams,
    ) -> impl Iterator<Item = (NodeId, f64)> + Clone + 'a {
        let usable = self.entries.iter().copied().filter(move |&(via, _)| Some(via) != previous);
        let best = heaviest(usable.clone());
        usable.map(move |(via, amount)| match params.forwarding {
            Forwarding::Random => (via, libm::pow(amount + params.threshold, params.sensitivity)),
            Forwarding::Best => (via, f64::from(Some(via) == best)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{A, B, C, at};

    fn column(amounts: &[(NodeId, f64)]) -> PheromoneColumn {
        PheromoneColumn { entries: amounts.into(), as_of: SimTime::ZERO }
    }

    #[test]
    fn a_deposit_starts_from_the_floor_and_stops_at_the_ceiling() {
        let (params, mut column) = (TermiteParams::default(), column(&[(B, 9_999.5)]));
        assert!(column.change(A, &params, |amount| amount + 1.0));
        assert!(!column.change(B, &params, |amount| amount + 1.0));
        assert_eq!(column.entries(), [(A, 1.1), (B, 10_000.0)]);
    }

    #[test]
    fn a_fifth_decays_each_second_however_often_it_is_looked_at() {
        for accesses in [&[2.5][..], &[0.1, 1.0, 1.0, 2.5]] {
            let mut column = column(&[(A, 1.0)]);
            for &time in accesses {
                column.decay(at(time), &TermiteParams::default(), |_| panic!("too early"));
            }
            assert!((column.entries[0].1 - 0.572_433_402_24).abs() < 1e-10);
        }
    }

    #[test]
    fn one_unit_lasts_a_little_over_ten_seconds() {
        // ln(1 / 0.1) / ln(1.25) = 10.319
        let (mut column, mut removed) = (column(&[(A, 1.0), (B, 2.0)]), Vec::new());
        for time in [10.31, 10.33] {
            column.decay(at(time), &TermiteParams::default(), |via| removed.push((time, via)));
        }
        assert_eq!(removed, [(10.33, A)]);
        assert_eq!(column.entries.len(), 1);
    }

    #[test]
    fn weights_are_a_power_of_the_pheromone_and_leave_out_the_previous_hop() {
        let column = column(&[(A, 1.0), (B, 3.0), (C, 5.0)]);
        let weights = |params| column.weights(Some(C), &params).collect::<Vec<_>>();
        let usual = TermiteParams::default;
        assert_eq!(weights(usual()), [(A, 1.0), (B, 9.0)]);
        let cubed = TermiteParams { threshold: 1.0, sensitivity: 3.0, ..usual() };
        assert_eq!(weights(cubed), [(A, 8.0), (B, 64.0)]);
        let best = TermiteParams { forwarding: Forwarding::Best, ..usual() };
        assert_eq!(weights(best), [(A, 0.0), (B, 1.0)]);
    }
}
