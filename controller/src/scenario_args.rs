//! The arguments by which a command names a scenario and changes it.

use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_routing::protocols::Corridor;
use formicary_routing::{Protocol, Registry};
use formicary_scenario::{Scenario, Source};
use formicary_types::Diagnostic;

use crate::provenance::StoredRun;

/// A scenario with overrides.
#[derive(clap::Args)]
pub struct ScenarioArgs {
    /// A scenario file or a built-in's name (see `formicary scenarios`); with none, `demo` with
    /// the protocol `corridor`
    pub scenario: Option<String>,

    /// Use this protocol (see `formicary protocols`)
    #[arg(long, value_name = "NAME")]
    pub protocol: Option<String>,

    /// Use this seed
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,

    /// Override scenario keys, as in radio.range=300
    #[arg(long, value_name = "KEY=VALUE", num_args = 1..)]
    pub set: Vec<String>,
}

impl ScenarioArgs {
    /// Loads the scenario, and tells the user of its warnings.
    pub fn load(&self, registry: &Registry) -> Result<Scenario, Error> {
        let loaded = Scenario::load(&self.source()?, &self.overrides_for(registry), registry);
        let scenario =
            loaded.map_err(|problems| Vec::from_iter(problems.into_iter().map(as_typed)))?;
        scenario.warnings.iter().for_each(terminal::warn);
        scenario.format_note.iter().for_each(terminal::note);
        Ok(scenario)
    }

    /// Opens the scenario.
    pub fn source(&self) -> Result<Source, Error> {
        Ok(Source::open(self.split().0)?)
    }

    /// The result that the scenario should repeat: that of a run's folder, with no overrides.
    pub fn stored_run(&self) -> Option<StoredRun> {
        StoredRun::beside(self.split().0.filter(|_| self.overrides().is_empty())?.as_ref())
    }

    /// What all the flags change, as `KEY=VALUE`.
    pub fn overrides(&self) -> Vec<String> {
        let protocol = self.protocol.iter().map(|name| format!("protocol.name={name:?}"));
        let seed = self.seed.iter().map(|seed| format!("seed={seed}"));
        self.split().1.iter().cloned().chain(protocol).chain(seed).collect()
    }

    /// With no scenario named and no word on protocols, the demo runs our own.
    fn overrides_for(&self, registry: &Registry) -> Vec<String> {
        let mut overrides = self.overrides();
        let names_protocol =
            overrides.iter().any(|it| it.trim_start().to_lowercase().starts_with("protocol"));
        if self.split().0.is_none() && !names_protocol && registry.get(Corridor::NAME).is_some() {
            overrides.push(format!("protocol.name={}", Corridor::NAME));
        }
        overrides
    }

    fn split(&self) -> (Option<&str>, &[String]) {
        split(self.scenario.as_deref(), &self.set)
    }
}

/// The scenario's name and the assignments. `--set` takes many values, so a name that follows
/// them ends up among them.
pub fn split<'a>(scenario: Option<&'a str>, set: &'a [String]) -> (Option<&'a str>, &'a [String]) {
    match (scenario, set) {
        (None, [set @ .., last]) if !set.is_empty() && !last.contains('=') => (Some(last), set),
        given => given,
    }
}

/// Points errors at `--protocol`, and not the override that stands for it.
fn as_typed(problem: Diagnostic) -> Diagnostic {
    match problem.origin() {
        Some(flag) if flag.starts_with("--set protocol.name=\"") => problem.within("--protocol"),
        _ => problem,
    }
}

/// Reads a flag's value as a time within the longest run.
pub fn time(text: &str) -> Result<formicary_types::Span, String> {
    let most = formicary_scenario::MAX_DURATION_SECONDS;
    match formicary_scenario::config::parse_quantity(text, "s")
        .map_err(|error| error.to_string())?
    {
        seconds if (0.0..=most).contains(&seconds) => {
            Ok(formicary_types::Span::from_secs_f64(seconds))
        }
        _ => Err(format!("use a time from 0 s to {most} s")),
    }
}
