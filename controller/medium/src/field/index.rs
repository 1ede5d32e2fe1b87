//! Which nodes may be near each other: neighbour lists with a safety margin, over a hash grid.

use formicary_types::{Leg, NodeId, Position, SimTime, Span};
use rustc_hash::FxHashMap;

/// How far a node may stray from its anchor, as a share of the reach.
const SLACK: f64 = 0.1;
/// Keeps rounding errors on the safe side.
const SAFETY: f64 = 1.001;

type GridCell = (i32, i32);

/// Each node has an anchor that it stays close to. Two nodes are each other's candidates if their
/// anchors are so close that they could be within reach, so lists change only when an anchor moves.
pub(super) struct NeighborIndex {
    slack: f64,
    /// The greatest distance between the anchors of candidates, and the side of a cell.
    radius: f64,
    anchors: Vec<Option<Position>>,
    cells: FxHashMap<GridCell, Vec<(NodeId, Position)>>,
    /// By rising id.
    candidates: Vec<Vec<NodeId>>,
    found: Vec<NodeId>,
}

impl NeighborIndex {
    /// An index that holds no node until it is told to `follow` it.
    pub fn new(nodes: usize, reach: f64) -> Self {
        Self {
            slack: reach * SLACK,
            radius: reach * (1.0 + 2.0 * SLACK * SAFETY * SAFETY),
            anchors: vec![None; nodes],
            cells: FxHashMap::default(),
            candidates: vec![Vec::new(); nodes],
            found: Vec::new(),
        }
    }

    /// Every node within reach of `node`, and some more.
    #[inline]
    pub fn candidates(&self, node: NodeId) -> &[NodeId] {
        &self.candidates[node.index()]
    }

    /// Anchors `node` for the next stretch of its leg, and returns when that stretch ends.
    /// `gained` is told of each node that gets a new candidate.
    pub fn follow(
        &mut self,
        now: SimTime,
        node: NodeId,
        leg: &Leg,
        gained: impl FnMut(NodeId),
    ) -> SimTime {
        let instant = Span::from_nanos(1);
        let crossing = Span::from_secs_f64(2.0 * self.slack / leg.velocity.speed());
        let until = leg.end.min(now + crossing.max(instant));
        let (first, last) = (leg.position(now), leg.position(until - instant));
        let holds = |anchor: Position| {
            anchor.distance(first).max(anchor.distance(last)) <= self.slack * SAFETY
        };
        if !self.anchors[node.index()].is_some_and(holds) {
            let middle = Position::new((first.x + last.x) / 2.0, (first.y + last.y) / 2.0);
            self.move_anchor(node, middle);
            self.find_candidates(node, middle);
            self.adopt_candidates(node, gained);
        }
        until
    }

    fn cell(&self, at: Position) -> GridCell {
        ((at.x / self.radius).floor() as i32, (at.y / self.radius).floor() as i32)
    }

    fn move_anchor(&mut self, node: NodeId, anchor: Position) {
        let old = self.anchors[node.index()].replace(anchor);
        if let Some(cell) = old.map(|old| self.cell(old))
            && let Some(members) = self.cells.get_mut(&cell)
        {
            members.retain(|&(member, _)| member != node);
            if members.is_empty() {
                self.cells.remove(&cell);
            }
        }
        self.cells.entry(self.cell(anchor)).or_default().push((node, anchor));
    }

    fn find_candidates(&mut self, node: NodeId, anchor: Position) {
        let (column, row) = self.cell(anchor);
        self.found.clear();
        for x in column.saturating_sub(1)..=column.saturating_add(1) {
            for y in row.saturating_sub(1)..=row.saturating_add(1) {
                for &(other, at) in self.cells.get(&(x, y)).into_iter().flatten() {
                    if other != node && anchor.distance_squared(at) <= self.radius * self.radius {
                        self.found.push(other);
                    }
                }
            }
        }
        self.found.sort_unstable();
    }

    /// Makes the nodes just found the candidates of `node`, and keeps the relation symmetric.
    fn adopt_candidates(&mut self, node: NodeId, mut gained: impl FnMut(NodeId)) {
        let mut own = std::mem::take(&mut self.candidates[node.index()]);
        for lost in difference(&own, &self.found) {
            self.candidates[lost.index()].retain(|&other| other != node);
        }
        for new in difference(&self.found, &own) {
            let theirs = &mut self.candidates[new.index()];
            theirs.insert(theirs.partition_point(|&other| other < node), node);
            gained(new);
            gained(node);
        }
        own.clone_from(&self.found);
        self.candidates[node.index()] = own;
    }
}

/// The members of `these` that `those` lacks. Both are sorted.
fn difference<'a>(these: &'a [NodeId], those: &'a [NodeId]) -> impl Iterator<Item = NodeId> + 'a {
    let mut those = those.iter().peekable();
    these.iter().copied().filter(move |node| {
        while those.next_if(|&other| other < node).is_some() {}
        those.peek() != Some(&node)
    })
}
