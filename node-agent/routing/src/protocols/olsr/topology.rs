//! What TCs have told a node (section 9.5).

use rustc_hash::FxHashMap;

use super::wire::Addresses;
use crate::{NodeId, SimTime};

/// The topology set. Call [`expire`](Self::expire) before a TC is handled or a change taken.
pub struct Topology {
    by_originator: FxHashMap<NodeId, Advertisement>,
    /// No tuple expires before this.
    next_expiry: SimTime,
    /// Whether a change has yet to be reported by `take_change`.
    changed: bool,
}

/// The tuples of one originator. Our TCs are never partial, so they share their number and time.
#[derive(Default)]
struct Advertisement {
    ansn: u16,
    until: SimTime,
    neighbors: Vec<NodeId>,
}

impl Topology {
    pub fn new() -> Self {
        Self { by_originator: FxHashMap::default(), next_expiry: SimTime::NEVER, changed: false }
    }

    /// Says whether routes could have changed since the last call.
    pub fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    pub fn advertised_by(&self, now: SimTime, originator: NodeId) -> &[NodeId] {
        let known = self.by_originator.get(&originator).filter(|known| now < known.until);
        known.map_or(&[], |known| &known.neighbors)
    }

    pub fn handle_tc(&mut self, originator: NodeId, ansn: u16, tc: Addresses<'_>, until: SimTime) {
        let first = || Advertisement { ansn, ..Advertisement::default() };
        let known = self.by_originator.entry(originator).or_insert_with(first);
        // Out of order, by the circular comparison of section 19.
        if known.ansn.wrapping_sub(ansn).cast_signed() > 0 {
            return;
        }
        (known.ansn, known.until) = (ansn, until);
        self.next_expiry = self.next_expiry.min(until);
        if !tc.iter().eq(known.neighbors.iter().copied()) {
            known.neighbors.clear();
            known.neighbors.extend(tc.iter());
            self.changed = true;
        }
    }

    pub fn expire(&mut self, now: SimTime) {
        if now < self.next_expiry {
            return;
        }
        self.next_expiry = SimTime::NEVER;
        self.by_originator.retain(|_, known| {
            let holds = now < known.until;
            if holds {
                self.next_expiry = self.next_expiry.min(known.until);
            }
            self.changed |= !holds && !known.neighbors.is_empty();
            holds
        });
    }
}
