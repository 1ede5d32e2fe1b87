//! A paper, and from its sweep files to what can run.

use std::path::{Path, PathBuf};

use formicary_driver::error::Error;
use formicary_routing::Registry;
use formicary_types::Diagnostic;

use super::claim::Claim;
use super::{Evidence, PAPERS, ProbeRunner};
use crate::report::Page;
use crate::sweep::{Definition, Plan};

/// All that it takes to reproduce one paper.
pub struct Paper {
    /// Its first author, as commands take it.
    pub name: &'static str,
    /// As they are cited.
    pub authors: &'static str,
    /// As it is cited.
    pub title: &'static str,
    /// Its sweeps.
    pub experiments: &'static [Experiment],
    /// Takes the readings that the sweeps cannot give.
    pub probe: fn(&mut ProbeRunner<'_>) -> Result<(), Error>,
    /// A claim's id is the paper's name and its place here, counted from 1.
    pub claims: &'static [Claim],
    /// The numbers of the claims whose checks only show that our code does what we wrote.
    pub restated: &'static [usize],
    /// Redraws its figures and tables.
    pub draw: fn(&Evidence, &mut Page),
}

/// One sweep file.
pub struct Experiment {
    /// Of the file, and of its folder in the result.
    pub name: &'static str,
    pub text: &'static str,
    /// The seeds, settings and axes that replace the file's in a quick run, written as there.
    pub quick: &'static str,
}

/// The experiment in `papers/PAPER/NAME.toml`.
macro_rules! experiment {
    ($paper:literal / $name:literal, quick: $quick:expr) => {
        $crate::reproduce::paper::Experiment {
            name: $name,
            text: include_str!(concat!(
                env!("CARGO_MANIFEST_DIR"),
                "/papers/",
                $paper,
                "/",
                $name,
                ".toml"
            )),
            quick: $quick,
        }
    };
}
pub(super) use experiment;

/// Which version of a paper's sweeps is run.
#[derive(Clone, Copy)]
pub enum Extent<'a> {
    /// At the paper's sizes.
    Full,
    /// Cut short.
    Quick,
    /// The user's own, in this folder.
    Edited(&'a Path),
}

impl Paper {
    /// The paper of this first author.
    pub fn named(name: &str) -> Option<&'static Self> {
        PAPERS.iter().find(|paper| paper.name == name)
    }

    /// Loads and checks every sweep, so that none fails after hours of the others.
    pub fn plans(
        &self,
        extent: Extent<'_>,
        seeds: Option<u64>,
        registry: &Registry,
    ) -> Result<Vec<Plan>, Vec<Diagnostic>> {
        let plan = |experiment: &Experiment| {
            let built_in = |text: &str| {
                Definition::builtin(&experiment.path(Path::new(self.name)), text, registry)
            };
            let mut definition = match extent {
                Extent::Full => built_in(experiment.text)?,
                Extent::Quick => {
                    let changes = built_in(&format!("scenario = {{}}\n{}", experiment.quick))?;
                    cut_down(built_in(experiment.text)?, changes)
                }
                Extent::Edited(folder) => self.open(&experiment.path(folder), registry)?,
            };
            definition.seeds = seeds.unwrap_or(definition.seeds);
            Plan::new(&definition, registry)
        };
        self.experiments.iter().map(plan).collect()
    }

    fn open(&self, path: &Path, registry: &Registry) -> Result<Definition, Vec<Diagnostic>> {
        if path.exists() {
            return Definition::open(path, registry);
        }
        let help = format!("name the folder that `formicary init {}` writes", self.name);
        Err(vec![Diagnostic::new("there is no such file", help).within(path.to_string_lossy())])
    }

    /// How a run differs from the paper's experiments as we have them.
    pub fn caveats(&self, extent: Extent<'_>, seeds: Option<u64>) -> Vec<String> {
        let changed = match extent {
            Extent::Full => None,
            Extent::Quick => Some(
                "This is a quick run, with fewer seeds and points or shorter runs than the \
                 paper's. Its verdicts are a first look."
                    .to_owned(),
            ),
            Extent::Edited(folder) => Some(format!(
                "The sweeps are those in {}, which may differ from the paper's.",
                folder.display()
            )),
        };
        let seeded = seeds.map(|seeds| format!("The number of seeds is {seeds} in every sweep."));
        changed.into_iter().chain(seeded).collect()
    }
}

impl Experiment {
    /// Its file in `folder`.
    pub fn path(&self, folder: &Path) -> PathBuf {
        folder.join(format!("{}.toml", self.name))
    }
}

fn cut_down(mut full: Definition, changes: Definition) -> Definition {
    full.seeds = changes.seeds;
    full.set.extend(changes.set);
    for axis in changes.vary {
        let same = full.vary.iter_mut().find(|other| other.key == axis.key);
        *same.expect("a quick run shortens only axes that its sweep has") = axis;
    }
    full
}
