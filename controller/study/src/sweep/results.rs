//! The runs of a sweep that have ended, and what they show.

use std::collections::{BTreeMap, BTreeSet};

use formicary_engine::metrics::RunResult;
use formicary_types::Diagnostic;

use super::{Estimate, Layout};

/// A sweep's runs, in an order that does not depend on how they were run.
pub struct Results {
    /// The sweep's shape.
    pub layout: Layout,
    /// Each result, or why there is none, by case and seed.
    pub runs: BTreeMap<(usize, u64), Result<RunResult, String>>,
    /// What other builds gave for runs that had already succeeded.
    pub(super) repeats: BTreeMap<(usize, u64), Vec<RunResult>>,
}

impl Results {
    /// No runs yet.
    pub fn new(layout: Layout) -> Self {
        Self { layout, runs: BTreeMap::new(), repeats: BTreeMap::new() }
    }

    /// Adds a run, if it belongs to the sweep. A success is never replaced.
    pub fn add(&mut self, case: usize, seed: u64, outcome: Result<RunResult, String>) {
        let belongs = case < self.layout.cases() && self.layout.seeds.binary_search(&seed).is_ok();
        match (self.get(case, seed), outcome) {
            (None, outcome) if belongs => drop(self.runs.insert((case, seed), outcome)),
            (Some(first), Ok(repeat)) if first.made_by() != repeat.made_by() => {
                let repeats = self.repeats.entry((case, seed)).or_default();
                if repeats.iter().all(|other| other.made_by() != repeat.made_by()) {
                    repeats.push(repeat);
                }
            }
            _ => {}
        }
    }

    /// The result of a run that succeeded.
    pub fn get(&self, case: usize, seed: u64) -> Option<&RunResult> {
        self.runs.get(&(case, seed))?.as_ref().ok()
    }

    /// The successful runs of a case, by seed.
    pub fn of_case(&self, case: usize) -> impl Iterator<Item = &RunResult> {
        self.layout.seeds.iter().filter_map(move |&seed| self.get(case, seed))
    }

    /// What failed and why.
    pub fn failures(&self) -> impl Iterator<Item = String> {
        self.runs.iter().filter_map(|(&(case, seed), outcome)| {
            Some(format!("{}: {}", self.layout.describe_run(case, seed), outcome.as_ref().err()?))
        })
    }

    /// "dcf MAC, two-ray propagation", for each such pair that ran.
    pub fn radios(&self) -> String {
        let runs = self.runs.values().flatten();
        let known: BTreeSet<_> =
            runs.filter(|run| !run.mac.is_empty()).map(RunResult::radio).collect();
        match known.is_empty() {
            true => RunResult::default().radio(),
            false => Vec::from_iter(known).join("; "),
        }
    }

    /// A warning for each axis whose values all gave the same runs.
    pub fn idle_axes(&self) -> Vec<Diagnostic> {
        let layout = &self.layout;
        let is_idle = |&axis: &usize| {
            let (mut firsts, mut has_pair) = (BTreeMap::new(), false);
            let all_agree = self.runs.iter().all(|(&(case, seed), outcome)| {
                let Ok(run) = outcome else { return false };
                let (point, protocol) = layout.split(case);
                let mut places = layout.coordinates(point);
                places.remove(axis);
                // The digest leaves out what is only measured.
                let figures = (&run.digest, run.energy_j, run.sent, run.loops_formed);
                let first = firsts.insert((places, protocol, seed), figures);
                has_pair |= first.is_some();
                first.is_none_or(|first| first == figures)
            });
            all_agree && has_pair
        };
        let warning = |axis: usize| {
            let key = &layout.axes[axis].key;
            let problem = format!("`{key}` changed no digest: all its values gave the same runs");
            Diagnostic::new(problem, "check that these models use it, or try values farther apart")
        };
        (0..layout.axes.len()).filter(is_idle).map(warning).collect()
    }

    /// How many runs have not been tried.
    pub fn missing(&self) -> usize {
        self.layout.cases() * self.layout.seeds.len() - self.runs.len()
    }

    /// The mean of a figure over the runs of a case that have it.
    pub fn mean(
        &self,
        case: usize,
        figure: impl Fn(&RunResult) -> Option<f64>,
    ) -> Option<Estimate> {
        Estimate::of(self.of_case(case).filter_map(figure))
    }

    /// The mean of `case` minus `other`, seed by seed. One seed gives both the same world, so
    /// what the world does to both cancels out.
    pub fn difference(
        &self,
        case: usize,
        other: usize,
        figure: impl Fn(&RunResult) -> Option<f64>,
    ) -> Option<Estimate> {
        let value = |case, seed| figure(self.get(case, seed)?);
        Estimate::of(
            self.layout
                .seeds
                .iter()
                .filter_map(|&seed| Some(value(case, seed)? - value(other, seed)?)),
        )
    }

    /// The difference of `case` from the baseline at its point, unless it is the baseline.
    pub fn against_baseline(
        &self,
        case: usize,
        figure: impl Fn(&RunResult) -> Option<f64>,
    ) -> Option<Estimate> {
        let baseline = self.layout.case(self.layout.split(case).0, self.layout.baseline);
        self.difference(case, baseline, figure).filter(|_| case != baseline)
    }
}
