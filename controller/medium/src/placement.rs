//! How many nodes there are, and where they start.

use formicary_types::{Diagnostic, Point, Position, Stream};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use crate::Heights;

/// The most nodes that a run may have.
pub const MAX_NODES: usize = 1_000_000;
/// How far from the origin a node may be along either axis, in metres.
pub const MAX_COORDINATE: f64 = 1e8;

const DEFAULT_COUNT: usize = 50;

/// The nodes and the ground that they stand on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct NodesConfig {
    /// How many nodes there are (50 if left out); for "poisson", the mean. A trace or a list of
    /// positions brings its own nodes.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_NODES))]
    #[schemars(extend("x-when" = "mobility.model != trace"))]
    pub count: Option<u32>,
    /// The width and height of the area, whose lower left corner is the origin.
    #[schemars(schema_with = "area_schema")]
    pub area: [f64; 2],
    /// Where the nodes start.
    #[schemars(extend("x-when" = "mobility.model != trace"))]
    pub placement: Placement,
    /// For "grid" and "line": the distance between neighbours. If left out, the nodes fill the
    /// area.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.001, max = 1e6), extend("x-unit" = "m"))]
    #[schemars(extend("x-when" = "mobility.model != trace|steady-state-waypoint or mobility.groups is set"))]
    pub spacing: Option<f64>,
    /// For "grid": the nodes in a row. If left out, the grid is as near to square as it can be.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_NODES))]
    #[schemars(extend("x-when" = "mobility.model != trace|steady-state-waypoint or mobility.groups is set"))]
    pub columns: Option<u32>,
    /// For "listed": each node's x and y, and its height if it has one.
    #[schemars(schema_with = "positions_schema")]
    #[schemars(extend("x-when" = "mobility.model != trace"))]
    pub positions: Vec<Vec<f64>>,
    /// The lowest and the highest that nodes are. Each starts at a uniform height between them,
    /// and climbs and sinks there under "random-waypoint" and "gauss-markov".
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(inner(range(min = -MAX_COORDINATE, max = MAX_COORDINATE)), extend("x-unit" = "m"))]
    #[schemars(extend("x-when" = "mobility.model != trace"))]
    pub heights: Option<[f64; 2]>,
}

/// Where the nodes start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Placement {
    /// Each node anywhere in the area.
    #[default]
    Uniform,
    /// A Poisson process: a random number of nodes (two or more), numbered from west to east.
    Poisson,
    /// Row by row, from the lower left.
    Grid,
    /// In one row, from west to east.
    Line,
    /// At `positions`.
    Listed,
}

impl Default for NodesConfig {
    fn default() -> Self {
        Self {
            count: None,
            area: [1000.0, 1000.0],
            placement: Placement::default(),
            spacing: None,
            columns: None,
            positions: Vec::new(),
            heights: None,
        }
    }
}

impl NodesConfig {
    /// Keys that contradict each other.
    pub fn mistakes(&self) -> Vec<Diagnostic> {
        let is = |placement| self.placement == placement;
        let unused = |key, owner: &str| {
            let problem = format!("`{key}` has no effect with this placement");
            Diagnostic::for_key(
                key,
                problem,
                format!("set `placement` to {owner}, or remove `{key}`"),
            )
        };
        let (listed, count) = (self.positions.len(), self.nominal_count());
        let mut mistakes = Vec::new();
        if is(Placement::Listed) && listed == 0 {
            let help = "add `positions = [[0, 0], [200, 0]]`, with a pair for each node";
            mistakes.push(Diagnostic::for_key("placement", "no positions are listed", help));
        } else if is(Placement::Listed) && listed != count {
            let problem = format!("`count` is {count}, but {listed} positions are listed");
            mistakes.push(Diagnostic::for_key("count", problem, "remove `count`"));
        } else if !is(Placement::Listed) && listed > 0 {
            mistakes.push(unused("positions", "\"listed\""));
        }
        if self.spacing.is_some() && !is(Placement::Grid) && !is(Placement::Line) {
            mistakes.push(unused("spacing", "\"grid\" or \"line\""));
        }
        if self.columns.is_some() && !is(Placement::Grid) {
            mistakes.push(unused("columns", "\"grid\""));
        }
        if let Some([low, high]) = self.heights.filter(|[low, high]| low > high) {
            let problem = format!("the lowest height ({low} m) is above the highest ({high} m)");
            mistakes.push(Diagnostic::for_key("heights", problem, "give the lower one first"));
        }
        mistakes
    }

