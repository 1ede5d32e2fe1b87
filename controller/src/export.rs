//! `formicary export`: a scenario's movement and flows, for another simulator to play.

use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use formicary_driver::error::Error;
use formicary_driver::{interrupt, terminal};
use formicary_routing::Registry;
use formicary_scenario::export::Export;
use formicary_types::Diagnostic;

use crate::scenario_args::ScenarioArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,

    /// The folder for moves.ns2, moves.csv, flows.csv and case.json
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Replace those files if the folder has them already
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn execute(self, registry: &Registry) -> Result<(), Error> {
        let scenario = self.scenario.load(registry)?;
        let names = Export::FILES.map(|(name, _)| name);
        let taken = names.iter().map(|name| self.out.join(name)).find(|path| path.exists());
        if let Some(path) = taken.filter(|_| !self.force) {
            let problem =
                Diagnostic::new("it exists already", "choose another --out, or add --force");
            return Err(problem.within(path.to_string_lossy()).into());
        }
        let export = Export::scan(&scenario)?;
        interrupt::catch();
        let created = fs::create_dir_all(&self.out).and_then(|()| tempfile::tempdir_in(&self.out));
        let draft = created.map_err(|cause| {
            Diagnostic::new("cannot write there", "choose another --out")
                .caused_by(cause)
                .within(self.out.to_string_lossy())
        })?;
        self.write(&export, draft.path())?;
        export.caveats().iter().for_each(terminal::warn);
        terminal::print(format!("Wrote {} in {}\n", names.join(", "), self.out.display()))
    }

    /// No file takes its place until all are on the disk.
    fn write(&self, export: &Export, draft: &Path) -> Result<(), Error> {
        let failed = |cause: io::Error| Error::writing(&self.out, cause);
        for (name, write) in Export::FILES {
            let mut file = BufWriter::new(File::create(draft.join(name)).map_err(failed)?);
            write(export, &mut file)
                .and_then(|()| file.into_inner()?.sync_all())
                .map_err(failed)?;
            interrupt::check()?;
        }
        let put_in_place =
            |&(name, _): &(&str, _)| fs::rename(draft.join(name), self.out.join(name));
        Export::FILES.iter().try_for_each(put_in_place).map_err(failed)
    }
}
