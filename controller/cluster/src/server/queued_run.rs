//! What the dispatcher, a run's thread and the service share of one unfinished run.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, OnceLock};

use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_proto::v1;
use formicary_types::{Diagnostic, SimTime};
use tokio::sync::watch;

use super::commands::CommandQueue;
use super::lock;
use super::store::RunRecord;
use crate::run_state::has_ended;

/// A run is given up after this many controllers have died during it, as it may be their cause.
pub const MAX_CRASHES: u32 = 3;

/// How far a run is from holding agents, and from giving them back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Queued,
    Gathering,
    Playing,
    /// Its agents are on their way back, and its result is being written.
    Finishing,
    OnWorker,
}

/// Why a run is to stop before its end.
pub enum StopReason {
    Cancelled,
    Failed(Diagnostic),
    /// The controller is stopping, and the next one will start the run again.
    Shutdown,
}

pub struct QueuedRun {
    pub id: u64,
    pub status: watch::Sender<v1::Run>,
    pub commands: CommandQueue,
    /// The engine looks at this between any two events.
    pub stop_flag: Arc<AtomicBool>,
    /// How many controllers before this one died during it.
    pub crashes: u32,
    /// As it is on disk, or should be.
    pub record: Mutex<RunRecord>,
    options: v1::RunOptions,
    has_devices: bool,
    stage: Mutex<Stage>,
    stop_reason: OnceLock<StopReason>,
}

impl QueuedRun {
    pub fn new(record: RunRecord) -> Arc<Self> {
        Arc::new(Self {
            id: record.run.id,
            status: watch::Sender::new(record.run.clone()),
            commands: CommandQueue::default(),
            stop_flag: Arc::default(),
            crashes: record.crashes,
            options: record.options.clone(),
            has_devices: record.has_devices,
            record: Mutex::new(record),
            stage: Mutex::new(Stage::Queued),
            stop_reason: OnceLock::new(),
        })
    }

    pub fn options(&self) -> &v1::RunOptions {
        &self.options
    }

    pub fn run(&self) -> v1::Run {
        self.status.borrow().clone()
    }

    /// Changes the status, unless the run has ended. Watchers hear of it if `change` says so.
    pub fn update(&self, change: impl FnOnce(&mut v1::Run) -> bool) {
        self.status.send_if_modified(|run| !has_ended(run) && change(run));
    }

    /// Says what the run waits for, or that it waits no more.
    pub fn set_wait(&self, wait: Option<&Diagnostic>) {
        let wait = wait.map(v1::Diagnostic::from);
        self.update(|run| std::mem::replace(&mut run.waits_for, wait) != run.waits_for);
    }

    /// Where its clock is to stop.
    pub fn pause_at(&self) -> SimTime {
        let at_first = if self.options.paused { SimTime::ZERO } else { SimTime::NEVER };
        lock(&self.record).pause_at_ns.map_or(at_first, SimTime::from_nanos)
    }

    /// Whether a worker may play it.
    pub fn suits_a_worker(&self) -> bool {
        let asked = &self.options;
        let needs_more = asked.paused
            || asked.pcap
            || asked.trace.is_some()
            || asked.speed.is_some()
            || self.has_devices;
        asked.figures_only && !needs_more
    }

    /// Devices go by their nodes' names alone. And a last attempt has no company, so that a run
    /// is never given up for the crashes of another.
    pub fn needs_the_controller_alone(&self) -> bool {
        self.has_devices || self.crashes + 1 >= MAX_CRASHES
    }

    pub fn stage(&self) -> Stage {
        *lock(&self.stage)
    }

    pub fn set_stage(&self, stage: Stage) {
        *lock(&self.stage) = stage;
    }

    /// Asks the run to stop. The first reason stands.
    pub fn stop(&self, reason: StopReason) {
        self.stop_reason.get_or_init(|| reason);
        self.stop_flag.store(true, SeqCst);
    }

    pub fn stop_reason(&self) -> Option<&StopReason> {
        self.stop_reason.get()
    }

    /// Fails once the run, or the controller, is to stop.
    pub fn check_cancelled(&self) -> Result<(), Error> {
        if self.stop_flag.load(SeqCst) { Err(Error::Interrupted) } else { interrupt::check() }
    }
}
