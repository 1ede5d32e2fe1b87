//! Agents in other processes, reached over gRPC, through a relay or over a Unix socket.
//!
//! Agents dial a [`GrpcServer`] and wait in its [`Pool`]. For each run a [`Remote`] takes some of
//! them, gives each a shard, and moves the shards of an agent that is lost. `serve` keeps one
//! server for all its runs; [`Remote::local`] opens one for a single run and starts the agents
//! itself.

mod agents;
mod auth;
mod channel;
mod check;
mod children;
mod external;
mod grpc_server;
mod link;
mod local_socket;
mod log;
mod loss;
mod member;
mod pool;
mod reactor;
mod recovery;
mod relays;
mod run_agents;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::time::Duration;

pub use agents::Remote;
pub use auth::random_token;
pub use children::Launch;
pub use external::{external_launch, hosts};
use formicary_driver::error::Error;
pub use grpc_server::{Access, GrpcServer, raise_open_file_limit};
pub use pool::{Pool, is_label};

/// How a run treats its agents. Nothing here changes its result.
#[derive(Clone, Debug)]
pub struct Options {
    /// An agent that does not answer for this long is lost.
    pub timeout: Duration,
    /// How long to wait for the next of the missing agents.
    pub wait: Duration,
    /// The folder for the replay log. With none there is no log, and a lost agent fails the run.
    pub spool: Option<PathBuf>,
    /// A log that outgrows this many bytes is given up, and the run goes on without one.
    pub log_limit: u64,
    /// The W3C `traceparent` of the run's span, or nothing.
    pub traceparent: String,
}

/// Whatever starts and monitors a run's agents.
pub trait Supervisor: Send {
    /// Told at least ten times a second how many agents the run waits for, and then 0.
    fn waiting(&mut self, missing: usize) -> Result<(), Error>;

    /// The run has given up on an agent, and will go on without it.
    fn lost(&mut self, agent: &str) -> Result<(), Error>;

    /// Something has gone wrong that the run survives.
    fn warn(&self, message: &str);

    /// The run has taken an agent from the pool.
    fn joined(&mut self, _agent: &str) {}

    /// The agents that it has started and that have yet to join.
    fn expected(&self) -> Vec<String> {
        Vec::new()
    }

    /// Asked ten times a second while the run waits for anything. An error ends the run.
    fn check_cancelled(&self) -> Result<(), Error> {
        formicary_driver::interrupt::check()
    }
}
