//! Paths, and a packet's place on its source route.

use smallvec::SmallVec;

use crate::NodeId;

/// The most that a route reply's length of one byte has room for (section 6.3).
pub const MAX_HOPS: usize = 63;

/// Nodes in order, none of them twice.
pub type Path = SmallVec<[NodeId; 8]>;

/// `first`, and then `rest`.
pub fn joined<'a>(first: &[NodeId], rest: impl IntoIterator<Item = &'a NodeId>) -> Path {
    let mut path = Path::from_slice(first);
    path.extend(rest.into_iter().copied());
    path
}

pub fn reversed(path: &[NodeId]) -> Path {
    path.iter().rev().copied().collect()
}

pub fn repeats_a_node(path: &[NodeId]) -> bool {
    (1..path.len()).any(|place| path[..place].contains(&path[place]))
}

/// A source route as it is on one hop.
#[derive(Clone, Debug, PartialEq)]
pub struct SourceRoute {
    /// From the node that chose the route, which is the source or the last to salvage the packet,
    /// to the destination.
    pub path: Path,
    /// The place in `path` of the node that transmits.
    pub sender: usize,
    /// How often the packet has been salvaged.
    pub salvage: u8,
}

impl SourceRoute {
    /// On its first hop. `path` has at least two nodes.
    pub fn new(path: Path, salvage: u8) -> Self {
        Self { path, sender: 0, salvage }
    }

    pub fn hop(&self) -> [NodeId; 2] {
        [self.path[self.sender], self.path[self.sender + 1]]
    }

    pub fn destination(&self) -> NodeId {
        self.path[self.path.len() - 1]
    }

    /// From the node that chose the route to the one that transmits.
    pub fn travelled(&self) -> &[NodeId] {
        &self.path[..=self.sender]
    }

    /// From the next hop to the destination.
    pub fn ahead(&self) -> &[NodeId] {
        &self.path[self.sender + 1..]
    }

    /// The route on the following hop, unless this one is the last.
    pub fn advanced(self) -> Option<Self> {
        (self.ahead().len() > 1).then(|| Self { sender: self.sender + 1, ..self })
    }
}
