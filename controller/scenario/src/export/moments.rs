//! The instants at which a node starts, turns, jumps, is switched or reaches the end of the run.

use std::collections::BTreeMap;
use std::iter::Peekable;

use formicary_medium::Motion;
use formicary_types::{Leg, NodeId, Point, Position, SimTime};

use crate::scenario::{Change, ChangeKind, Scenario, World};

/// A gap between two legs of less than this many metres is rounding, not a jump.
const SHORTEST_JUMP: f64 = 1e-5;

#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub at: SimTime,
    pub node: NodeId,
    /// The leg that the node was on until now.
    pub last: Option<Leg>,
    /// The leg that it is on from now, cut short at the end of the run.
    pub leg: Leg,
    /// Whether it goes on or off.
    pub switched: Option<bool>,
}

impl Moment {
    pub fn position(&self) -> Position {
        self.leg.position(self.at)
    }

    pub fn point(&self) -> Point {
        self.leg.point(self.at)
    }

    pub fn target(&self) -> Position {
        self.leg.position(self.leg.end)
    }

    pub fn leg_before_jump(&self) -> Option<Leg> {
        self.last.filter(|last| last.point(self.at).distance(self.point()) > SHORTEST_JUMP)
    }
}

/// All moments of a scenario, by time and then by node.
pub(super) struct Moments {
    motion: Motion,
    changes: Peekable<Box<dyn Iterator<Item = Change> + Send>>,
    end: SimTime,
    legs: Vec<Option<Leg>>,
    /// The moments that are known to come, each with its switch.
    due: BTreeMap<(SimTime, NodeId), Option<bool>>,
}

impl Moments {
    pub fn of(scenario: &Scenario) -> Self {
        let World { motion, changes, .. } = scenario.world();
        Self {
            changes: changes.peekable(),
            end: SimTime::ZERO + scenario.settings.duration,
            legs: vec![None; motion.node_count()],
            due: NodeId::all(motion.node_count()).map(|n| ((SimTime::ZERO, n), None)).collect(),
            motion,
        }
    }

    /// Makes the changes that come no later than the next moment.
    fn catch_up(&mut self) {
        while let Some((&(next, _), _)) = self.due.first_key_value()
            && let Some(change) = self.changes.next_if(|change| change.at <= next)
        {
            let switched = self.due.entry((change.at, change.node)).or_default();
            match change.action {
                ChangeKind::Down => *switched = Some(false),
                ChangeKind::Up => *switched = Some(true),
                ChangeKind::Move(to) => self.motion.place(change.at, change.node, to),
            }
        }
    }
}

impl Iterator for Moments {
    type Item = Moment;

    fn next(&mut self) -> Option<Moment> {
        self.catch_up();
        let ((at, node), switched) = self.due.pop_first()?;
        let mut leg = *self.motion.leg(at, node);
        leg.end = leg.end.min(self.end);
        if at < self.end {
            self.due.entry((leg.end, node)).or_default();
        }
        Some(Moment { at, node, last: self.legs[node.index()].replace(leg), leg, switched })
    }
}
