//! What Formicary's programs tell about themselves: the log, spans, metrics and health.
//!
//! Code reports through `tracing`. [`log::LogArgs::start`] installs the one subscriber, which
//! writes events to stderr and hands the spans of [`spans::TARGET`] to OpenTelemetry.
//!
//! A release build does not optimise this crate, so nothing in it may be on the path of a step.
//! It is internal to Formicary, and may change in any release.

pub mod introspection;
pub mod log;
pub mod otlp;
pub mod scrape;
pub mod spans;

use std::{env, fs};

/// The host's name and the process id.
pub fn process_name() -> String {
    let host = fs::read_to_string("/proc/sys/kernel/hostname").or_else(|_| env::var("HOSTNAME"));
    format!("{}-{}", host.as_deref().map_or("agent", str::trim), std::process::id())
}
