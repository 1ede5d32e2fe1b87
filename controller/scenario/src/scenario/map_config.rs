//! The `[links]` and `[buildings]` tables.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A network that is given as a graph.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LinksConfig {
    /// The graph: NetJSON, meshnet-lab's JSON, GraphML or a table. It brings its own nodes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// What such a file would hold, for a small graph. `file` goes before it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
}

/// What stands in the way of signals.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct BuildingsConfig {
    /// Their polygons: SUMO's `.poly.xml`, or GeoJSON.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// What a signal loses at each wall or roof.
    #[schemars(range(min = 0.0, max = 200.0), extend("x-unit" = "dB"))]
    #[schemars(extend("x-when" = "file is set"))]
    pub wall_loss: f64,
    /// What it loses in each metre inside.
    #[schemars(range(min = 0.0, max = 200.0), extend("x-unit" = "dB"))]
    #[schemars(extend("x-when" = "file is set"))]
    pub interior_loss: f64,
    /// For a file in degrees beside nodes in metres: the latitude and longitude of the point (0, 0).
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(inner(range(min = -180.0, max = 180.0)), extend("x-unit" = "deg"))]
    #[schemars(extend("x-when" = "file is set"))]
    pub origin: Option<[f64; 2]>,
}

impl LinksConfig {
    /// Whether links follow from distance.
    pub fn is_unused(&self) -> bool {
        *self == Self::default()
    }
}

impl Default for BuildingsConfig {
    fn default() -> Self {
        Self { file: None, wall_loss: 9.0, interior_loss: 0.4, origin: None }
    }
}

impl BuildingsConfig {
    /// Whether the field is open.
    pub fn is_unused(&self) -> bool {
        *self == Self::default()
    }
}
