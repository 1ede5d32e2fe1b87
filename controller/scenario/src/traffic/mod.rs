//! The applications' packets: which flows there are, and when each sends.

mod config;
mod draw;
mod flow;
mod schedule;

pub use config::{
    MAX_FLOWS, MAX_PACKETS, MAX_RATE, MAX_SIZE, MAX_TRANSFER, MAX_WINDOW, MAX_WINDOW_BYTES,
    MIN_RATE, Pattern, SEGMENT_SIZES, TrafficConfig,
};
pub use flow::{Arrivals, Flow, Transport};
pub use schedule::Traffic;