    /// How low and how high these nodes may be.
    pub(crate) fn height_span(&self) -> Heights {
        let unlisted = self.heights.unwrap_or_default();
        let listed = self.positions.iter().map(|at| at.get(2).copied().unwrap_or(unlisted[0]));
        Heights::of(listed.chain(self.heights.into_iter().flatten()))
    }

    /// How many nodes are asked for. A Poisson process has this many on average.
    pub fn nominal_count(&self) -> usize {
        match (self.count, self.placement) {
            (Some(count), _) => count as usize,
            (None, Placement::Listed) => self.positions.len(),
            (None, _) => DEFAULT_COUNT,
        }
    }

    /// Heights have a stream of their own, so giving some leaves the map as it was.
    pub(crate) fn place(&self, seed: u64) -> Vec<Point> {
        let stream = &mut Stream::new(seed, "heights", 0);
        let raise = |(node, at): (usize, Position)| {
            let listed = self.positions.get(node).and_then(|listed| listed.get(2).copied());
            let drawn = self.heights.map(|[low, high]| stream.between(low, high));
            Point::above(at, listed.or(drawn).unwrap_or(0.0))
        };
        self.place_on_map(seed).into_iter().enumerate().map(raise).collect()
    }

    fn place_on_map(&self, seed: u64) -> Vec<Position> {
        let (count, [width, height]) = (self.nominal_count(), self.area);
        let stream = &mut Stream::new(seed, "placement", 0);
        match self.placement {
            Placement::Uniform => (0..count).map(|_| anywhere(self.area, stream)).collect(),
            Placement::Poisson => loop {
                let positions = poisson(count.max(1), width, height, stream);
                if positions.len() >= 2 {
                    break positions;
                }
            },
            Placement::Grid => {
                let square = (count as f64).sqrt().ceil() as usize;
                self.grid(self.columns.map_or(square, |columns| columns as usize))
            }
            Placement::Line => self.grid(count),
            Placement::Listed => {
                self.positions.iter().map(|at| Position::new(at[0], at[1])).collect()
            }
        }
    }

    /// With a spacing the first node is at the origin. Without, each is in the middle of its cell.
    fn grid(&self, columns: usize) -> Vec<Position> {
        let count = self.nominal_count();
        let along = |index: usize, cells: usize, length: f64| match self.spacing {
            Some(spacing) => index as f64 * spacing,
            None => (index as f64 + 0.5) * length / cells as f64,
        };
        let place = |node: usize| Position {
            x: along(node % columns, columns, self.area[0]),
            y: along(node / columns, count.div_ceil(columns), self.area[1]),
        };
        (0..count).map(place).collect()
    }
}

/// A uniform point of the area.
pub(crate) fn anywhere([width, height]: [f64; 2], stream: &mut Stream) -> Position {
    Position::new(stream.between(0.0, width), stream.between(0.0, height))
}

/// Seen along x, a Poisson process in the plane is one on a line, so its gaps are exponential.
fn poisson(mean: usize, width: f64, height: f64, stream: &mut Stream) -> Vec<Position> {
    let mut x = 0.0;
    let next = || {
        x += stream.exponential(width / mean as f64);
        (x < width).then(|| Position::new(x, stream.between(0.0, height)))
    };
    std::iter::from_fn(next).collect()
}

