//! The directed graph of next hops towards one destination.

use std::collections::BTreeMap;

use formicary_types::NodeId;
use smallvec::SmallVec;

/// A graph moves to an array once one node in this many is part of it.
const DENSE_FROM_ONE_IN: usize = 16;

/// By node. Most nodes of a large network know nothing of most destinations, so a graph begins as
/// a map, and an array takes its place when that is nearly as small.
#[derive(Default)]
pub(super) struct NextHops {
    sparse: BTreeMap<NodeId, Vertex>,
    dense: Vec<Vertex>,
}

#[derive(Clone, Default)]
struct Vertex {
    next_hops: SmallVec<[NodeId; 4]>,
    /// How many nodes have this one as a next hop.
    pointed_at: u32,
}

impl NextHops {
    /// Adds an entry, and says whether it is new.
    pub fn insert(&mut self, node: NodeId, via: NodeId, node_count: usize) -> bool {
        if self.dense.is_empty() && self.sparse.len() >= node_count / DENSE_FROM_ONE_IN {
            self.dense.resize_with(node_count, Vertex::default);
            for (node, vertex) in std::mem::take(&mut self.sparse) {
                self.dense[node.index()] = vertex;
            }
        }
        let next_hops = &mut self.vertex(node).next_hops;
        let is_new = !next_hops.contains(&via);
        if is_new {
            next_hops.push(via);
            self.vertex(via).pointed_at += 1;
        }
        is_new
    }

    /// Removes an entry, and says whether it was there.
    pub fn remove(&mut self, node: NodeId, via: NodeId) -> bool {
        let Some(place) = self.of(node).iter().position(|&hop| hop == via) else { return false };
        self.vertex(node).next_hops.remove(place);
        self.vertex(via).pointed_at -= 1;
        true
    }

    /// Removes all of a node's entries, and says whether it had any.
    pub fn clear(&mut self, node: NodeId) -> bool {
        let had_any = !self.of(node).is_empty();
        if had_any {
            for via in std::mem::take(&mut self.vertex(node).next_hops) {
                self.vertex(via).pointed_at -= 1;
            }
        }
        had_any
    }

    fn of(&self, node: NodeId) -> &[NodeId] {
        self.get(node).map_or(&[], |vertex| &vertex.next_hops)
    }

    fn get(&self, node: NodeId) -> Option<&Vertex> {
        self.dense.get(node.index()).or_else(|| self.sparse.get(&node))
    }

    fn vertex(&mut self, node: NodeId) -> &mut Vertex {
        self.dense.get_mut(node.index()).unwrap_or_else(|| self.sparse.entry(node).or_default())
    }
}

/// A breadth-first search that keeps its memory between searches.
pub(super) struct PathFinder {
    /// By node: the last search that reached it.
    reached_in: Vec<u64>,
    searches: u64,
    /// Each node reached, with the place in this list of the node that it was reached from.
    queue: Vec<(NodeId, usize)>,
}

impl PathFinder {
    pub fn new(node_count: usize) -> Self {
        Self { reached_in: vec![0; node_count], searches: 0, queue: Vec::new() }
    }

    /// The nodes of a shortest path, both ends included.
    pub fn shortest_path(
        &mut self,
        graph: &NextHops,
        from: NodeId,
        to: NodeId,
    ) -> Option<Vec<NodeId>> {
        // The front of a flood, where most entries are made, ends here.
        if graph.get(to).is_none_or(|vertex| vertex.pointed_at == 0) {
            return None;
        }
        self.searches += 1;
        self.queue.clear();
        self.reach(from, 0);
        let mut place = 0;
        while let Some(&(node, _)) = self.queue.get(place) {
            if node == to {
                return Some(self.path_to(place));
            }
            for &next in graph.of(node) {
                self.reach(next, place);
            }
            place += 1;
        }
        None
    }

    fn reach(&mut self, node: NodeId, from_place: usize) {
        if std::mem::replace(&mut self.reached_in[node.index()], self.searches) != self.searches {
            self.queue.push((node, from_place));
        }
    }

    fn path_to(&self, place: usize) -> Vec<NodeId> {
        let before = |&place: &usize| (place > 0).then(|| self.queue[place].1);
        let places = std::iter::successors(Some(place), before);
        let mut path: Vec<NodeId> = places.map(|place| self.queue[place].0).collect();
        path.reverse();
        path
    }
}
