//! The runs that have yet to end. Those that have ended are on disk alone.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use formicary_driver::error::Error;
use formicary_proto::v1::run::State;
use formicary_proto::{status_with, v1};
use formicary_scenario::Scenario;
use formicary_types::Diagnostic;
use tonic::{Code, Status};

use super::lock;
use super::queued_run::{MAX_CRASHES, QueuedRun, Stage, StopReason};
use super::store::{RunRecord, StateStore};
use crate::remote::random_token;
use crate::run_state::{QUEUE_IS_FULL, fail, failure_of, has_ended, state_name};

pub struct RunQueue {
    pub store: StateStore,
    capacity: usize,
    /// Held while a run is written to disk, so that runs queue in the order of their numbers.
    last_id: Mutex<u64>,
    state: Mutex<QueueState>,
    changed: Condvar,
}

#[derive(Default)]
struct QueueState {
    /// Oldest first.
    unfinished: Vec<Arc<QueuedRun>>,
    /// Runs that have ended, and whose records the disk has yet to take.
    unstored: BTreeMap<u64, RunRecord>,
    latest: u64,
    has_changed: bool,
}

/// A run, wherever it is kept.
pub enum RunLookup {
    Unfinished(Arc<QueuedRun>),
    Ended(Box<v1::Run>),
}

impl RunLookup {
    pub fn run(self) -> v1::Run {
        match self {
            Self::Unfinished(queued) => queued.run(),
            Self::Ended(run) => *run,
        }
    }
}

impl RunQueue {
    /// Queues again the runs that `store` holds unfinished.
    pub fn restore(store: StateStore, capacity: usize) -> io::Result<Self> {
        let mut state = QueueState::default();
        for id in store.ids()? {
            let record = store.record(id).inspect_err(|cause| {
                tracing::warn!(run = id, %cause, "left out, as its record is damaged");
            });
            let Ok(Some(mut record)) = record else { continue };
            state.latest = id;
            if has_ended(&record.run) {
                continue;
            }
            if record.crashes < MAX_CRASHES {
                tracing::info!(run = id, "queued again, as it did not finish");
                state.unfinished.push(QueuedRun::new(record));
            } else {
                let message = format!("the controller died {MAX_CRASHES} times during it");
                fail(&mut record.run, &Error::failed(message));
                state.unstored.insert(id, record);
            }
        }
        let (last_id, state) = (Mutex::new(store.last_id()?), Mutex::new(state));
        Ok(Self { store, capacity, last_id, state, changed: Condvar::new() })
    }

    pub fn check_room(&self) -> Result<(), Status> {
        if lock(&self.state).unfinished.len() < self.capacity {
            return Ok(());
        }
        Err(Status::resource_exhausted(format!(
            "{QUEUE_IS_FULL}, with {} runs; wait for one, cancel one, or raise --max-queue",
            self.capacity
        )))
    }

    /// Once this returns, the run outlasts the controller.
    pub fn accept(&self, scenario: &Scenario, options: v1::RunOptions) -> Result<v1::Run, Status> {
        let nodes = scenario.world().names.len() as u32;
        let mut uid = random_token().map_err(|error| Status::internal(error.to_string()))?;
        uid.truncate(32);
        let mut last_id = lock(&self.last_id);
        if options.demo && *last_id > 0 {
            return Err(Status::already_exists("this controller has had a run, and needs no demo"));
        }
        self.check_room()?;
        let settings = &scenario.settings;
        let run = v1::Run {
            id: *last_id + 1,
            uid,
            name: scenario.name.clone(),
            state: State::Queued.into(),
            protocol: settings.protocol.name.clone(),
            seed: settings.seed,
            nodes,
            duration_ns: settings.duration.as_nanos(),
            ..Default::default()
        };
        let has_devices = settings.emulation.is_live();
        let record = RunRecord { run: run.clone(), options, has_devices, ..Default::default() };
        self.store.accept(&record, scenario).map_err(storage_failure)?;
        *last_id = run.id;
        for demo in self.runs().iter().filter(|other| other.options().demo) {
            tracing::info!(run = demo.id, "the demo gives way");
            self.cancel(demo);
        }
        self.change(|state| {
            state.unfinished.push(QueuedRun::new(record));
            state.latest = run.id;
        });
        Ok(run)
    }

    /// The unfinished runs, oldest first.
    pub fn runs(&self) -> Vec<Arc<QueuedRun>> {
        lock(&self.state).unfinished.clone()
    }

    /// Their statuses.
    pub fn unfinished(&self) -> Vec<v1::Run> {
        self.runs().iter().map(|queued| queued.run()).collect()
    }

    pub fn is_first(&self, queued: &QueuedRun) -> bool {
        lock(&self.state).unfinished.first().is_some_and(|first| first.id == queued.id)
    }

    /// The run of this number; for 0, the one in progress, or else the latest.
    pub fn find(&self, id: u64) -> Result<RunLookup, Status> {
        let state = lock(&self.state);
        let id = if id == 0 { state.current()? } else { id };
        if let Some(queued) = state.unfinished.iter().find(|queued| queued.id == id) {
            return Ok(RunLookup::Unfinished(queued.clone()));
        }
        let unstored = state.unstored.get(&id).cloned();
        drop(state);
        let record = unstored.map_or_else(|| self.store.record(id), |record| Ok(Some(record)));
        match record.map_err(storage_failure)? {
            Some(record) => Ok(RunLookup::Ended(Box::new(record.run))),
            None if id == 0 => Err(Status::not_found("this controller has had no run yet")),
            None => Err(Status::not_found(format!("there is no run {id}"))),
        }
    }

