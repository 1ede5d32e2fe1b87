//! The directed graph of next hops towards one destination.

use formicary_types::NodeId;
use smallvec::SmallVec;

/// By node. Empty until the first entry, since most nodes are nobody's distant destination.
#[derive(Default)]
pub(super) struct NextHops(Vec<Vertex>);

#[derive(Clone, Default)]
struct Vertex {
    next_hops: SmallVec<[NodeId; 4]>,
    /// How many nodes have this one as a next hop.
    pointed_at: u32,
}

impl NextHops {
    /// Adds an entry, and says whether it is new.
    pub fn insert(&mut self, node: NodeId, via: NodeId, node_count: usize) -> bool {
        self.0.resize_with(node_count, Vertex::default);
        let is_new = !self.0[node.index()].next_hops.contains(&via);
        if is_new {
            self.0[node.index()].next_hops.push(via);
            self.0[via.index()].pointed_at += 1;
        }
        is_new
    }

    /// Removes an entry, and says whether it was there.
    pub fn remove(&mut self, node: NodeId, via: NodeId) -> bool {
        let Some(vertex) = self.0.get_mut(node.index()) else { return false };
        let Some(place) = vertex.next_hops.iter().position(|&hop| hop == via) else { return false };
        vertex.next_hops.remove(place);
        self.0[via.index()].pointed_at -= 1;
        true
    }

    /// Removes all of a node's entries, and says whether it had any.
    pub fn clear(&mut self, node: NodeId) -> bool {
        let Some(vertex) = self.0.get_mut(node.index()) else { return false };
        let removed = std::mem::take(&mut vertex.next_hops);
        for via in &removed {
            self.0[via.index()].pointed_at -= 1;
        }
        !removed.is_empty()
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
        if graph.0[to.index()].pointed_at == 0 {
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
            for &next in &graph.0[node.index()].next_hops {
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
