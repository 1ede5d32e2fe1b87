//! The scripted topology.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::{NodeId, Position, Span};

pub(super) struct ScriptedLinks {
    /// For each node, those that hear it.
    hearers: Vec<BTreeSet<NodeId>>,
    delays: BTreeMap<(NodeId, NodeId), Span>,
    pub usual_delay: Span,
    pub up: Vec<bool>,
    pub positions: Vec<Position>,
    /// If set, a node's links follow from its position.
    range: Option<f64>,
}

impl ScriptedLinks {
    pub fn new(positions: Vec<Position>, range: Option<f64>, usual_delay: Span) -> Self {
        let (hearers, up) = (vec![BTreeSet::new(); positions.len()], vec![false; positions.len()]);
        Self { hearers, delays: BTreeMap::new(), usual_delay, up, positions, range }
    }

    pub fn set_one_way(&mut self, from: NodeId, to: NodeId, linked: bool) {
        let count = self.up.len();
        assert!(from.index().max(to.index()) < count, "the net has only {count} nodes");
        let hearers = &mut self.hearers[from.index()];
        _ = if linked { hearers.insert(to) } else { hearers.remove(&to) };
    }

    pub fn set(&mut self, a: NodeId, b: NodeId, linked: bool) {
        self.set_one_way(a, b, linked);
        self.set_one_way(b, a, linked);
    }

    pub fn place(&mut self, node: NodeId, position: Position) {
        self.positions[node.index()] = position;
        let Some(range) = self.range else { return };
        for other in NodeId::all(self.up.len()).filter(|&other| other != node) {
            self.set(node, other, position.distance(self.positions[other.index()]) <= range);
        }
    }

    pub fn set_delay(&mut self, a: NodeId, b: NodeId, delay: Span) {
        self.delays.insert((a.min(b), a.max(b)), delay);
    }

    pub fn delay(&self, a: NodeId, b: NodeId) -> Span {
        self.delays.get(&(a.min(b), a.max(b))).copied().unwrap_or(self.usual_delay)
    }

    pub fn reaches(&self, from: NodeId, to: NodeId) -> bool {
        self.hearers[from.index()].contains(&to) && self.up[to.index()]
    }

    /// In dB, where links follow from positions. Power falls as over two-ray ground, with d⁴.
    pub fn signal_margin(&self, from: NodeId, to: NodeId) -> Option<f64> {
        let distance = self.positions.get(from.index())?.distance(self.positions[to.index()]);
        Some((40.0 * libm::log10(self.range? / distance.max(1.0))).max(0.0))
    }

    pub fn hearers(&self, from: NodeId) -> impl Iterator<Item = NodeId> {
        self.hearers[from.index()].iter().copied().filter(|to| self.up[to.index()])
    }

    /// The first hop of a shortest path, by breadth-first search.
    pub fn first_hop(&self, from: NodeId, to: NodeId) -> Option<NodeId> {
        let mut seen = BTreeSet::from([from]);
        let mut frontier: VecDeque<_> = self.hearers(from).map(|first| (first, first)).collect();
        while let Some((node, first)) = frontier.pop_front() {
            if node == to {
                return Some(first);
            }
            if seen.insert(node) {
                frontier.extend(self.hearers(node).map(|next| (next, first)));
            }
        }
        None
    }
}
