//! A long-lived controller.
//!
//! The [`Server`] takes runs through the gRPC service, keeps them in a folder, queues them, and
//! carries them out on the agents and workers that have attached, as many at once as those allow.

mod commands;
mod dispatch;
mod listen;
mod memory;
mod queue;
mod queued_run;
mod reporter;
mod runner;
mod service;
mod steering;
mod store;
mod workers;

use std::path::Path;
use std::time::Duration;

use formicary_driver::drive::Recorder;
use formicary_driver::error::Error;
use formicary_proto::v1;
use formicary_scenario::Scenario;
pub use listen::Server;

/// Begins the result of a run in a new folder.
pub type BeginRecording = fn(&Scenario, &Path, &v1::RunOptions) -> Result<Box<dyn Recorder>, Error>;

/// What a server accepts, and how long it waits.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Unfinished runs, those in progress included.
    pub queue_length: usize,
    /// A scenario with its files.
    pub scenario_bytes: usize,
    /// An agent that does not answer for this long is lost.
    pub agent_timeout: Duration,
    /// How long a run waits for the next of its missing agents, unless it says otherwise.
    pub agent_wait: Duration,
    /// Whether runs keep a replay log, unless they ask not to.
    pub recovery: bool,
    /// The resident bytes at which a run is stopped, if that is less than the system allows.
    pub memory_bytes: Option<u64>,
    /// The most that each run's log may hold.
    pub replay_log_bytes: u64,
}

fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
