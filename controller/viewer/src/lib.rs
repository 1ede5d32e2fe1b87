//! The live map.
//!
//! It never looks into the run that it shows. Runs repeat, so it asks that run only for its
//! scenario and its time, and plays the scenario again as far as a page wants to see. That is why
//! watching cannot change or hold up a run, and why the past is as detailed as the present.

mod activity;
mod api;
mod cluster;
mod details;
mod guard;
mod live;
mod overview;
pub mod page;
mod player;
mod players;
mod query;
mod runs;
mod server;
mod snapshot;

pub use cluster::ClusterRuns;
pub use live::{LiveRun, Steering};
pub use runs::{FinishedRun, Runs};
pub use server::{Address, Viewer};
