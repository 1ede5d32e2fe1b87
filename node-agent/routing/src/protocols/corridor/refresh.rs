//! Repairs and shortcuts are local, so a path drifts from the shortest. Its source then searches
//! again, but only along the corridor: query localisation (Castañeda and Das).

use smallvec::SmallVec;

use super::label::{HOP, Label};
use super::wire::Purpose;
use super::{Corridor, Ctx};
use crate::{NodeId, SimTime, Span};

/// How many hops a refresh goes beyond the nodes that hear the data.
pub const WIDTH: u8 = 3;
/// Shortcuts alone keep a path straight that is shorter than this.
const LEAST_COST: u16 = 6 * HOP;
const LEAST_INTERVAL: Span = Span::from_secs(4);
/// A refresh follows a packet closely.
const SOURCE_LIFETIME: Span = Span::from_millis(1500);
const MAX_SOURCES: usize = 16;

/// How much a source's path has changed since it was last searched for as a whole.
#[derive(Default)]
pub struct Drift {
    /// The source's cost as last seen. `None` just after a search.
    cost: Option<u16>,
    change: u16,
    not_before: SimTime,
}

impl Drift {
    /// Notes the source's label, and says whether the cost has changed by half of itself in all.
    fn is_due(&mut self, now: SimTime, label: Label) -> bool {
        let Some(before) = self.cost.replace(label.cost) else {
            (self.change, self.not_before) = (0, now + LEAST_INTERVAL);
            return false;
        };
        self.change = self.change.saturating_add(before.abs_diff(label.cost));
        let is_due =
            label.cost >= LEAST_COST && self.change >= label.cost / 2 && now >= self.not_before;
        self.cost.take_if(|_| is_due).is_some()
    }
}

/// The sources whose data for one destination was heard lately, latest last.
#[derive(Default)]
pub struct Sources(SmallVec<[(NodeId, SimTime); 1]>);

impl Sources {
    pub fn note(&mut self, now: SimTime, source: NodeId) {
        self.0.retain(|&mut (known, heard)| known != source && now - heard <= SOURCE_LIFETIME);
        if self.0.len() == MAX_SOURCES {
            self.0.remove(0);
        }
        self.0.push((source, now));
    }

    /// Whether this node is in the corridor of `source`.
    pub fn includes(&self, now: SimTime, source: NodeId) -> bool {
        self.0.iter().any(|&(known, heard)| known == source && now - heard <= SOURCE_LIFETIME)
    }
}

impl Corridor {
    /// The source has sent a packet with this label.
    pub(super) fn watch_drift(&mut self, ctx: &mut Ctx<'_>, destination: NodeId, label: Label) {
        let now = ctx.now();
        // Under fading, costs wander while nothing moves.
        let is_wanted = ctx.params().refresh && self.links.fading().is_none();
        if is_wanted && self.destination(ctx, destination).drift.is_due(now, label) {
            // The packet goes first, and does not meet the search.
            let delay = self.jitter(ctx.params());
            self.send_search(ctx, destination, Purpose::Refresh, WIDTH, delay);
        }
    }
}
