//! The figures of each flow, and those that are made from all flows.

use formicary_scenario::traffic::Flow;
use formicary_types::{SimTime, Span};

use super::tally::{Deliveries, ratio};

/// The mean of some times.
#[derive(Clone, Copy, Debug, Default)]
pub struct MeanTime {
    total_s: f64,
    count: u64,
}

impl MeanTime {
    pub(super) fn add(&mut self, time: Span) {
        self.total_s += time.as_secs_f64();
        self.count += 1;
    }

    /// In seconds, if there was any.
    pub fn mean_s(&self) -> Option<f64> {
        ratio(self.total_s, self.count)
    }

    /// How many there were.
    pub fn count(&self) -> u64 {
        self.count
    }
}

/// The packets of one flow, in both directions.
#[derive(Clone, Debug, Default)]
pub struct FlowTally {
    /// How many were sent.
    pub sent: u64,
    /// Those that arrived.
    pub delivered: Deliveries,
    /// The payload that reached the applications.
    pub bytes: u64,
    /// The differences in delay between successive arrivals at the destination.
    pub jitter: MeanTime,
    /// From a request to its response.
    pub round_trips: MeanTime,
    /// When the last byte of a transfer arrived.
    pub completed_at: Option<SimTime>,
    pub(super) last_delay: Option<Span>,
}

impl FlowTally {
    /// How long the transfer of `flow` took, if it is complete.
    pub fn completion(&self, flow: &Flow) -> Option<Span> {
        self.completed_at.map(|at| at - flow.start)
    }

    /// The part of the `measured` time in which `flow` had something to send.
    pub fn active(&self, flow: &Flow, measured: [SimTime; 2]) -> Span {
        let end = self.completed_at.unwrap_or(SimTime::NEVER).min(flow.end());
        end.min(measured[1]) - flow.start.max(measured[0])
    }

    /// Bits of payload a second, while it was active.
    pub fn throughput_bps(&self, flow: &Flow, measured: [SimTime; 2]) -> Option<f64> {
        bit_rate(self.bytes, self.active(flow, measured))
    }
}

pub(super) fn bit_rate(bytes: u64, time: Span) -> Option<f64> {
    (time > Span::ZERO).then(|| 8.0 * bytes as f64 / time.as_secs_f64())
}

/// Jain's index, (Σx)² / (n Σx²): 1 if all rates are equal, and 1/n if only one is above zero.
pub(super) fn fairness(rates: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum, squares) =
        rates.fold((0.0, 0.0, 0.0), |(n, sum, squares), x| (n + 1.0, sum + x, squares + x * x));
    (squares > 0.0).then(|| f64::min(sum * sum / (count * squares), 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fairness_is_one_for_equal_rates_and_falls_to_one_over_n() {
        let of = |rates: &[f64]| fairness(rates.iter().copied());
        assert_eq!(of(&[3.0, 3.0, 3.0]), Some(1.0));
        assert_eq!(of(&[1.0, 3.0]), Some(0.8));
        assert_eq!(of(&[8.0, 0.0, 0.0, 0.0]), Some(0.25));
        assert_eq!((of(&[0.0]), of(&[])), (None, None));
    }
}
