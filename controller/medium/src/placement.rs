//! How many nodes there are, and where they start.

use formicary_types::{Diagnostic, Position, Stream};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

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
    pub count: Option<u32>,
    /// The width and height of the area, whose lower left corner is the origin.
    #[schemars(schema_with = "area_schema")]
    pub area: [f64; 2],
    /// Where the nodes start.
    pub placement: Placement,
    /// For "grid" and "line": the distance between neighbours. If left out, the nodes fill the
    /// area.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.001, max = 1e6), extend("x-unit" = "m"))]
    pub spacing: Option<f64>,
    /// For "grid": the nodes in a row. If left out, the grid is as near to square as it can be.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_NODES))]
    pub columns: Option<u32>,
    /// For "listed": each node's x and y.
    #[schemars(schema_with = "positions_schema")]
    pub positions: Vec<[f64; 2]>,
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
        mistakes
    }

    /// How many nodes are asked for. A Poisson process has this many on average.
    pub fn nominal_count(&self) -> usize {
        match (self.count, self.placement) {
            (Some(count), _) => count as usize,
            (None, Placement::Listed) => self.positions.len(),
            (None, _) => DEFAULT_COUNT,
        }
    }

    pub(crate) fn place(&self, seed: u64) -> Vec<Position> {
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
            Placement::Listed => self.positions.iter().map(|&[x, y]| Position::new(x, y)).collect(),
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

fn pair_schema(minimum: f64) -> Schema {
    json_schema!({
        "type": "array", "minItems": 2, "maxItems": 2,
        "items": { "type": "number", "minimum": minimum, "maximum": MAX_COORDINATE, "x-unit": "m" },
    })
}

fn area_schema(_: &mut SchemaGenerator) -> Schema {
    pair_schema(1.0)
}

fn positions_schema(_: &mut SchemaGenerator) -> Schema {
    json_schema!({ "type": "array", "maxItems": MAX_NODES, "items": pair_schema(-MAX_COORDINATE) })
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
