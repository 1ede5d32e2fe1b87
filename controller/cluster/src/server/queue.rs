//! The runs that have yet to end. Those that have ended are on disk alone.

use std::collections::VecDeque;
use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_proto::v1::run::State;
use formicary_proto::{status_with, v1};
use formicary_scenario::Scenario;
use formicary_types::Diagnostic;
use tokio::sync::watch;
use tonic::{Code, Status};

use super::commands::CommandQueue;
use super::lock;
use super::store::{RunRecord, StateStore};
use crate::run_state::{fail, failure_of, has_ended, state_name};

/// A run is given up after this many controllers have died during it, as it may be their cause.
const MAX_CRASHES: u32 = 3;

/// What the runner and the service share of one unfinished run.
pub struct QueuedRun {
    pub id: u64,
    pub status: watch::Sender<v1::Run>,
    pub commands: CommandQueue,
    pub cancelled: AtomicBool,
    /// As it was queued.
    record: RunRecord,
}

impl QueuedRun {
    fn new(record: RunRecord) -> Arc<Self> {
        let (status, (commands, cancelled)) =
            (watch::Sender::new(record.run.clone()), Default::default());
        Arc::new(Self { id: record.run.id, status, commands, cancelled, record })
    }

    pub fn options(&self) -> &v1::RunOptions {
        &self.record.options
    }

    pub fn run(&self) -> v1::Run {
        self.status.borrow().clone()
    }

    /// Fails once the run is cancelled, or the controller is to stop.
    pub fn check_cancelled(&self) -> Result<(), Error> {
        if self.cancelled.load(Relaxed) { Err(Error::Interrupted) } else { interrupt::check() }
    }
}

pub struct RunQueue {
    pub store: StateStore,
    capacity: usize,
    /// Held while a run is written to disk, so that runs queue in the order of their numbers.
    last_id: Mutex<u64>,
    state: Mutex<QueueState>,
    joined: Condvar,
}

#[derive(Default)]
struct QueueState {
    current: Option<Arc<QueuedRun>>,
    queued: VecDeque<Arc<QueuedRun>>,
    latest: u64,
}

impl QueueState {
    fn runs(&self) -> impl Iterator<Item = &Arc<QueuedRun>> {
        self.current.iter().chain(&self.queued)
    }
}

/// A run, wherever it is kept.
pub enum RunLookup {
    Unfinished(Arc<QueuedRun>),
    Ended(v1::Run),
}

impl RunLookup {
    pub fn run(self) -> v1::Run {
        match self {
            Self::Unfinished(queued) => queued.run(),
            Self::Ended(run) => run,
        }
    }
}

