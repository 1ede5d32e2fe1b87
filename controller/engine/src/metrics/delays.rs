//! The distribution of delays, in bounded memory.

use std::collections::BTreeMap;

use formicary_types::Span;

/// Each doubling of the delay is cut into 2^8 bins, so a bin is at most 0.4% wide.
const BIN_BITS: u32 = 8;

/// A histogram whose bins widen with the delay. A bin stands for the mean of what fell in it.
#[derive(Clone, Debug, Default)]
pub struct Delays {
    /// Count and total nanoseconds, by the bin's least delay.
    bins: BTreeMap<u64, (u64, u128)>,
    count: u64,
}

impl Delays {
    pub(super) fn add(&mut self, delay: Span) {
        self.add_many(delay, 1);
    }

    /// Counts `delay` this many times.
    pub fn add_many(&mut self, delay: Span, times: u64) {
        if times == 0 {
            return;
        }
        let nanos = delay.as_nanos();
        let low_bits = nanos.checked_ilog2().unwrap_or(0).saturating_sub(BIN_BITS);
        let (count, total) = self.bins.entry(nanos >> low_bits << low_bits).or_default();
        *count += times;
        *total += u128::from(nanos) * u128::from(times);
        self.count += times;
    }

    /// Seconds and count for each bin that is not empty, shortest first.
    pub fn bins(&self) -> impl Iterator<Item = (f64, u64)> + '_ {
        self.bins.values().map(|&(count, total)| (total as f64 / count as f64 / 1e9, count))
    }

    /// The least delay, in seconds, that this share of the packets did not exceed.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let rank = (share * self.count as f64).ceil() as u64;
        let mut seen = 0;
        self.bins().find_map(|(seconds, count)| {
            seen += count;
            (seen >= rank).then_some(seconds)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_within_a_bin_of_the_truth() {
        let mut delays = Delays::default();
        assert_eq!(delays.quantile(0.5), None);
        (1..=100_000).for_each(|micros| delays.add(Span::from_micros(micros)));
        for (share, exact) in [(0.001, 0.0001), (0.5, 0.05), (0.95, 0.095), (1.0, 0.1)] {
            assert!((delays.quantile(share).unwrap() / exact - 1.0).abs() < 0.004, "{share}");
        }
        assert!(delays.bins().count() < 3000);
    }
}
