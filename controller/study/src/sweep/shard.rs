//! Splitting a sweep among machines.

use std::str::FromStr;

use super::Layout;

/// One of several equal parts of a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SweepShard {
    index: usize,
    count: usize,
}

impl SweepShard {
    /// The whole sweep.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    pub(super) fn name(self) -> String {
        format!("{}-of-{}", self.index, self.count)
    }

    /// Its runs as (case, seed), a seed at a time, so that an unfinished sweep is still balanced.
    /// Each seed starts one case later, or a shard could get all runs of the slowest protocol.
    pub(super) fn runs(self, layout: &Layout) -> impl Iterator<Item = (usize, u64)> {
        let cases = layout.cases();
        let rounds = layout.seeds.iter().enumerate();
        let all = rounds
            .flat_map(move |(round, &seed)| (0..cases).map(move |i| ((i + round) % cases, seed)));
        all.skip(self.index).step_by(self.count)
    }
}

impl FromStr for SweepShard {
    type Err = String;

    /// Kubernetes counts from 0 and people from 1, so shard N of N is shard 0.
    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str| text.trim().parse::<usize>().ok();
        match text.split_once('/').and_then(|(index, count)| number(index).zip(number(count))) {
            Some((index, count)) if count > 0 && index <= count => {
                Ok(Self { index: index % count, count })
            }
            _ => Err("write I/N, with I from 0 to N-1 or from 1 to N".to_owned()),
        }
    }
}
