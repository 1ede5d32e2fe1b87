//! `formicary report`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use formicary_driver::drive::drive;
use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_engine::Embedded;
use formicary_engine::metrics::RESULT_FILE;
use formicary_routing::Registry;
use formicary_scenario::{Scenario, Source};
use formicary_study::output::replace_files;
use formicary_study::report::{REPORT, Replay, run_report};
use formicary_study::reproduce::CLAIMS;
use formicary_study::sweep::{self, Definition, Plan};
use formicary_types::Diagnostic;

use crate::progress;
use crate::sweep::{print_results, usual_folder};

#[derive(clap::Args)]
pub struct Args {
    /// Folders of one sweep, or one run's folder. A sweep file among them gives the title and the
    /// `plots`; alone, it stands for its folder under results/
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,

    /// Where the merged sweep or the report goes [default: the first folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Args {
    /// Runs the command.
    pub fn execute(mut self, registry: &Arc<Registry>) -> Result<(), Error> {
        let definition = self.take_sweep_file(registry)?;
        if let [run] = &self.folders[..]
            && run.join(RESULT_FILE).is_file()
        {
            return redraw(run, self.out.as_ref().unwrap_or(run), registry);
        }
        if let Some(paper) = self
            .folders
            .iter()
            .find(|folder| folder.join(CLAIMS).is_file() && !sweep::is_sweep(folder))
        {
            let help = "name one of the sweeps in it, or run `reproduce` again with the same --out";
            let problem = Diagnostic::new("this is the folder of a whole paper", help);
            return Err(problem.within(paper.display().to_string()).into());
        }
        let folder: &Path = self.out.as_ref().unwrap_or(&self.folders[0]);
        let is_in_place = self.folders == [folder];
        let mut results = sweep::merge(&self.folders, Some(folder).filter(|_| !is_in_place))?;
        definition.map_or(Ok(()), |it| sweep::restyle(folder, &mut results.layout, &it))?;
        sweep::publish(folder, &results)?;
        print_results(&results, folder)
    }

    /// Reads a sweep file that is among the folders. If it is alone, its own folder takes its place.
    fn take_sweep_file(&mut self, registry: &Registry) -> Result<Option<Definition>, Error> {
        let is_toml = |path: &PathBuf| path.extension().is_some_and(|ending| ending == "toml");
        let Some(place) = self.folders.iter().position(|it| is_toml(it) && !it.is_dir()) else {
            return Ok(None);
        };
        let file = self.folders.remove(place);
        let definition = Definition::open(&file, registry)?;
        if self.folders.is_empty() {
            let folder = usual_folder(&Plan::new(&definition, registry)?);
            if !sweep::is_sweep(&folder) {
                let help = "run it with `formicary sweep`, or name its folder too";
                let problem = Diagnostic::new("this sweep has no folder under results/", help);
                return Err(problem.within(file.display().to_string()).into());
            }
            self.folders.push(folder);
        }
        Ok(Some(definition))
    }
}

/// The replay needs samples that only the run itself can give, so it is played again.
fn redraw(run: &Path, out: &Path, registry: &Arc<Registry>) -> Result<(), Error> {
    if out != run {
        sweep::check_free(out)?;
    }
    let scenario = Scenario::load(&Source::open(Some(&run.to_string_lossy()))?, &[], registry)?;
    let agents = &mut Embedded::new(registry.clone());
    let (mut replay, mut bar) =
        (Replay::new(&scenario), progress::Progress(progress::bar(&scenario.name)));
    let (outcome, result) = drive(
        &scenario,
        agents,
        vec![&mut replay.packet_paths],
        &mut [&mut bar, &mut replay.snapshots],
    )?;
    drop(bar);
    let stored = std::fs::read_to_string(run.join(RESULT_FILE)).unwrap_or_default();
    if !stored.contains(&result.digest) {
        let message = format!("its scenario no longer gives the digest in its {RESULT_FILE}");
        let problem = Diagnostic::new(
            message,
            "use the version that ran it, or make a new result with `run`",
        );
        return Err(problem.within(run.display().to_string()).into());
    }
    replace_files(out, &run_report(&scenario.name, &outcome, &result, replay))?;
    terminal::print(format!("The report is {}\n", out.join(REPORT).display()))
}
