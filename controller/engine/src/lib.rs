//! One run in virtual time, and its metrics. Nothing here knows a file, a socket or the wall clock.

mod engine;
pub mod metrics;
mod transport;

pub use engine::*;
