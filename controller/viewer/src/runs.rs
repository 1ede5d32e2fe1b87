//! What the map needs of a run, wherever that is carried out.

use std::sync::Arc;

use formicary_driver::error::Error;
use formicary_scenario::Scenario;
use formicary_types::{Diagnostic, SimTime};
use serde::Deserialize;
use serde_json::Value;

/// The runs that one viewer shows. Where there is only one, its number is ignored.
pub trait Runs: Send + Sync {
    /// How far a run has come.
    fn progress(&self, run: u64) -> Result<Progress, Error>;

    /// Has a run carry out `command`.
    fn steer(&self, run: u64, command: Command) -> Result<(), Error>;

    /// The controller that keeps the runs, if one does.
    fn controller(&self) -> Option<&dyn Controller> {
        None
    }
}

/// What only a controller can do. Answers are JSON for the page.
pub trait Controller {
    /// Its runs, agents and machines.
    fn overview(&self) -> Result<Value, Error>;

    /// Checks a scenario, and queues a run of it.
    fn submit(&self, submission: Submission) -> Result<Value, Error>;

    /// Ends a run.
    fn cancel(&self, run: u64) -> Result<(), Error>;
}

/// A scenario from the page.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Submission {
    pub name: String,
    pub text: String,
    /// In the place of the scenario's own.
    pub protocol: Option<String>,
    pub speed: Option<f64>,
    pub paused: bool,
    pub only_check: bool,
}

/// A run at one moment.
#[derive(Clone)]
pub struct Progress {
    /// With every intervention before `now`.
    pub scenario: Arc<Scenario>,
    pub now: SimTime,
    /// A state of the gRPC API, in lower case.
    pub state: String,
    /// Virtual seconds for each second of the wall clock, if it is paced.
    pub speed: Option<f64>,
    /// What the page says beside the state.
    pub remark: String,
}

/// What a page can ask of a run. Nodes go by their names.
#[derive(Debug, Deserialize)]
#[serde(tag = "action", rename_all = "lowercase")]
pub enum Command {
    Pause,
    Resume,
    Step { seconds: f64 },
    Speed { speed: Option<f64> },
    Down { node: String },
    Up { node: String },
    Move { node: String, x: f64, y: f64 },
    Flow { source: String, destination: String },
}

/// A run whose result has been written.
pub struct FinishedRun(Progress);

impl FinishedRun {
    /// The run of `scenario`, to its end.
    pub fn new(scenario: Scenario) -> Self {
        Self(Progress {
            now: SimTime::ZERO + scenario.settings.duration,
            scenario: Arc::new(scenario),
            state: "done".to_owned(),
            speed: None,
            remark: String::new(),
        })
    }
}

impl Runs for FinishedRun {
    fn progress(&self, _run: u64) -> Result<Progress, Error> {
        Ok(self.0.clone())
    }

    fn steer(&self, _run: u64, _command: Command) -> Result<(), Error> {
        Err(already_over())
    }
}

/// Why a run takes no more commands.
pub fn already_over() -> Error {
    Diagnostic::new("this run is over", "`formicary run DIR --ui` starts it again").into()
}
