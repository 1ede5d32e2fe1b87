//! The applications' packets: which flows there are, and when each sends.

mod config;
mod draw;
mod flow;
mod schedule;

pub use config::{MAX_FLOWS, MAX_PACKETS, MAX_RATE, MAX_SIZE, MIN_RATE, Pattern, TrafficConfig};
pub use flow::{Arrivals, Flow};
pub use schedule::Traffic;
