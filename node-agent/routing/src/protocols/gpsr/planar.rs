//! The planar subgraph of a node's links (section 2.3), and the geometry of walking its faces.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::parts::Neighbors;
use crate::{NodeId, Point, Position};

/// A witness this near the circle, relative to its size, counts as on it. On a grid, rounding would
/// otherwise keep both diagonals of a square.
const ON_THE_CIRCLE: f64 = 1e-9;

/// Which links perimeter mode may use. A link is left out if a third node, a witness, is near it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Planarization {
    /// The Gabriel graph: the witness is within the circle that has the link as its diameter.
    Gabriel,
    /// The relative neighbourhood graph: the witness is nearer to both ends than they are to each
    /// other. It has fewer links.
    RelativeNeighborhood,
}

impl Planarization {
    fn removes(self, u: Position, v: Position, witness: Position) -> bool {
        let (length, to_u, to_v) = (gap(u, v), gap(u, witness), gap(v, witness));
        let in_lune = to_u < length && to_v < length;
        let in_circle = to_u + to_v <= length * (1.0 + ON_THE_CIRCLE);
        in_lune && (in_circle || self == Self::RelativeNeighborhood)
    }

    /// The neighbours that a node at `here` keeps. Of several at one place, one stands for all.
    pub fn edges(self, here: Position, neighbors: &Neighbors<Point>) -> Vec<(NodeId, Position)> {
        let mut kept: Vec<(NodeId, Position)> = Vec::new();
        let all = || on_the_ground(neighbors);
        for (id, at) in all() {
            let is_taken = gap(here, at) == 0.0 || kept.iter().any(|edge| gap(edge.1, at) == 0.0);
            if !is_taken && !all().any(|(_, witness)| self.removes(here, at, witness)) {
                kept.push((id, at));
            }
        }
        kept
    }
}

/// Faces exist only in the plane, so heights are left out throughout.
pub fn on_the_ground(neighbors: &Neighbors<Point>) -> impl Iterator<Item = (NodeId, Position)> {
    neighbors.iter().map(|(id, point)| (id, point.position()))
}

/// The square of the distance.
pub fn gap(a: Position, b: Position) -> f64 {
    a.distance_squared(b)
}

/// The right-hand rule: the first edge counterclockwise about `here` from the line to `from`. An
/// edge along that line comes last.
pub fn next_counterclockwise(
    here: Position,
    from: Position,
    edges: &[(NodeId, Position)],
) -> Option<(NodeId, Position)> {
    let bearing = |to: Position| libm::atan2(to.y - here.y, to.x - here.x);
    let start = bearing(from);
    let turn = |to: Position| {
        let angle = bearing(to) - start;
        if angle > 0.0 { angle } else { angle + TAU }
    };
    edges.iter().map(|&edge| (turn(edge.1), edge)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|e| e.1)
}

/// Where an edge crosses a line, if both pass right through each other.
pub fn crossing(edge: [Position; 2], line: [Position; 2]) -> Option<Position> {
    let side =
        |[a, b]: [Position; 2], p: Position| (b.x - a.x) * (p.y - a.y) - (b.y - a.y) * (p.x - a.x);
    let [start, end] = line;
    let (before, after) = (side(edge, start), side(edge, end));
    if before * after >= 0.0 || side(line, edge[0]) * side(line, edge[1]) >= 0.0 {
        return None;
    }
    let share = before / (before - after);
    Some(Position::new(start.x + share * (end.x - start.x), start.y + share * (end.y - start.y)))
}