    /// As [`RunQueue::find`], for a run that must not have ended.
    pub fn queued(&self, id: u64) -> Result<Arc<QueuedRun>, Status> {
        match self.find(id)? {
            RunLookup::Unfinished(queued) => Ok(queued),
            RunLookup::Ended(run) => Err(wrong_state(&run)),
        }
    }

    /// Ends a queued run at once, and asks one in progress to end. No restart brings it back.
    pub fn cancel(&self, queued: &QueuedRun) {
        queued.stop(StopReason::Cancelled);
        if queued.stage() == Stage::Queued {
            self.end(queued, |run| run.set_state(State::Cancelled));
        } else {
            self.remember(queued, |record| record.run.set_state(State::Cancelled));
        }
    }

    /// Says that a queued run may now be able to start.
    pub fn wake(&self) {
        self.change(|_| {});
    }

    /// Returns when anything has changed since the last call, or else after `max_wait`.
    pub fn await_change(&self, max_wait: Duration) {
        let is_quiet = |state: &mut QueueState| !state.has_changed;
        let waited = self.changed.wait_timeout_while(lock(&self.state), max_wait, is_quiet);
        waited.unwrap_or_else(PoisonError::into_inner).0.has_changed = false;
    }

    /// Counts a crash against the run in advance. Only an orderly end takes that back.
    pub fn begin(&self, queued: &QueuedRun) -> io::Result<()> {
        self.amend(queued, |record| record.crashes = queued.crashes + 1)
    }

    /// Leaves a run in progress to the next controller.
    pub fn postpone(&self, queued: &QueuedRun) {
        self.remember(queued, |record| record.crashes = queued.crashes);
    }

    /// Stores a change for the next controller. This one goes on even if that fails.
    pub fn remember(&self, queued: &QueuedRun, change: impl FnOnce(&mut RunRecord)) {
        if let Err(cause) = self.amend(queued, change) {
            tracing::warn!(run = queued.id, %cause, "a restart would lose its latest change");
        }
    }

    fn amend(&self, queued: &QueuedRun, change: impl FnOnce(&mut RunRecord)) -> io::Result<()> {
        let mut record = lock(&queued.record);
        if has_ended(&queued.status.borrow()) {
            return Ok(());
        }
        change(&mut record);
        self.store.save(&record)
    }

    /// Records how a run ended, and only then tells those who watch it. The first end stands.
    pub fn end(&self, queued: &QueuedRun, conclude: impl FnOnce(&mut v1::Run)) {
        let (mut record, id) = (lock(&queued.record), queued.id);
        if has_ended(&queued.status.borrow()) {
            return;
        }
        record.run = v1::Run { agents_missing: 0, waits_for: None, ..queued.run() };
        conclude(&mut record.run);
        let stored = self.store_end(&record).inspect_err(|cause| {
            tracing::error!(run = id, %cause, "cannot record the end of the run; trying again");
        });
        match record.run.state() {
            State::Failed => tracing::warn!(run = id, cause = %record.run.error, "failed"),
            _ => tracing::info!(run = id, state = %state_name(&record.run), "ended"),
        }
        self.change(|state| {
            state.unfinished.retain(|other| other.id != id);
            state.unstored.extend(stored.is_err().then(|| (id, record.clone())));
            queued.status.send_replace(record.run.clone());
        });
        queued.commands.close();
    }

    /// Tries again to store the ends that the disk had no room for.
    pub fn store_ends(&self) {
        let unstored = lock(&self.state).unstored.clone();
        for (id, record) in unstored {
            let stored = self.store_end(&record);
            // The user may have made room by deleting this very run.
            if stored.is_ok() || !self.store.folder(id).exists() {
                lock(&self.state).unstored.remove(&id);
            }
        }
    }

    fn store_end(&self, record: &RunRecord) -> io::Result<()> {
        self.store.save(record)?;
        if record.run.state() == State::Done {
            // What stays behind only takes room.
            let _ = self.store.clear_submission(record.run.id);
        }
        Ok(())
    }

    fn change(&self, change: impl FnOnce(&mut QueueState)) {
        let mut state = lock(&self.state);
        change(&mut state);
        state.has_changed = true;
        self.changed.notify_one();
    }
}

impl QueueState {
    /// The number of the run that a request means if it names none.
    fn current(&self) -> Result<u64, Status> {
        let started = self.unfinished.iter().filter(|queued| queued.stage() != Stage::Queued);
        match Vec::from_iter(started.map(|queued| queued.id))[..] {
            [] => Ok(self.unfinished.first().map_or(self.latest, |queued| queued.id)),
            [only] => Ok(only),
            ref several => {
                let several = Vec::from_iter(several.iter().map(u64::to_string)).join(", ");
                let message = format!("several runs are in progress: {several}");
                let help = "name the one that you mean, by its number or with --run";
                Err(status_with(Code::FailedPrecondition, &[Diagnostic::new(message, help)]))
            }
        }
    }
}

pub fn storage_failure(cause: io::Error) -> Status {
    Status::internal(format!("the controller cannot use its state folder: {cause}"))
}

/// The refusal of a request that does not suit the state of `run`.
pub fn wrong_state(run: &v1::Run) -> Status {
    let diagnostic = match (run.state(), run.waits_for.as_ref().map(Diagnostic::from)) {
        (State::Failed, _) => failure_of(run),
        (_, Some(wait)) => {
            Diagnostic::new(format!("run {} is {}", run.id, wait.message), wait.help)
        }
        (_, None) => Diagnostic::plain(format!("run {} is {}", run.id, state_name(run))),
    };
    status_with(Code::FailedPrecondition, &[diagnostic])
}
