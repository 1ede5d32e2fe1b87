//! `formicary sweep`, and the way of running a sweep that `compare` shares.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use formicary_cluster::Client;
use formicary_driver::error::Error;
use formicary_driver::{interrupt, terminal};
use formicary_routing::Registry;
use formicary_study::sweep::{
    self, Definition, Plan, Results, SweepShard, SweepStore, SweepTraces,
};
use formicary_study::trace::{self, TraceFilter};
use formicary_transport::dial::Credentials;

use crate::provenance::BUILD;
use crate::trace_args::TraceArgs;
use crate::{progress, sweep_summary};

#[derive(clap::Args)]
pub struct Args {
    /// A sweep file (`formicary init sweep` writes one)
    file: PathBuf,

    /// Use this many seeds instead of the file's
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    seeds: Option<u64>,

    /// Run only part I of N; `formicary report` merges the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<SweepShard>,

    #[command(flatten)]
    batch: BatchArgs,

    #[command(flatten)]
    trace: TraceArgs,
}

impl Args {
    /// Runs the command.
    pub fn execute(self, registry: &Arc<Registry>) -> Result<(), Error> {
        let mut definition = Definition::open(&self.file, registry)?;
        definition.seeds = self.seeds.unwrap_or(definition.seeds);
        let shard = self.shard.unwrap_or(SweepShard::WHOLE);
        self.batch.run_and_print(&definition, shard, self.trace.filter(), registry)
    }
}

/// Where and how a sweep runs.
#[derive(clap::Args)]
pub struct BatchArgs {
    /// Where the results go [default: a folder under results/, named for the sweep]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

    /// How many runs go on at once [default: one for each core; on a cluster, two for each of
    /// its workers' cores]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,

    /// Run on the cluster that `formicary serve` keeps there
    #[arg(long, value_name = "URL")]
    controller: Option<String>,

    #[command(flatten)]
    credentials: Credentials,
}

impl BatchArgs {
    /// Runs a sweep and prints what it shows.
    pub fn run_and_print(
        &self,
        definition: &Definition,
        shard: SweepShard,
        filter: Option<TraceFilter>,
        registry: &Arc<Registry>,
    ) -> Result<(), Error> {
        let mut plan = Plan::new(definition, registry)?;
        let folder = self.out.clone().unwrap_or_else(|| usual_folder(&plan));
        if let Some(filter) = filter {
            plan.cases.iter().try_for_each(|case| trace::check(&filter, case))?;
            plan.traces = Some(SweepTraces::new(&folder, filter));
        }
        print_results(&self.run(&plan, &folder, shard, registry)?, &folder)
    }

    /// Runs what `folder` lacks of a sweep, and writes its tables and report.
    pub fn run(
        &self,
        plan: &Plan,
        folder: &Path,
        shard: SweepShard,
        registry: &Arc<Registry>,
    ) -> Result<Results, Error> {
        plan.cases[0].format_note.iter().for_each(terminal::note);
        plan.warnings().into_iter().for_each(terminal::warn);
        interrupt::catch();
        let cores = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let (runner, usual_jobs) = match &self.controller {
            Some(url) => sweep::on_cluster(Client::new(url, &self.credentials)?)?,
            None => (sweep::on_this_machine(registry, BUILD), cores),
        };
        let jobs = self.jobs.unwrap_or(usual_jobs);
        let build = self.controller.is_none().then_some(BUILD);
        let repeats = sweep::repeat_other_builds(
            plan,
            folder,
            build,
            jobs,
            &runner,
            &progress::bar(&plan.name),
        )?;
        let mut store = SweepStore::open(folder, plan, shard, BUILD)?;
        if let Some((_, again)) = repeats.first() {
            let (build, count) = (again.made_by(), repeats.len());
            terminal::note(format_args!(
                "formicary {build} repeated {count} of the stored runs exactly"
            ));
        }
        for (case, again) in repeats {
            store.append(case, again.seed, &Ok(again))?;
        }
        if let done @ 1.. = store.results()?.runs.values().flatten().count() {
            terminal::note(format_args!("going on from the {done} runs in {}", folder.display()));
        }
        let results =
            sweep::execute(plan, &mut store, shard, jobs, &runner, &progress::bar(&plan.name));
        if matches!(results, Err(Error::Interrupted)) {
            terminal::note("the same command resumes the sweep");
        }
        let results = results?;
        sweep::check_builds(plan, folder)?;
        sweep::publish(folder, &results)?;
        Ok(results)
    }
}

/// The same sweep finds its folder again, and so resumes; another never does.
pub fn usual_folder(plan: &Plan) -> PathBuf {
    let hash = &plan.layout.fingerprint[..8];
    sweep::default_folder(&plan.name, hash, |folder| SweepStore::holds(folder, plan))
}

/// Prints what a sweep shows, and fails if any of its runs did.
pub fn print_results(results: &Results, folder: &Path) -> Result<(), Error> {
    terminal::print(sweep_summary::describe(results, folder))?;
    results.idle_axes().iter().for_each(terminal::warn);
    check_failures(results)
}

/// Fails if any run did.
pub fn check_failures(results: &Results) -> Result<(), Error> {
    const MOST_LISTED: usize = 10;
    let failures: Vec<_> = results.failures().collect();
    if failures.is_empty() {
        return Ok(());
    }
    let listed = failures[..failures.len().min(MOST_LISTED)].join("\n  ");
    let (failed, all) = (failures.len(), results.runs.len());
    Err(Error::failed(format!(
        "{failed} of {all} runs failed, and the others are kept:\n  {listed}"
    )))
}