fn lengths_schema(minimum: f64, most: usize) -> Schema {
    json_schema!({
        "type": "array", "minItems": 2, "maxItems": most,
        "items": { "type": "number", "minimum": minimum, "maximum": MAX_COORDINATE, "x-unit": "m" },
    })
}

fn area_schema(_: &mut SchemaGenerator) -> Schema {
    lengths_schema(1.0, 2)
}

fn positions_schema(_: &mut SchemaGenerator) -> Schema {
    let position = lengths_schema(-MAX_COORDINATE, 3);
    json_schema!({ "type": "array", "maxItems": MAX_NODES, "items": position })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn config(table: Value) -> NodesConfig {
        serde_json::from_value(table).unwrap()
    }

    fn placed(table: Value) -> Vec<[f64; 2]> {
        config(table).place(1).iter().map(|at| [at.x, at.y]).collect()
    }

    #[test]
    fn grids_and_lines_follow_their_spacing_or_fill_the_area() {
        assert_eq!(
            placed(json!({ "placement": "grid", "count": 3, "spacing": 200 })),
            [[0.0, 0.0], [200.0, 0.0], [0.0, 200.0]]
        );
        assert_eq!(
            placed(json!({ "placement": "grid", "count": 2, "columns": 1 })),
            [[500.0, 250.0], [500.0, 750.0]]
        );
        assert_eq!(
            placed(json!({ "placement": "line", "count": 2 })),
            [[250.0, 500.0], [750.0, 500.0]]
        );
    }

    #[test]
    fn uniform_nodes_share_the_area_evenly() {
        let nodes = placed(json!({ "count": 8000, "area": [400, 100] }));
        let in_corner = nodes.iter().filter(|[x, y]| *x < 200.0 && *y < 25.0).count();
        assert!((900..1100).contains(&in_corner), "{in_corner}");
    }

    #[test]
    fn heights_are_listed_or_drawn_and_leave_the_map_as_it_was() {
        let raised = json!({ "count": 2000, "heights": [50, 150] });
        assert_eq!(placed(raised.clone()), placed(json!({ "count": 2000 })));
        let heights: Vec<f64> = config(raised).place(1).iter().map(|at| at.z).collect();
        assert!(heights.iter().all(|z| (50.0..=150.0).contains(z)));
        assert!((450..550).contains(&heights.iter().filter(|&&z| z < 75.0).count()));
        let listed = config(json!({ "placement": "listed", "positions": [[1, 2], [3, 4, 5]] }));
        assert_eq!(listed.place(1), [Point::new(1.0, 2.0, 0.0), Point::new(3.0, 4.0, 5.0)]);
        assert_eq!(listed.height_span(), Heights { low: 0.0, high: 5.0 });
    }

    #[test]
    fn the_poisson_count_has_its_mean_as_its_variance() {
        let nodes = config(json!({ "placement": "poisson", "count": 40 }));
        assert!(nodes.place(1).is_sorted_by_key(|at| at.x));
        let errors = || (0..4000).map(|seed| nodes.place(seed).len() as f64 - 40.0);
        assert!((errors().sum::<f64>() / 4000.0).abs() < 0.3);
        assert!((errors().map(|error| error * error).sum::<f64>() / 4000.0 - 40.0).abs() < 3.0);
    }

    #[test]
    fn keys_that_contradict_the_placement_are_mistakes() {
        for (table, key) in [
            (json!({ "placement": "listed" }), "placement"),
            (json!({ "placement": "listed", "count": 2, "positions": [[0, 0]] }), "count"),
            (json!({ "positions": [[0, 0]] }), "positions"),
            (json!({ "spacing": 10 }), "spacing"),
            (json!({ "placement": "line", "columns": 2 }), "columns"),
        ] {
            let keys: Vec<_> = config(table).mistakes().into_iter().map(|m| m.key).collect();
            assert_eq!(keys, [key]);
        }
    }
}
