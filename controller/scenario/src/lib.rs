//! What a run is of: settings, users' files and traffic, all checked before anything runs.

pub mod config;
pub mod emulation;
pub mod export;
pub mod input;
mod scenario;
pub mod traffic;

pub use scenario::*;
