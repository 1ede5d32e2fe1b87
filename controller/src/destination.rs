//! The arguments that say where a run's result goes, and how it is shown.

use std::path::{Path, PathBuf};

use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_engine::metrics::RunResult;
use formicary_study::output::Folder;

use crate::summary;

#[derive(clap::Args)]
pub struct OutputArgs {
    /// Where the result goes [default: a new folder under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Replace a result that is already in that folder
    #[arg(long, requires = "out")]
    force: bool,

    /// Print result.json instead of the summary
    #[arg(long)]
    json: bool,
}

impl OutputArgs {
    /// The folder for a run of the scenario `name`.
    pub fn folder(&self, name: &str, protocol: &str, seed: u64) -> Result<Folder, Error> {
        Ok(match &self.out {
            Some(path) => Folder::at(path, self.force)?,
            None => Folder::fresh(Path::new("results"), &format!("{name}-{protocol}-seed{seed}"))?,
        })
    }

    /// Prints the result that is at `path`.
    pub fn present(&self, name: &str, result: &RunResult, path: &Path) -> Result<(), Error> {
        if self.json {
            terminal::note(format_args!("the result is in {}", path.display()));
            terminal::print(result.to_json())
        } else {
            terminal::print(summary::describe(name, result, path))
        }
    }
}
