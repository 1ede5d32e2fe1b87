//! One run, from its start to its recorded end, on a thread of its own.

use std::io;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use formicary_driver::drive::{Recorder, drive_recorded};
use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_engine::Agents;
use formicary_engine::metrics::RunResult;
use formicary_proto::v1::run::State;
use formicary_routing::Registry;
use formicary_scenario::Scenario;
use formicary_scenario::emulation::RECORD;

use super::memory::MemoryWatch;
use super::queue::RunQueue;
use super::queued_run::{QueuedRun, Stage, StopReason};
use super::reporter::Reporter;
use super::steering::Steering;
use super::workers::{Slot, SlotOutcome, Workers};
use super::{BeginRecording, Limits};
use crate::emulation::{DeviceSpec, OutsideTraffic, Ports};
use crate::pace::Pace;
use crate::remote::{GrpcServer, Options, Pool, Remote};
use crate::run_state::fail;
use crate::telemetry::{Probe, Roster, Telemetry};

/// How many workers a run may lose. Beyond that, the run is the likely cause.
const WORKER_RETRIES: u32 = 3;

pub struct Runner {
    pub server: Arc<GrpcServer>,
    pub pool: Pool,
    pub workers: Workers,
    pub memory: Arc<MemoryWatch>,
    pub ports: Ports,
    pub queue: Arc<RunQueue>,
    pub registry: Arc<Registry>,
    pub limits: Limits,
    pub telemetry: Telemetry,
    pub begin_recording: BeginRecording,
    pub build: &'static str,
}

impl Runner {
    /// Plays a run in a worker's `slot`, or else on agents, and records how it ended.
    pub fn carry_out(&self, queued: &Arc<QueuedRun>, slot: Option<Slot>) {
        tracing::info!(run = queued.id, "starting");
        let outcome = catch_unwind(AssertUnwindSafe(|| match slot {
            Some(slot) => self.on_worker(queued, slot),
            None => self.on_agents(queued).map(Some),
        }));
        let outcome = outcome.unwrap_or_else(|_| Err(Error::failed("the controller panicked")));
        match (outcome, queued.stop_reason()) {
            (Ok(Some(result)), _) => self.queue.end(queued, |run| {
                run.set_state(State::Done);
                (run.time_ns, run.digest) = (run.duration_ns, result.digest);
                (run.sent, run.delivered) = (result.sent, result.delivered);
            }),
            (_, Some(StopReason::Cancelled)) => {
                self.queue.end(queued, |run| run.set_state(State::Cancelled));
            }
            (_, Some(StopReason::Failed(why))) => {
                self.queue.end(queued, |run| fail(run, &Error::failed(why.clone())));
            }
            (Ok(None), _) => queued.set_stage(Stage::Queued),
            (Err(_), _) if interrupt::check().is_err() => self.queue.postpone(queued),
            (Err(error), _) => self.queue.end(queued, |run| fail(run, &error)),
        }
    }

    /// Gives no result if the worker is lost, and the run is to be played again.
    fn on_worker(&self, queued: &QueuedRun, slot: Slot) -> Result<Option<RunResult>, Error> {
        let (store, id, worker) = (&self.queue.store, queued.id, slot.worker().to_owned());
        queued.update(|run| {
            run.set_state(State::Running);
            run.worker.clone_from(&worker);
            true
        });
        let outcome = match slot.play(queued, store.submission(id).map_err(unusable)?)? {
            SlotOutcome::Done(json) => Ok(json),
            SlotOutcome::Failed(why) => Err(Error::failed(why)),
            SlotOutcome::Lost => return requeue(queued, &worker).map(|()| None),
        };
        self.workers.put(slot);
        self.queue.wake();
        let json = outcome?;
        let result = serde_json::from_slice(&json).map_err(|cause| {
            Error::caused_by(format!("cannot read the result from worker `{worker}`"), cause)
        })?;
        store.clear_attempt(id).and_then(|()| store.keep_figures(id, &json)).map_err(unusable)?;
        Ok(Some(result))
    }

    fn on_agents(&self, queued: &Arc<QueuedRun>) -> Result<RunResult, Error> {
        let (store, id) = (&self.queue.store, queued.id);
        queued.check_cancelled()?;
        let _watched = self.memory.watch(queued)?;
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
        let (protocol, roster) = (scenario.protocol(), Roster::default());
        let reporter = Reporter::of_agents(queued, roster.clone());
        let mut agents = probe.gather(|trace| self.gather(queued, protocol, trace, reporter))?;
        probe.follow_only(roster);
        queued.update(|run| {
            run.agents = agents.processes() as u32;
            true
        });
        queued.set_stage(Stage::Playing);
        self.queue.wake();
        let pace = self.pace(queued, scenario, &*recorder)?;
        let mut steering = Steering::new(queued, &self.queue, scenario.clone(), pace);
        let (outcome, mut result) =
            drive_recorded(scenario, &mut agents, &mut *recorder, &mut [probe, &mut steering])?;
        result.build = self.build.to_owned();
        probe.finish(&outcome, &result);
        tracing::info!(run = id, bytes = agents.log_bytes(), "closed the replay log");
        queued.set_stage(Stage::Finishing);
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
        let mut reporter = Reporter::of_devices(queued);
        let ports = self.ports.claim(&devices, self.agent_wait(queued), &mut reporter)?;
        let mut pace = Pace::new(asked.speed.unwrap_or(1.0), asked.max_lag_s);
        pace.connect(
            OutsideTraffic::new(devices, ports, &recorder.draft(RECORD))?,
            Some(self.server.clone()),
        );
        Ok(Some(pace))
    }

    pub fn agent_wait(&self, queued: &QueuedRun) -> Duration {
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
        reporter: Reporter,
    ) -> Result<Remote, Error> {
        let asked = queued.options();
        let recovers = self.limits.recovery && !asked.no_recovery;
        let options = Options {
            timeout: self.limits.agent_timeout,
            wait: self.agent_wait(queued),
            spool: recovers.then(|| self.queue.store.folder(queued.id)),
            log_limit: self.limits.replay_log_bytes,
            traceparent,
        };
        let count = NonZeroUsize::new(asked.agents as usize);
        Remote::gather(self.server.clone(), protocol, count, options, Box::new(reporter))
    }
}

/// Makes a run whose `worker` is lost look queued again, unless it has lost too many.
fn requeue(queued: &QueuedRun, worker: &str) -> Result<(), Error> {
    let losses = queued.run().agents_lost + 1;
    tracing::warn!(run = queued.id, worker, "lost its worker");
    if losses > WORKER_RETRIES {
        let message = format!("it lost {losses} workers, the last of them `{worker}`");
        return Err(Error::failed_with_help(message, "see the workers' logs"));
    }
    queued.update(|run| {
        run.set_state(State::Queued);
        (run.time_ns, run.agents_lost, run.worker) = (0, losses, String::new());
        true
    });
    Ok(())
}

fn unusable(cause: io::Error) -> Error {
    Error::caused_by("cannot use the state folder", cause)
}
