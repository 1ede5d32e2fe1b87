//! The runs of a controller, reached through its gRPC API like any other client's.

use std::sync::{Arc, Mutex, PoisonError};

use formicary_cluster::{Client, state_name};
use formicary_driver::error::Error;
use formicary_proto::v1;
use formicary_proto::v1::change_node_request::Change;
use formicary_proto::v1::run::State;
use formicary_routing::Registry;
use formicary_scenario::{Files, SCENARIO_FILE, Scenario, Source};
use formicary_types::{Diagnostic, SimTime, Span};
use serde_json::Value;

use crate::overview;
use crate::runs::{Command, Controller, Progress, Runs, Submission};

const MOST_SCENARIOS_KEPT: usize = 6;

/// What tells a run's scenario from any other, and from its own earlier forms.
type Revision = (u64, String, u32, bool);

/// All runs of a controller.
pub struct ClusterRuns {
    client: Client,
    registry: Arc<Registry>,
    dashboard: Option<String>,
    /// The newest is last.
    scenarios: Mutex<Vec<(Revision, Arc<Scenario>)>>,
}

impl ClusterRuns {
    /// The page links to `dashboard`.
    pub fn new(client: Client, registry: Arc<Registry>, dashboard: Option<String>) -> Self {
        Self { client, registry, dashboard, scenarios: Mutex::default() }
    }

    /// Asked for after `run` was, so it lacks no intervention before that run's time.
    fn scenario(&self, run: &v1::Run) -> Result<Arc<Scenario>, Error> {
        let revision = (run.id, run.uid.clone(), run.interventions, run.state() == State::Done);
        let kept = || self.scenarios.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, scenario)) = kept().iter().find(|(its, _)| *its == revision) {
            return Ok(scenario.clone());
        }
        let (request, mut files) = (v1::RunRequest { run: run.id }, Files::new());
        let keep = |chunk: v1::FileChunk| {
            files.entry(chunk.path).or_default().extend(chunk.data);
            Ok(())
        };
        self.client.each(async |api| api.get_scenario(request).await, keep)?;
        let toml = files.remove(SCENARIO_FILE).unwrap_or_default();
        let source = Source::packed(String::from_utf8_lossy(&toml).into_owned(), files);
        let mut scenario = Scenario::load(&source, &[], &self.registry)?;
        if scenario.settings.emulation.is_live() {
            let problem = "the map cannot follow the packets of real programs as they come";
            return Err(Diagnostic::new(problem, "open this run once it is done").into());
        }
        scenario.name.clone_from(&run.name);
        let (scenario, mut kept) = (Arc::new(scenario), kept());
        kept.retain(|((id, ..), _)| *id != run.id);
        if kept.len() == MOST_SCENARIOS_KEPT {
            kept.remove(0);
        }
        kept.push((revision, scenario.clone()));
        Ok(scenario)
    }

    fn step(&self, run: u64, span: Span) -> Result<v1::Run, Error> {
        let request = v1::StepRunRequest { run, span_ns: span.as_nanos() };
        self.client.call(async |api| api.step_run(request).await)
    }

    fn change(&self, run: u64, node: String, change: Change) -> Result<v1::Run, Error> {
        let request = v1::ChangeNodeRequest { run, node, change: Some(change) };
        let changed = self.client.call(async |api| api.change_node(request).await)?;
        match changed.state() {
            // Nothing at its time has happened yet, so it would not show the change.
            State::Paused => self.step(run, Span::from_nanos(1)),
            _ => Ok(changed),
        }
    }
}

impl Runs for ClusterRuns {
    fn progress(&self, run: u64) -> Result<Progress, Error> {
        let run = self.client.find(run)?;
        Ok(Progress {
            scenario: self.scenario(&run)?,
            now: SimTime::from_nanos(run.time_ns),
            state: state_name(&run),
            speed: run.speed,
            remark: overview::remark(&run),
        })
    }

    fn steer(&self, run: u64, command: Command) -> Result<(), Error> {
        let (client, named, nothing) = (&self.client, v1::RunRequest { run }, v1::Nothing {});
        let answer = match command {
            Command::Pause => client.call(async |api| api.pause_run(named).await),
            Command::Resume => client.call(async |api| api.resume_run(named).await),
            Command::Step { seconds } => self.step(run, Span::from_secs_f64(seconds)),
            Command::Speed { speed } => {
                client.call(async |api| api.set_speed(v1::SetSpeedRequest { run, speed }).await)
            }
            Command::Down { node } => self.change(run, node, Change::Down(nothing)),
            Command::Up { node } => self.change(run, node, Change::Up(nothing)),
            Command::Move { node, x, y } => {
                self.change(run, node, Change::MoveTo(v1::Vector { x, y, z: 0.0 }))
            }
            Command::Flow { source, destination } => {
                let request = v1::StartFlowRequest { run, source, destination };
                client.call(async |api| api.start_flow(request).await)
            }
        };
        answer.map(drop)
    }

    fn controller(&self) -> Option<&dyn Controller> {
        Some(self)
    }
}

impl Controller for ClusterRuns {
    fn overview(&self) -> Result<Value, Error> {
        overview::of(&self.client, self.dashboard.as_deref())
    }

    fn submit(&self, submission: Submission) -> Result<Value, Error> {
        let Submission { name, text, protocol, speed, paused, only_check } = submission;
        let choice = Vec::from_iter(protocol.map(|name| format!("protocol.name={name:?}")));
        // Packed, so that a pasted scenario can name no file of this machine.
        let source = Source::packed(text, Files::new());
        let mut scenario = Scenario::load(&source, &choice, &self.registry)?;
        scenario.name = name;
        let options = v1::RunOptions { speed, paused, ..Default::default() };
        let run = (!only_check).then(|| self.client.submit(&scenario, options)).transpose()?;
        let warnings: Vec<_> = scenario.warnings.iter().map(overview::diagnostic).collect();
        Ok(serde_json::json!({ "run": run.map(|run| run.id), "warnings": warnings }))
    }

    fn cancel(&self, run: u64) -> Result<(), Error> {
        self.client.call(async |api| api.cancel_run(v1::RunRequest { run }).await).map(drop)
    }
}
