//! Running the runs of a sweep that are still to do, several at a time.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;

use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_engine::metrics::RunResult;
use formicary_scenario::Scenario;
use indicatif::ProgressBar;

use super::{Plan, Results, Runner, SweepShard, SweepStore, SweepTraces, TraceRequest};

/// A run moves the bar by this much, so that the time left is known before the first one ends.
const TICKS_PER_RUN: u64 = 1000;

/// Runs what `store` lacks of `shard`, failed runs and missing traces included, and gives all that it then holds.
pub fn execute(
    plan: &Plan,
    store: &mut SweepStore,
    shard: SweepShard,
    jobs: NonZeroUsize,
    runner: &Runner<'_>,
    bar: &ProgressBar,
) -> Result<Results, Error> {
    let earlier = store.results()?;
    let is_done = |&(case, seed): &(usize, u64)| {
        let has_trace = plan.traces.as_ref().is_none_or(|it| it.of_run(case, seed).is_met());
        earlier.get(case, seed).is_some() && has_trace
    };
    let (done, to_do): (Vec<_>, Vec<_>) = shard.runs(&plan.layout).partition(is_done);
    let (mut ended, total) = (done.len(), done.len() + to_do.len());
    bar.set_message(format!("{ended} of {total} runs"));
    run_all(plan, &to_do, plan.traces.as_ref(), jobs, runner, bar, |case, seed, outcome| {
        ended += 1;
        bar.set_message(format!("{ended} of {total} runs"));
        store.append(case, seed, &outcome)
    })?;
    Ok(store.results()?)
}

/// Runs each (case, seed), and passes on its outcome as it ends.
pub(super) fn run_all(
    plan: &Plan,
    to_do: &[(usize, u64)],
    traces: Option<&SweepTraces>,
    jobs: NonZeroUsize,
    runner: &Runner<'_>,
    bar: &ProgressBar,
    mut keep: impl FnMut(usize, u64, Result<RunResult, String>) -> Result<(), Error>,
) -> Result<(), Error> {
    bar.reset();
    bar.set_length(to_do.len() as u64 * TICKS_PER_RUN);
    let queue = Mutex::new(to_do.iter());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next().copied();
    thread::scope(|scope| {
        let (sender, outcomes) = mpsc::channel();
        for sender in vec![sender; jobs.get().min(to_do.len())] {
            scope.spawn(move || {
                while let Some((case, seed)) = next() {
                    let trace = traces.map(|traces| traces.of_run(case, seed));
                    let outcome =
                        attempt(&plan.cases[case].with_seed(seed), trace.as_ref(), runner, bar);
                    if outcome.is_none_or(|outcome| sender.send((case, seed, outcome)).is_err()) {
                        break;
                    }
                }
            });
        }
        outcomes.into_iter().try_for_each(|(case, seed, outcome)| keep(case, seed, outcome))
    })?;
    interrupt::check()
}

/// The outcome of one run, or `None` if it was interrupted.
fn attempt(
    scenario: &Scenario,
    trace: Option<&TraceRequest<'_>>,
    runner: &Runner<'_>,
    bar: &ProgressBar,
) -> Option<Result<RunResult, String>> {
    let mut shown = 0;
    let mut progress = |share: f64| {
        let ticks = ((share * TICKS_PER_RUN as f64) as u64).clamp(shown, TICKS_PER_RUN);
        bar.inc(ticks - std::mem::replace(&mut shown, ticks));
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| runner(scenario, trace, &mut progress)));
    progress(1.0);
    match outcome {
        Ok(Err(Error::Interrupted)) => None,
        Ok(outcome) => Some(outcome.map_err(|error| error.to_string())),
        Err(_) => Some(Err("formicary panicked, which is a bug".to_owned())),
    }
}
