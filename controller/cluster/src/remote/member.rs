//! One attached agent.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use formicary_proto::v1;

use super::channel::Outbox;

/// An attached agent: what it said of itself, and what it has done since.
pub struct Member {
    pub(super) hello: v1::Hello,
    pub(super) address: String,
    pub(super) outbox: Outbox,
    pub(super) nodes: AtomicU32,
    pub(super) steps: AtomicU64,
    pub(super) busy_ns: AtomicU64,
    pub(super) awaited_ns: AtomicU64,
}

impl Member {
    /// Its figures as they are now.
    pub fn describe(&self) -> v1::Agent {
        v1::Agent {
            name: self.hello.name.clone(),
            address: self.address.clone(),
            version: self.hello.version.clone(),
            nodes: self.nodes.load(Relaxed),
            steps: self.steps.load(Relaxed),
            busy_ns: self.busy_ns.load(Relaxed),
            awaited_ns: self.awaited_ns.load(Relaxed),
        }
    }
}
