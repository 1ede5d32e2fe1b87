//! Exactly who is near whom, remembered for as long as no motion can change it.

use std::sync::Arc;

use formicary_types::{Leg, NodeId, Position, SimTime, Span};

use super::index::NeighborIndex;
use crate::timer_heap::TimerHeap;
use crate::{LinkGraph, Motion};

/// Metres. Rounding may put a moving node this close to a boundary on either side of it.
const ROUNDING: f64 = 1e-5;

/// The nodes around one node, whether up or down, each list by rising id.
#[derive(Default)]
pub(crate) struct Neighborhood {
    /// Within range.
    pub near: Vec<NodeId>,
    /// Beyond range but within reach.
    pub far: Vec<NodeId>,
}

/// What decides who hears a node.
pub(crate) enum Coverage {
    /// The range and the reach of every node.
    Alike([f64; 2]),
    /// Those of each.
    PerNode(Vec<[f64; 2]>),
    Given(Arc<LinkGraph>),
}

/// The geometry of the network.
pub(super) struct Geometry {
    pub motion: Motion,
    /// The longest that a link can be.
    pub range: f64,
    pub coverage: Coverage,
    index: NeighborIndex,
    /// When the index must next look at each node.
    checks: TimerHeap,
    surroundings: Vec<Neighborhood>,
    known_until: Vec<SimTime>,
    moving: Vec<bool>,
    moving_count: usize,
    /// Counts the checks, which include the start of every leg.
    version: u64,
    scratch: Vec<NodeId>,
}

impl Geometry {
    pub fn new(motion: Motion, coverage: Coverage) -> Self {
        let count = motion.node_count();
        let mut checks = TimerHeap::new(count);
        let [range, reach] = match &coverage {
            Coverage::Alike(both) => *both,
            Coverage::PerNode(all) => {
                [0, 1].map(|i| all.iter().map(|it| it[i]).fold(0.0, f64::max))
            }
            Coverage::Given(_) => [f64::INFINITY; 2],
        };
        if range.is_finite() {
            (0..count).for_each(|node| checks.set(node, SimTime::ZERO));
        }
        Self {
            motion,
            range,
            coverage,
            index: NeighborIndex::new(count, reach),
            checks,
            surroundings: (0..count).map(|_| Neighborhood::default()).collect(),
            known_until: vec![SimTime::ZERO; count],
            moving: vec![false; count],
            moving_count: 0,
            version: 0,
            scratch: Vec::new(),
        }
    }

    #[inline]
    pub fn around(&mut self, now: SimTime, node: NodeId) -> &Neighborhood {
        self.run_due_checks(now);
        if self.known_until[node.index()] <= now {
            self.classify_candidates(now, node);
        }
        &self.surroundings[node.index()]
    }

    /// Whether `to` is within the range of `from`.
    pub fn hears(&mut self, now: SimTime, from: NodeId, to: NodeId) -> bool {
        self.around(now, from).near.binary_search(&to).is_ok()
    }

    /// Whether a link may lead one way only.
    #[inline]
    pub fn is_directed(&self) -> bool {
        !matches!(self.coverage, Coverage::Alike(_))
    }

    /// A value that stays the same for only as long as every node stays where it is.
    pub fn layout(&mut self, now: SimTime) -> (u64, Option<SimTime>) {
        if let Coverage::Given(graph) = &self.coverage {
            return (graph.version(now), None);
        }
        self.run_due_checks(now);
        (self.version, (self.moving_count > 0).then_some(now))
    }

    pub fn place(&mut self, now: SimTime, node: NodeId, position: Position) {
        self.motion.place(now, node, position);
        if let Coverage::Given(_) = self.coverage {
            return;
        }
        self.checks.set(node.index(), now);
        for affected in self.index.candidates(node).iter().chain([&node]) {
            self.known_until[affected.index()] = now;
        }
    }

    #[inline]
    fn run_due_checks(&mut self, now: SimTime) {
        while let Some((due, node)) = self.checks.first()
            && due <= now
        {
            self.check(now, NodeId(node as u32));
        }
    }

    fn check(&mut self, now: SimTime, node: NodeId) {
        let leg = self.motion.leg(now, node);
        let was_moving = std::mem::replace(&mut self.moving[node.index()], leg.moves());
        self.moving_count = self.moving_count + usize::from(leg.moves()) - usize::from(was_moving);
        self.version += 1;
        let next = self.index.follow(now, node, leg, |other| self.known_until[other.index()] = now);
        self.checks.set(node.index(), next);
    }

    /// Sorts the candidates of `node`, and finds how soon one could cross a boundary. Their order
    /// says nothing of their distance, so the loop avoids branches, which would be mispredicted.
    fn classify_candidates(&mut self, now: SimTime, node: NodeId) {
        let own = *self.motion.leg(now, node);
        let (here, candidates) = (own.point(now), self.index.candidates(node));
        let [range, reach] = match &self.coverage {
            Coverage::Alike(both) => *both,
            Coverage::PerNode(all) => all[node.index()],
            Coverage::Given(graph) => {
                let near = &mut self.surroundings[node.index()].near;
                self.known_until[node.index()] = graph.hearers(now, node, near);
                return;
            }
        };
        self.scratch.resize(self.scratch.len().max(2 * candidates.len()), node);
        let (near, far) = self.scratch.split_at_mut(candidates.len());
        let (mut near_count, mut far_count) = (0, 0);
        let (mut legs_end, mut seconds) = (own.end, f64::INFINITY);
        for &other in candidates {
            let leg = self.motion.leg(now, other);
            let squared = here.distance_squared(leg.point(now));
            (near[near_count], far[far_count]) = (other, other);
            near_count += usize::from(squared <= range * range);
            far_count += usize::from((squared > range * range) & (squared <= reach * reach));
            let distance = squared.sqrt();
            let gap = (distance - range).abs().min((distance - reach).abs());
            seconds = seconds.min(seconds_to_close(gap, &own, leg));
            legs_end = legs_end.min(leg.end);
        }
        let surroundings = &mut self.surroundings[node.index()];
        near[..near_count].clone_into(&mut surroundings.near);
        far[..far_count].clone_into(&mut surroundings.far);
        let crossing = now + Span::from_secs_f64(seconds).max(Span::from_nanos(1));
        self.known_until[node.index()] = legs_end.min(crossing);
    }
}

/// At least this long passes before the distance between two nodes has changed by `gap`.
#[inline]
fn seconds_to_close(gap: f64, a: &Leg, b: &Leg) -> f64 {
    // No less than their relative speed, and needs no root.
    let closing = (a.velocity.x - b.velocity.x).abs()
        + (a.velocity.y - b.velocity.y).abs()
        + (a.climb - b.climb).abs();
    if a.moves() | b.moves() { (gap - ROUNDING) / closing } else { f64::INFINITY }
}
