//! `formicary report`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use formicary_routing::Registry;

use super::sweep::tell;
use super::{progress, terminal};
use crate::engine::Embedded;
use crate::error::Error;
use crate::output::{RESULT, record, replace_files};
use crate::problem::Problem;
use crate::report::REPORT;
use crate::reproduce::CLAIMS;
use crate::scenario::{Scenario, Source};
use crate::sweep;

#[derive(clap::Args)]
pub struct Args {
    /// Folders of one sweep, or one run's folder
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,

    /// Where the merged sweep or the report goes [default: the first folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Args {
    /// Runs the command.
    pub fn execute(self, registry: &Arc<Registry>) -> Result<(), Error> {
        if let [run] = &self.folders[..]
            && run.join(RESULT).is_file()
        {
            return redraw(run, self.out.as_ref().unwrap_or(run), registry);
        }
        if let Some(paper) = self
            .folders
            .iter()
            .find(|folder| folder.join(CLAIMS).is_file() && !sweep::is_sweep(folder))
        {
            let mend = "name one of the sweeps in it, or run `reproduce` again with the same --out";
            let problem = Problem::new("this is the folder of a whole paper", mend);
            return Err(problem.within(paper.display().to_string()).into());
        }
        let folder: &Path = self.out.as_ref().unwrap_or(&self.folders[0]);
        let is_in_place = self.folders == [folder];
        let results = sweep::merge(&self.folders, Some(folder).filter(|_| !is_in_place))?;
        sweep::publish(folder, &results)?;
        tell(&results, folder)
    }
}

/// The replay needs samples that only the run itself can give, so it is played again.
fn redraw(run: &Path, out: &Path, registry: &Arc<Registry>) -> Result<(), Error> {
    if out != run {
        sweep::check_free(out)?;
    }
    let scenario = Scenario::load(&Source::open(Some(&run.to_string_lossy()))?, &[], registry)?;
    let agents = &mut Embedded::new(registry.clone());
    let again = record(&scenario, agents, Vec::new(), &mut [&mut progress::bar(&scenario.name)])?;
    let stored = std::fs::read_to_string(run.join(RESULT)).unwrap_or_default();
    if !stored.contains(&again.result.digest) {
        let message = format!("its scenario no longer gives the digest in its {RESULT}");
        let problem =
            Problem::new(message, "use the version that ran it, or make a new result with `run`");
        return Err(problem.within(run.display().to_string()).into());
    }
    replace_files(out, &again.report)?;
    terminal::print(format!("The report is {}\n", out.join(REPORT).display()))
}
