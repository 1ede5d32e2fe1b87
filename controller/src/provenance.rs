//! Which build this is, and whether it repeats what another has stored.

use std::fs;
use std::path::{Path, PathBuf};

use formicary_driver::terminal;
use formicary_engine::metrics::{RESULT_FILE, RunResult};
use formicary_scenario::SCENARIO_FILE;
use formicary_types::Diagnostic;

/// The version with the commit or a hash of the sources, from this crate's build script.
pub const BUILD: &str = env!("FORMICARY_BUILD");

/// The result in a run's folder.
pub struct StoredRun {
    path: PathBuf,
    result: RunResult,
}

impl StoredRun {
    /// The result that goes with `scenario`, if that is a run's folder or the scenario in one.
    pub fn beside(scenario: &Path) -> Option<Self> {
        let folder = if scenario.ends_with(SCENARIO_FILE) { scenario.parent()? } else { scenario };
        let path = folder.join(RESULT_FILE);
        let bytes = fs::read(&path).ok().filter(|_| folder.join(SCENARIO_FILE).is_file())?;
        match serde_json::from_slice::<RunResult>(&bytes) {
            Ok(result) if !result.digest.is_empty() => Some(Self { path, result }),
            _ => {
                let message = "it holds no readable result, so this run is not checked against it";
                let problem = Diagnostic::new(message, "restore the file, or remove it");
                terminal::warn(problem.within(path.display().to_string()));
                None
            }
        }
    }

    /// Warns unless the `digest` that `build` gave is the stored one.
    pub fn compare(&self, digest: &str, build: &str) {
        let (stored, maker) = (&self.result.digest, self.result.made_by());
        if stored == digest {
            return;
        }
        let message = format!("this is not the stored run: its digest is {digest}, not {stored}");
        let help = match maker == build {
            true => "the build is the same, so look for a change in the folder's scenario or \
                     inputs, or in a protocol of your own"
                .to_owned(),
            false => format!(
                "formicary {maker} stored it, and this is {build}; if the folder is unchanged, \
                 see \"Corrected results\" in the changelog"
            ),
        };
        terminal::warn(Diagnostic::new(message, help).within(self.path.display().to_string()));
    }
}
