//! Running the runs of a sweep that are still to do, several at a time.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::str::FromStr;
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;

use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_engine::metrics::RunResult;
use formicary_scenario::Scenario;
use indicatif::ProgressBar;

use super::{Layout, Plan, Results, Runner, Store};

/// A run moves the bar by this much, so that the time left is known before the first one ends.
const TICKS_PER_RUN: u64 = 1000;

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
    fn runs(self, layout: &Layout) -> impl Iterator<Item = (usize, u64)> {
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

/// Runs what `store` lacks of `shard`, failed runs included, and gives all that it then holds.
pub fn execute(
    plan: &Plan,
    store: &mut Store,
    shard: SweepShard,
    jobs: NonZeroUsize,
    runner: &Runner<'_>,
    bar: &ProgressBar,
) -> Result<Results, Error> {
    let earlier = store.results()?;
    let (done, to_do): (Vec<_>, Vec<_>) =
        shard.runs(&plan.layout).partition(|&(case, seed)| earlier.get(case, seed).is_some());
    let (mut ended, total) = (done.len(), done.len() + to_do.len());
    bar.set_length(to_do.len() as u64 * TICKS_PER_RUN);
    bar.set_message(format!("{ended} of {total} runs"));

    let queue = Mutex::new(to_do.iter());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next().copied();
    thread::scope(|scope| {
        let (sender, outcomes) = mpsc::channel();
        for sender in vec![sender; jobs.get().min(to_do.len())] {
            scope.spawn(move || {
                while let Some((case, seed)) = next() {
                    let outcome = attempt(&plan.cases[case].with_seed(seed), runner, bar);
                    if outcome.is_none_or(|outcome| sender.send((case, seed, outcome)).is_err()) {
                        break;
                    }
                }
            });
        }
        outcomes.into_iter().try_for_each(|(case, seed, outcome)| {
            ended += 1;
            bar.set_message(format!("{ended} of {total} runs"));
            store.append(case, seed, &outcome)
        })
    })?;
    interrupt::check()?;
    Ok(store.results()?)
}

/// The outcome of one run, or `None` if it was interrupted.
fn attempt(
    scenario: &Scenario,
    runner: &Runner<'_>,
    bar: &ProgressBar,
) -> Option<Result<RunResult, String>> {
    let mut shown = 0;
    let mut progress = |share: f64| {
        let ticks = ((share * TICKS_PER_RUN as f64) as u64).clamp(shown, TICKS_PER_RUN);
        bar.inc(ticks - std::mem::replace(&mut shown, ticks));
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| runner(scenario, &mut progress)));
    progress(1.0);
    match outcome {
        Ok(Err(Error::Interrupted)) => None,
        Ok(outcome) => Some(outcome.map_err(|error| error.to_string())),
        Err(_) => Some(Err("formicary panicked, which is a bug".to_owned())),
    }
}
