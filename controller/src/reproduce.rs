//! `formicary reproduce`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_routing::Registry;
use formicary_study::output::replace_files;
use formicary_study::reproduce::{self, Conclusion, Evidence, Extent, PAPERS, Paper, ProbeRunner};
use formicary_study::sweep::{Plan, SweepShard, SweepStore, default_folder};
use formicary_types::Diagnostic;

use crate::sweep::{BatchArgs, check_failures};

#[derive(clap::Args)]
pub struct Args {
    /// The paper, by its first author
    #[arg(value_parser = papers())]
    paper: &'static Paper,

    /// Take under a minute, with fewer seeds and points and shorter runs
    #[arg(long)]
    quick: bool,

    /// Use this many seeds in every sweep
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    seeds: Option<u64>,

    /// Take the sweep files from this folder (`formicary init PAPER` writes them)
    #[arg(long, value_name = "DIR", conflicts_with = "quick")]
    from: Option<PathBuf>,

    #[command(flatten)]
    batch: BatchArgs,
}

fn papers() -> impl TypedValueParser<Value = &'static Paper> {
    let names = PAPERS.iter().map(|paper| PossibleValue::new(paper.name).help(paper.title));
    PossibleValuesParser::new(names).try_map(|name| Paper::named(&name).ok_or("no such paper"))
}

impl Args {
    /// Runs the command.
    pub fn execute(self, registry: &Arc<Registry>) -> Result<(), Error> {
        let extent = match &self.from {
            Some(folder) => Extent::Edited(folder),
            None if self.quick => Extent::Quick,
            None => Extent::Full,
        };
        let plans = self.paper.plans(extent, self.seeds, registry)?;
        let folder = self.batch.out.clone().unwrap_or_else(|| self.default_folder(&plans));
        check_free(&folder, &plans)?;
        let caveats = self.paper.caveats(extent, self.seeds);
        caveats.iter().for_each(terminal::note);

        let mut evidence = Evidence::default();
        for plan in &plans {
            let runs = plan.layout.cases() * plan.layout.seeds.len();
            terminal::note(format_args!("{}: {runs} runs", plan.layout.title));
            let results =
                self.batch.run(plan, &folder.join(&plan.name), SweepShard::WHOLE, registry)?;
            evidence.sweeps.push((plan.name.clone(), results));
        }
        (self.paper.probe)(&mut ProbeRunner::new(registry, &mut evidence))?;

        let conclusion =
            Conclusion::new(self.paper, &evidence, caveats).edited(self.from.is_some());
        replace_files(&folder, &conclusion.files())?;
        terminal::print(conclusion.describe(&folder))?;
        evidence.sweeps.iter().try_for_each(|(_, results)| check_failures(results))
    }

    /// The same sweeps find their folder again, and so resume; others never do.
    fn default_folder(&self, plans: &[Plan]) -> PathBuf {
        let prints: String = plans.iter().map(|plan| plan.layout.fingerprint.as_str()).collect();
        let hash = xxhash_rust::xxh3::xxh3_64(prints.as_bytes()) >> 32;
        let holds = |folder: &Path| {
            let mut begun = plans.iter().filter(|plan| folder.join(&plan.name).exists()).peekable();
            begun.peek().is_some()
                && begun.all(|plan| SweepStore::holds(&folder.join(&plan.name), plan))
        };
        default_folder(self.paper.name, &format!("{hash:08x}"), holds)
    }
}

/// Refuses, before anything runs, a folder whose results are of something else: a run, a sweep,
/// another paper or other settings.
fn check_free(folder: &Path, plans: &[Plan]) -> Result<(), Diagnostic> {
    let is_ours = plans.iter().all(|plan| folder.join(&plan.name).exists());
    let outputs = [formicary_study::report::REPORT, reproduce::CLAIMS];
    if let Some(name) = outputs.iter().find(|name| !is_ours && folder.join(name).exists()) {
        let message = format!("{} already holds another report's {name}", folder.display());
        return Err(Diagnostic::new(message, "name another folder with --out"));
    }
    plans.iter().try_for_each(|plan| SweepStore::check(&folder.join(&plan.name), plan))
}
