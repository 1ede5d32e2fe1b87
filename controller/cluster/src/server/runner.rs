//! The thread that carries out the queue's runs, one after another.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::run_state::fail;
use formicary_driver::drive::{Recorder, drive_recorded};
use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_engine::Agents;
use formicary_engine::metrics::RunResult;
use formicary_proto::v1::run::State;
use formicary_routing::Registry;
use formicary_scenario::Scenario;
use formicary_scenario::emulation::RECORD;

use super::queue::{QueuedRun, RunQueue};
use super::steering::Steering;
use super::{BeginRecording, Limits};
use crate::emulation::{DeviceSpec, OutsideTraffic, Ports};
use crate::pace::Pace;
use crate::remote::{GrpcServer, Options, Remote, Supervisor};
use crate::telemetry::{Probe, Telemetry};

/// How often an idle runner looks for a signal.
const POLL: Duration = Duration::from_millis(100);

pub struct Runner {
    pub server: Arc<GrpcServer>,
    pub ports: Ports,
    pub queue: Arc<RunQueue>,
    pub registry: Arc<Registry>,
    pub limits: Limits,
    pub telemetry: Telemetry,
    pub begin_recording: BeginRecording,
    pub build: &'static str,
}

impl Runner {
    /// Returns once a signal has come.
    pub fn work(&self) {
        while interrupt::check().is_ok() {
            if let Some(queued) = self.queue.next(POLL) {
                self.run_and_record(&queued);
            }
        }
    }

    fn run_and_record(&self, queued: &Arc<QueuedRun>) {
        tracing::info!(run = queued.id, "starting");
        let outcome = catch_unwind(AssertUnwindSafe(|| self.execute(queued)));
        let outcome = outcome.unwrap_or_else(|_| Err(Error::failed("the controller panicked")));
        match outcome {
            Ok(result) => self.queue.end(queued, |run| {
                run.set_state(State::Done);
                (run.time_ns, run.digest) = (run.duration_ns, result.digest);
                (run.sent, run.delivered) = (result.sent, result.delivered);
            }),
            Err(_) if queued.cancelled.load(Relaxed) => {
                self.queue.end(queued, |run| run.set_state(State::Cancelled));
            }
            Err(_) if interrupt::check().is_err() => self.queue.postpone(queued),
            Err(error) => self.queue.end(queued, |run| fail(run, &error)),
        }
    }

    fn execute(&self, queued: &Arc<QueuedRun>) -> Result<RunResult, Error> {
        let (store, id) = (&self.queue.store, queued.id);
        let unusable = |cause| Error::caused_by("cannot use the state folder", cause);
        self.queue.begin(queued).and_then(|()| store.clear_attempt(id)).map_err(unusable)?;
        let mut scenario =
            Scenario::load(&store.source(id).map_err(unusable)?, &[], &self.registry)?;
        scenario.name = queued.run().name;
        self.telemetry.record(id, &scenario, |probe| self.play(queued, &scenario, probe))
    }

    fn play(
        &self,
        queued: &Arc<QueuedRun>,
        scenario: &Scenario,
        probe: &mut Probe<'_>,
    ) -> Result<RunResult, Error> {
        let (store, id) = (&self.queue.store, queued.id);
        let mut recorder = (self.begin_recording)(scenario, &store.result(id), queued.options())?;
        let protocol = scenario.protocol();
        let mut agents = probe.gather(|traceparent| self.gather(queued, protocol, traceparent))?;
        queued.status.send_modify(|run| run.agents = agents.processes() as u32);
        let pace = self.pace(queued, scenario, &*recorder)?;
        let mut steering = Steering::new(queued, store, scenario.clone(), pace);
        let (outcome, mut result) =
            drive_recorded(scenario, &mut agents, &mut *recorder, &mut [probe, &mut steering])?;
        result.build = self.build.to_owned();
        probe.finish(&outcome, &result);
        tracing::info!(run = id, bytes = agents.log_bytes(), "closed the replay log");
        drop(agents);

        recorder.commit(&steering.scenario, &outcome, &result)?;
        Ok(result)
    }

    /// The run's pace, if it has one, once its devices are there.
    fn pace(
        &self,
        queued: &Arc<QueuedRun>,
        scenario: &Scenario,
        recorder: &dyn Recorder,
    ) -> Result<Option<Pace>, Error> {
        let asked = queued.options();
        let Some(devices) = DeviceSpec::of(scenario) else {
            return Ok(asked.speed.map(|speed| Pace::new(speed, asked.max_lag_s)));
        };
        let mut reporter = Reporter { queued: queued.clone(), interrupted: None };
        let ports = self.ports.claim(&devices, self.agent_wait(queued), &mut reporter)?;
        let mut pace = Pace::new(asked.speed.unwrap_or(1.0), asked.max_lag_s);
        pace.connect(
            OutsideTraffic::new(devices, ports, &recorder.draft(RECORD))?,
            Some(self.server.clone()),
        );
        Ok(Some(pace))
    }

    fn agent_wait(&self, queued: &QueuedRun) -> Duration {
        let asked = queued.options().agent_wait_s;
        asked
            .and_then(|wait| Duration::try_from_secs_f64(wait).ok())
            .unwrap_or(self.limits.agent_wait)
    }

    fn gather(
        &self,
        queued: &Arc<QueuedRun>,
        protocol: &str,
        traceparent: String,
    ) -> Result<Remote, Error> {
        let asked = queued.options();
        let recovers = self.limits.recovery && !asked.no_recovery;
        let options = Options {
            timeout: self.limits.agent_timeout,
            wait: self.agent_wait(queued),
            spool: recovers.then(|| self.queue.store.folder(queued.id)),
            traceparent,
        };
        let count = NonZeroUsize::new(asked.agents as usize);
        let reporter = Reporter { queued: queued.clone(), interrupted: None };
        Remote::gather(self.server.clone(), protocol, count, options, Box::new(reporter))
    }
}

/// Tells a run's watchers about its agents. Starting and restarting them is an orchestrator's job.
struct Reporter {
    queued: Arc<QueuedRun>,
    /// The state to go back to when the wait for agents is over.
    interrupted: Option<State>,
}

impl Supervisor for Reporter {
    fn waiting(&mut self, missing: usize) -> Result<(), Error> {
        self.queued.status.send_if_modified(|run| {
            let state = match (missing, run.state()) {
                (0, state) => self.interrupted.take().unwrap_or(state),
                (_, state) => {
                    self.interrupted.get_or_insert(state);
                    State::Waiting
                }
            };
            run.set_state(state);
            std::mem::replace(&mut run.agents_missing, missing as u32) != missing as u32
        });
        Ok(())
    }

    fn lost(&mut self, _agent: &str) -> Result<(), Error> {
        self.queued.status.send_modify(|run| run.agents_lost += 1);
        Ok(())
    }

    fn warn(&self, message: &str) {
        tracing::warn!(run = self.queued.id, "{message}");
    }

    fn check_cancelled(&self) -> Result<(), Error> {
        self.queued.check_cancelled()
    }
}
