//! Runs of several builds in one sweep.
//!
//! Two builds *agree* on a case once both have made one of its runs with the same digest and
//! figures, or each agrees with a third. The runs of a case count together only if their builds
//! agree. A repeated run stays in the journal, so no check is made twice.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::Path;

use formicary_driver::error::Error;
use formicary_engine::metrics::RunResult;
use formicary_types::Diagnostic;
use indicatif::ProgressBar;

use super::execute::run_all;
use super::{METRICS, Plan, Results, Runner, SweepStore};

/// Repeats a finished run of each case that other builds have run in `folder`, and refuses the
/// folder if one comes out differently. It writes nothing, and gives the repeats with their cases.
///
/// `build` is the runner's. Where that is not known, as on a cluster, a first repeat shows it.
pub fn repeat_other_builds(
    plan: &Plan,
    folder: &Path,
    build: Option<&str>,
    jobs: NonZeroUsize,
    runner: &Runner<'_>,
    bar: &ProgressBar,
) -> Result<Vec<(usize, RunResult)>, Error> {
    let mut stored = SweepStore::read(folder, plan)?;
    bar.set_message("repeating runs of another build");
    let repeat = |stored: &Results, runs: &[(usize, u64)]| {
        let mut repeats = Vec::new();
        run_all(plan, runs, None, jobs, runner, bar, |case, seed, outcome| {
            let first = stored.get(case, seed).expect("only finished runs are repeated");
            let run = stored.layout.describe_run(case, seed);
            let again = outcome
                .map_err(|cause| Error::failed(format!("cannot repeat the run {run}: {cause}")))?;
            if let Some(difference) = difference(first, &again) {
                let (old, new) = (first.made_by(), again.made_by());
                let message = format!(
                    "formicary {new} does not repeat the runs that {old} made: {run} {difference}"
                );
                let help =
                    format!("resume with {old}, or start afresh in another folder with --out");
                return Err(Diagnostic::new(message, help)
                    .within(folder.display().to_string())
                    .into());
            }
            repeats.push((case, again));
            Ok(())
        })
        .map(|()| repeats)
    };

    let finished = stored.runs.iter().find(|(_, outcome)| outcome.is_ok()).map(|(&run, _)| run);
    let mut repeats = repeat(&stored, finished.filter(|_| build.is_none()).as_slice())?;
    for (case, again) in &repeats {
        stored.add(*case, again.seed, Ok(again.clone()));
    }
    if let Some(build) = build.or(repeats.first().map(|(_, again)| again.made_by())) {
        let of_case =
            |case| stored.unchecked(case, build).into_iter().map(move |run| (case, run.seed));
        let unchecked: Vec<_> = (0..plan.cases.len()).flat_map(of_case).collect();
        repeats.extend(repeat(&stored, &unchecked)?);
    }
    Ok(repeats)
}

/// Refuses a folder that builds have shared without a check, as shards that start together can.
pub fn check_builds(plan: &Plan, folder: &Path) -> Result<(), Diagnostic> {
    SweepStore::read(folder, plan)?.check_builds()
}

/// How `again` departs from `first`. A figure that the first build lacked is no difference.
fn difference(first: &RunResult, again: &RunResult) -> Option<String> {
    if first.digest != again.digest {
        return Some(format!("had the digest {}, and now has {}", first.digest, again.digest));
    }
    METRICS.iter().find_map(|metric| {
        let (old, new) = ((metric.of)(first)?, (metric.of)(again));
        let now = new.map_or("none".to_owned(), |new| new.to_string());
        (new != Some(old)).then(|| format!("had `{}` {old}, and now has {now}", metric.name))
    })
}

impl Results {
    /// Refuses a case whose builds are not known to agree.
    pub(super) fn check_builds(&self) -> Result<(), Diagnostic> {
        for case in 0..self.layout.cases() {
            if let Some(first) = self.of_case(case).next()
                && let Some(other) = self.unchecked(case, first.made_by()).first()
            {
                let [first, other] = [first, other].map(|run| {
                    format!("{} ran {}", run.made_by(), self.layout.describe_run(case, run.seed))
                });
                let message =
                    format!("two builds of formicary are not known to agree: {first}, and {other}");
                let help = "with one build, run the sweep's command again for each folder; \
                            that repeats a run of each case";
                return Err(Diagnostic::new(message, help));
            }
        }
        Ok(())
    }

    /// The runs that `build` must repeat to agree with every build of `case`.
    fn unchecked<'a>(&'a self, case: usize, build: &'a str) -> Vec<&'a RunResult> {
        let (mut known, mut runs) = (self.agreeing(case, build), Vec::new());
        for run in self.of_case(case) {
            if !known.contains(run.made_by()) {
                known.extend(self.agreeing(case, run.made_by()));
                runs.push(run);
            }
        }
        runs
    }

    /// `build`, and those that agree with it on `case`.
    fn agreeing<'a>(&'a self, case: usize, build: &'a str) -> BTreeSet<&'a str> {
        let mut pairs = Vec::new();
        for (&(_, seed), repeats) in self.repeats.range((case, 0)..=(case, u64::MAX)) {
            let first = self.get(case, seed).expect("a repeat follows a success");
            let equal = repeats.iter().filter(|again| difference(first, again).is_none());
            pairs.extend(equal.map(|again| [first.made_by(), again.made_by()]));
        }
        let mut builds = BTreeSet::from([build]);
        while let Some(pair) = pairs.iter().find(|[a, b]| builds.contains(a) != builds.contains(b))
        {
            builds.extend(pair);
        }
        builds
    }
}
