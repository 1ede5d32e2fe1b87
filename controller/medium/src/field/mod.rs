//! Where the nodes are, and the true graph of who is in range of whom.

mod index;
mod links;
mod search;
#[cfg(test)]
mod tests;

use formicary_types::{Leg, NodeId, Point, Position, SimTime};
use rustc_hash::FxHashMap;

pub(crate) use self::links::Coverage;
use self::links::{Geometry, Neighborhood};
use self::search::{Graph, PathSearch};
use crate::{Heights, Motion};

const MAX_REMEMBERED_PATHS: usize = 1 << 17;

/// A path with the fewest hops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShortestPath {
    /// Its length.
    pub hops: u32,
    /// The neighbour that it goes through. From a node to itself, that node.
    pub first_hop: NodeId,
}

/// Positions and links. Time must not go back, and no answer depends on what was asked before.
pub struct Field {
    links: Geometry,
    up: Vec<bool>,
    search: PathSearch,
    paths: FxHashMap<(NodeId, NodeId), Option<ShortestPath>>,
    /// The layout for which `paths` holds.
    paths_layout: (u64, Option<SimTime>),
}

impl Field {
    /// Nodes that are all up, and linked when at most `range` metres apart.
    pub fn new(motion: Motion, range: f64) -> Self {
        Self::with_reach(motion, range, range)
    }

    /// Also keeps track of the nodes beyond `range` but within `reach`.
    pub(crate) fn with_reach(motion: Motion, range: f64, reach: f64) -> Self {
        Self::covering(motion, Coverage::Alike([range, reach.max(range)]))
    }

    pub(crate) fn covering(motion: Motion, coverage: Coverage) -> Self {
        Self {
            up: vec![true; motion.node_count()],
            links: Geometry::new(motion, coverage),
            search: PathSearch::default(),
            paths: FxHashMap::default(),
            paths_layout: (0, None),
        }
    }

    /// How many nodes there are, up or down.
    pub fn node_count(&self) -> usize {
        self.up.len()
    }

    /// Where `node` is.
    #[inline]
    pub fn position(&mut self, now: SimTime, node: NodeId) -> Position {
        self.links.motion.position(now, node)
    }

    /// Where `node` is, with its height.
    #[inline]
    pub fn point(&mut self, now: SimTime, node: NodeId) -> Point {
        self.links.motion.point(now, node)
    }

    /// How low and how high the nodes go.
    pub fn heights(&self) -> Heights {
        self.links.motion.heights()
    }

    /// The leg that `node` is on.
    #[inline]
    pub fn leg(&mut self, now: SimTime, node: NodeId) -> Leg {
        *self.links.motion.leg(now, node)
    }

    /// Takes `node` off its path and leaves it at `position`.
    pub fn place(&mut self, now: SimTime, node: NodeId, position: Position) {
        self.links.place(now, node, position);
    }

    /// Whether `node` is part of the graph.
    #[inline]
    pub fn is_up(&self, node: NodeId) -> bool {
        self.up[node.index()]
    }

    /// Puts `node` into the graph or takes it out. Within a medium, use its `switch` instead.
    pub fn set_up(&mut self, node: NodeId, up: bool) {
        if std::mem::replace(&mut self.up[node.index()], up) != up {
            self.paths.clear();
        }
    }

    /// Replaces the contents of `out` with the nodes that are up and in range of `node`, by rising
    /// id. A node that is down has none.
    pub fn neighbors(&mut self, now: SimTime, node: NodeId, out: &mut Vec<NodeId>) {
        out.clear();
        if self.is_up(node) {
            out.extend(Graph { now, links: &mut self.links, up: &self.up }.neighbors(node));
        }
    }

    /// The same, less those that `node` does not hear in turn.
    pub fn two_way_neighbors(&mut self, now: SimTime, node: NodeId, out: &mut Vec<NodeId>) {
        out.clear();
        if self.is_up(node) {
            Graph { now, links: &mut self.links, up: &self.up }.two_way_neighbors(node, out);
        }
    }

    /// Whether `to` is within the range of `from`, up or down.
    pub(crate) fn hears(&mut self, now: SimTime, from: NodeId, to: NodeId) -> bool {
        self.links.hears(now, from, to)
    }

    /// Whether `from` hears a node `to` that hears it.
    #[inline]
    pub(crate) fn hears_back(&mut self, now: SimTime, from: NodeId, to: NodeId) -> bool {
        !self.links.is_directed() || self.hears(now, to, from)
    }

    /// A path with the fewest hops over two-way links and through nodes that are up, if there is one.
    pub fn shortest_path(
        &mut self,
        now: SimTime,
        from: NodeId,
        to: NodeId,
    ) -> Option<ShortestPath> {
        if !self.is_up(from) || !self.is_up(to) {
            return None;
        }
        if from == to {
            return Some(ShortestPath { hops: 0, first_hop: to });
        }
        let layout = self.links.layout(now);
        if layout != self.paths_layout || self.paths.len() >= MAX_REMEMBERED_PATHS {
            self.paths.clear();
            self.paths_layout = layout;
        }
        let mut graph = Graph { now, links: &mut self.links, up: &self.up };
        *self.paths.entry((from, to)).or_insert_with(|| self.search.run(&mut graph, from, to))
    }

    /// The nodes within reach of `node`, whether up or down.
    #[inline]
    pub(crate) fn around(&mut self, now: SimTime, node: NodeId) -> &Neighborhood {
        self.links.around(now, node)
    }

    /// The square of the distance between two nodes.
    #[inline]
    pub(crate) fn distance_squared(&mut self, now: SimTime, a: NodeId, b: NodeId) -> f64 {
        self.point(now, a).distance_squared(self.point(now, b))
    }
}
