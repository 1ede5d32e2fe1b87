//! The engine: the medium and the agents, taking turns in virtual time.
//!
//! What a node decides at time t takes effect at t + `stack_delay`. So once the first node has
//! something to do at T, the medium can run on to T + `stack_delay` without hearing from any
//! node, and each agent can be told of that whole window at once. Every event is handled in an
//! order that its time and kind fix, so where the windows fall never shows in a result.

mod agenda;
mod agents;
mod digest;
mod droppers;
mod inboxes;
mod link_delays;
mod network;
#[cfg(test)]
mod notice_tests;
mod notices;
mod observer;
mod run;
mod shards;
#[cfg(test)]
mod tests;

pub use agents::{Agents, Embedded, HostingError};
pub use observer::{Observer, PacketEvent};
pub use run::{Run, RunError};
