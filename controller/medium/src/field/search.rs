//! Fewest hops between two nodes, by A*.

use formicary_types::{NodeId, Position, SimTime};

use super::ShortestPath;
use super::links::Geometry;

/// For every so many nodes that the search expands, the flood from the target expands one.
const EXPANSIONS_PER_FLOOD_STEP: u32 = 32;

/// What the search numbered `round` knows of a node.
#[derive(Clone, Copy, Default)]
struct SearchLabel {
    round: u64,
    hops: u32,
    /// A lower bound of the hops that remain.
    remaining: u32,
    first_hop: NodeId,
}

/// Memory that serves one search after another.
#[derive(Default)]
pub(super) struct PathSearch {
    round: u64,
    labels: Vec<SearchLabel>,
    /// Nodes and their hops, by estimated total modulo 3: one hop adds 0, 1 or 2 to the estimate.
    open: [Vec<(NodeId, u32)>; 3],
    adjacent: Vec<NodeId>,
    /// A slow flood from the target, which shows that it is in a small component before the search
    /// has been through the whole of a large one.
    flood: Vec<NodeId>,
    flooded: Vec<u64>,
}

/// The true graph at one instant.
pub(super) struct Graph<'a> {
    pub now: SimTime,
    pub links: &'a mut Geometry,
    pub up: &'a [bool],
}

impl Graph<'_> {
    pub fn neighbors(&mut self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let near = &self.links.around(self.now, node).near;
        near.iter().copied().filter(|other| self.up[other.index()])
    }

    /// Replaces the contents of `out` with the neighbours that `node` hears in turn.
    #[inline]
    pub fn two_way_neighbors(&mut self, node: NodeId, out: &mut Vec<NodeId>) {
        out.clear();
        out.extend(self.neighbors(node));
        if self.links.is_directed() {
            out.retain(|&other| self.links.hears(self.now, other, node));
        }
    }

    fn hops_at_least(&mut self, node: NodeId, goal: Position) -> u32 {
        let distance = self.links.motion.position(self.now, node).distance(goal);
        // The cast rounds down, and the factor makes an exact multiple of the range round down too.
        ((distance / (self.links.range * (1.0 + 1e-9))) as u32).min(u32::MAX / 2) + 1
    }
}

impl PathSearch {
    /// `from` and `to` differ, and both are up.
    pub fn run(&mut self, graph: &mut Graph, from: NodeId, to: NodeId) -> Option<ShortestPath> {
        let goal = graph.links.motion.position(graph.now, to);
        let mut estimate = graph.hops_at_least(from, goal);
        self.begin(graph.up.len(), from, to, estimate);
        let mut expansions = 0;
        while self.open.iter().any(|nodes| !nodes.is_empty()) {
            let Some((node, hops)) = self.open[estimate as usize % 3].pop() else {
                estimate += 1;
                continue;
            };
            if hops > self.labels[node.index()].hops {
                continue;
            }
            if let Some(path) = self.expand(graph, node, to, goal) {
                return Some(path);
            }
            expansions += 1;
            if expansions % EXPANSIONS_PER_FLOOD_STEP == 0 && self.is_cut_off(graph, from) {
                break;
            }
        }
        None
    }

    fn begin(&mut self, nodes: usize, from: NodeId, to: NodeId, remaining: u32) {
        self.round += 1;
        self.labels.resize(nodes, SearchLabel::default());
        self.labels[from.index()] =
            SearchLabel { round: self.round, hops: 0, remaining, first_hop: from };
        self.open.iter_mut().for_each(Vec::clear);
        self.open[remaining as usize % 3].push((from, 0));
        self.flooded.resize(nodes, 0);
        self.flooded[to.index()] = self.round;
        self.flood.clear();
        self.flood.push(to);
    }

    /// A neighbour of the target has an exact estimate, so the first one expanded ends the search.
    fn expand(
        &mut self,
        graph: &mut Graph,
        node: NodeId,
        to: NodeId,
        goal: Position,
    ) -> Option<ShortestPath> {
        let (round, parent) = (self.round, self.labels[node.index()]);
        let hops = parent.hops + 1;
        graph.two_way_neighbors(node, &mut self.adjacent);
        for &next in &self.adjacent {
            let first_hop = if hops == 1 { next } else { parent.first_hop };
            if next == to {
                return Some(ShortestPath { hops, first_hop });
            }
            let label = &mut self.labels[next.index()];
            let known = label.round == round;
            if !known || hops < label.hops {
                let remaining =
                    if known { label.remaining } else { graph.hops_at_least(next, goal) };
                *label = SearchLabel { round, hops, remaining, first_hop };
                self.open[(hops + remaining) as usize % 3].push((next, hops));
            }
        }
        None
    }

    /// Takes the flood one node further, and tells whether it has ended without meeting `from`.
    fn is_cut_off(&mut self, graph: &mut Graph, from: NodeId) -> bool {
        let Some(node) = self.flood.pop() else { return self.flooded[from.index()] != self.round };
        graph.two_way_neighbors(node, &mut self.adjacent);
        for &next in &self.adjacent {
            if std::mem::replace(&mut self.flooded[next.index()], self.round) != self.round {
                self.flood.push(next);
            }
        }
        false
    }
}
