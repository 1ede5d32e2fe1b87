//! What every command that plays a run shares: the loop around the engine, signals, the terminal
//! and the ways to fail.

pub mod drive;
pub mod error;
pub mod interrupt;
mod motion_steps;
pub mod terminal;
