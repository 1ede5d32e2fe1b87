//! Runs that reach beyond one process: agents over gRPC, the server and its client, workers,
//! pacing, devices and telemetry.

mod client;
mod clock;
pub mod emulation;
mod files;
pub mod pace;
mod pace_advice;
pub mod remote;
mod run_state;
mod server;
pub mod telemetry;
pub mod worker;

pub use client::{Api, Client, dial_failure};
pub use run_state::{counted, has_ended, state_name};
pub use server::{Limits, Server};
