//! What a run's result says of its routing loops.

use std::collections::BTreeMap;

use formicary_types::{MessageKind, Span};
use serde::{Deserialize, Serialize};

/// The routing loops that formed in a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LoopSummary {
    /// All of them.
    #[serde(flatten)]
    pub all: LoopCounts,
    /// Those still unbroken at the end. Their lifetimes count up to then.
    pub standing: u64,
    /// How many there were of each length, in nodes.
    pub by_length: BTreeMap<usize, u64>,
    /// By the kind of message that brought the closing entry.
    pub by_cause: BTreeMap<String, LoopCounts>,
}

/// Figures for a set of loops.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LoopCounts {
    /// How many formed.
    pub total: u64,
    /// Those of two nodes that point at each other.
    pub two_node: u64,
    /// Their mean length, in nodes.
    pub length_mean: Option<f64>,
    /// The mean time from a loop's forming to the loss of one of its entries, in seconds.
    pub lifetime_mean_s: Option<f64>,
    /// The longest such time, in seconds.
    pub lifetime_max_s: Option<f64>,
}

/// Running sums. They are whole numbers, so the order of adding does not matter.
#[derive(Clone, Default)]
pub(super) struct LoopTotals {
    all: Sums,
    by_cause: BTreeMap<MessageKind, Sums>,
    by_length: BTreeMap<usize, u64>,
}

#[derive(Clone, Default)]
struct Sums {
    loops: u64,
    two_node: u64,
    nodes: u64,
    lifetime_nanos: u128,
    longest_life: Span,
}

impl LoopTotals {
    pub fn formed(&mut self, cause: MessageKind, length: usize) {
        *self.by_length.entry(length).or_default() += 1;
        for sums in self.sums_for(cause) {
            sums.loops += 1;
            sums.two_node += u64::from(length == 2);
            sums.nodes += length as u64;
        }
    }

    pub fn total(&self) -> u64 {
        self.all.loops
    }

    pub fn lasted(&mut self, cause: MessageKind, lifetime: Span) {
        for sums in self.sums_for(cause) {
            sums.lifetime_nanos += u128::from(lifetime.as_nanos());
            sums.longest_life = sums.longest_life.max(lifetime);
        }
    }

    fn sums_for(&mut self, cause: MessageKind) -> [&mut Sums; 2] {
        [&mut self.all, self.by_cause.entry(cause).or_default()]
    }

    pub fn summary(self, kinds: &[String], standing: u64) -> LoopSummary {
        let name = |MessageKind(kind)| {
            kinds.get(usize::from(kind)).cloned().unwrap_or_else(|| format!("kind-{kind}"))
        };
        let by_cause = self.by_cause.iter().map(|(&kind, sums)| (name(kind), sums.counts()));
        LoopSummary {
            all: self.all.counts(),
            standing,
            by_cause: by_cause.collect(),
            by_length: self.by_length,
        }
    }
}

impl Sums {
    fn counts(&self) -> LoopCounts {
        let mean = |sum: f64| (self.loops > 0).then(|| sum / self.loops as f64);
        LoopCounts {
            total: self.loops,
            two_node: self.two_node,
            length_mean: mean(self.nodes as f64),
            lifetime_mean_s: mean(self.lifetime_nanos as f64 / 1e9),
            lifetime_max_s: (self.loops > 0).then(|| self.longest_life.as_secs_f64()),
        }
    }
}