impl RunQueue {
    /// Queues again the runs that `store` holds unfinished.
    pub fn restore(store: StateStore, capacity: usize) -> io::Result<Self> {
        let (ids, mut state) = (store.ids()?, QueueState::default());
        for &id in &ids {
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
                state.queued.push_back(QueuedRun::new(record));
            } else {
                let message = format!("the controller died {MAX_CRASHES} times during it");
                fail(&mut record.run, &Error::failed(message));
                store.save(&record)?;
            }
        }
        let last_id = Mutex::new(ids.last().copied().unwrap_or(0));
        Ok(Self { store, capacity, last_id, state: Mutex::new(state), joined: Condvar::new() })
    }

    pub fn check_room(&self) -> Result<(), Status> {
        if lock(&self.state).runs().count() < self.capacity {
            return Ok(());
        }
        Err(Status::resource_exhausted(format!(
            "the queue is full, with {} runs; wait for one, cancel one, or raise --max-queue",
            self.capacity
        )))
    }

    /// Once this returns, the run outlasts the controller.
    pub fn accept(&self, scenario: &Scenario, options: v1::RunOptions) -> Result<v1::Run, Status> {
        let mut last_id = lock(&self.last_id);
        self.check_room()?;
        let settings = &scenario.settings;
        let run = v1::Run {
            id: *last_id + 1,
            name: scenario.name.clone(),
            state: State::Queued.into(),
            protocol: settings.protocol.name.clone(),
            seed: settings.seed,
            nodes: scenario.world().names.len() as u32,
            duration_ns: settings.duration.as_nanos(),
            ..Default::default()
        };
        let record = RunRecord { run: run.clone(), options, crashes: 0 };
        self.store.accept(&record, scenario).map_err(storage_failure)?;
        *last_id = run.id;
        let mut state = lock(&self.state);
        state.queued.push_back(QueuedRun::new(record));
        state.latest = run.id;
        self.joined.notify_one();
        Ok(run)
    }

    /// The run in progress, and then the queue.
    pub fn unfinished(&self) -> Vec<v1::Run> {
        lock(&self.state).runs().map(|queued| queued.run()).collect()
    }

    pub fn is_first(&self, queued: &QueuedRun) -> bool {
        lock(&self.state).runs().next().is_some_and(|first| first.id == queued.id)
    }

    /// The run of this number; for 0, the one in progress, or else the latest.
    pub fn find(&self, id: u64) -> Result<RunLookup, Status> {
        let state = lock(&self.state);
        if let Some(queued) = state.runs().find(|queued| id == 0 || queued.id == id) {
            return Ok(RunLookup::Unfinished(queued.clone()));
        }
        let id = if id == 0 { state.latest } else { id };
        drop(state);
        match self.store.record(id).map_err(storage_failure)? {
            Some(record) => Ok(RunLookup::Ended(record.run)),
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

    /// Ends a queued run at once, and asks the one in progress to end.
    pub fn cancel(&self, queued: &QueuedRun) {
        let is_first_request = !queued.cancelled.swap(true, Relaxed);
        let is_queued = lock(&self.state).queued.iter().any(|other| other.id == queued.id);
        if is_first_request && is_queued {
            self.end(queued, |run| run.set_state(State::Cancelled));
        }
    }

    /// Makes the next run the one in progress, if one comes within `max_wait`.
    pub fn next(&self, max_wait: Duration) -> Option<Arc<QueuedRun>> {
        let is_idle =
            |state: &mut QueueState| state.queued.front().is_none_or(|t| t.cancelled.load(Relaxed));
        let waited = self.joined.wait_timeout_while(lock(&self.state), max_wait, is_idle);
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        state.current = state.queued.pop_front_if(|queued| !queued.cancelled.load(Relaxed));
        state.current.clone()
    }

    /// Counts a crash against the run in advance. Only an orderly end takes that back.
    pub fn begin(&self, queued: &QueuedRun) -> io::Result<()> {
        self.store.save(&RunRecord { crashes: queued.record.crashes + 1, ..queued.record.clone() })
    }

    /// Leaves the run in progress to the next controller.
    pub fn postpone(&self, queued: &QueuedRun) {
        match self.store.save(&queued.record) {
            Ok(()) => tracing::info!(run = queued.id, "left for the next start"),
            Err(cause) => {
                tracing::warn!(run = queued.id, %cause, "its stop will count as a crash")
            }
        }
    }

    /// Records how a run ended, and only then tells those who watch it.
    pub fn end(&self, queued: &QueuedRun, conclude: impl FnOnce(&mut v1::Run)) {
        let mut record = RunRecord { run: queued.run(), ..queued.record.clone() };
        record.run.agents_missing = 0;
        conclude(&mut record.run);
        let id = queued.id;
        let stored = self.store.save(&record).and_then(|()| match record.run.state() {
            State::Done => self.store.clear_submission(id),
            _ => Ok(()),
        });
        if let Err(cause) = stored {
            tracing::error!(run = id, %cause, "cannot record the end of the run");
        }
        match record.run.state() {
            State::Failed => tracing::warn!(run = id, cause = %record.run.error, "failed"),
            _ => tracing::info!(run = id, state = %state_name(&record.run), "ended"),
        }
        let mut state = lock(&self.state);
        state.current.take_if(|current| current.id == id);
        state.queued.retain(|queued| queued.id != id);
        queued.status.send_replace(record.run);
        queued.commands.close();
    }
}

pub fn storage_failure(cause: io::Error) -> Status {
    Status::internal(format!("the controller cannot use its state folder: {cause}"))
}

/// The refusal of a request that does not suit the state of `run`.
pub fn wrong_state(run: &v1::Run) -> Status {
    let diagnostic = match run.state() {
        State::Failed => failure_of(run),
        State::Waiting => Diagnostic::plain(format!("run {} is waiting for agents", run.id)),
        _ => Diagnostic::plain(format!("run {} is {}", run.id, state_name(run))),
    };
    status_with(Code::FailedPrecondition, &[diagnostic])
}
