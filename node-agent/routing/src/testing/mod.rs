//! Testing a protocol in memory, on links that the test scripts.
//!
//! [`Net`] runs the nodes in the host that real runs use. It jumps from event to event, always has
//! a bound, and checks nodes with the engine's own ledger and limits. [`check_conformance`] puts a
//! protocol through the cases that every built-in one passes.

mod conformance;
mod event_loop;
mod fuzz;
mod links;
mod log;
mod net;
mod packets;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod violation_tests;

pub use conformance::check_conformance;
pub use log::{RouteChange, Sent, Verdict};
pub use net::{Builder, Net};
pub use packets::{Lost, Tally};

pub use crate::protocol::Conformance;
use crate::{NodeId, SimTime, Span};

macro_rules! nodes {
    ($($name:ident = $id:literal),+) => {$(
        #[doc = concat!("Node ", $id, ".")]
        pub const $name: NodeId = NodeId($id);
    )+};
}

nodes!(A = 0, B = 1, C = 2, D = 3, E = 4, F = 5, G = 6, H = 7);

/// This many seconds.
pub const fn secs(seconds: u64) -> Span {
    Span::from_secs(seconds)
}

/// This many milliseconds.
pub const fn millis(milliseconds: u64) -> Span {
    Span::from_millis(milliseconds)
}

/// The instant this many seconds into the run.
pub fn at(seconds: f64) -> SimTime {
    SimTime::from_secs_f64(seconds)
}

/// The links of a line from node 0 to node `hops`.
pub fn line(hops: u32) -> Vec<(NodeId, NodeId)> {
    (0..hops).map(|id| (NodeId(id), NodeId(id + 1))).collect()
}
