//! Whole runs in child processes, so that one which exhausts its memory fails alone.
//!
//! A local sweep and a [`Worker`] both hand their runs to [`Players`], whose processes each call
//! [`play_jobs`].

mod attach;
mod channel;
mod child;
mod players;

pub use attach::Worker;
pub use channel::Job;
pub use child::play_jobs;
pub use players::Players;
