//! Random still fields for the protocols' property tests, and their true graphs.

use crate::{NodeId, Position, Stream};

pub const RANGE: f64 = 250.0;

pub struct Field(pub Vec<(f64, f64)>);

impl Field {
    /// Nodes spread over a square, so that each has about `degree` others in range.
    pub fn random(seed: u64, nodes: usize, degree: f64) -> Self {
        let side = RANGE * (nodes as f64 * std::f64::consts::PI / degree).sqrt();
        let mut random = Stream::new(seed, "field", 0);
        Self((0..nodes).map(|_| (side * random.unit(), side * random.unit())).collect())
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + Clone + use<> {
        NodeId::all(self.0.len())
    }

    pub fn position(&self, node: NodeId) -> Position {
        let (x, y) = self.0[node.index()];
        Position::new(x, y)
    }

    pub fn neighbors(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let in_range = move |other| self.position(node).distance(self.position(other)) <= RANGE;
        self.nodes().filter(move |&other| other != node && in_range(other))
    }

    /// The fewest hops to each node, if it can be reached.
    pub fn hops_from(&self, source: NodeId) -> Vec<Option<u32>> {
        let mut hops = vec![None; self.0.len()];
        hops[source.index()] = Some(0);
        let mut frontier = std::collections::VecDeque::from([(source, 0)]);
        while let Some((node, distance)) = frontier.pop_front() {
            for next in self.neighbors(node) {
                if hops[next.index()].is_none() {
                    hops[next.index()] = Some(distance + 1);
                    frontier.push_back((next, distance + 1));
                }
            }
        }
        hops
    }
}
