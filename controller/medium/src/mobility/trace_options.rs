//! The keys that say how a movement file is read.

use formicary_types::{Diagnostic, Span};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What a movement file does not say of itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct TraceOptions {
    /// For "trace": the headings of a table that lacks known ones, such as `["node", "x", "y"]`,
    /// with "-" for a column to ignore.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 2, max = 100))]
    #[schemars(extend("x-when" = "model = trace"))]
    pub columns: Option<Vec<String>>,
    /// For "trace": the time in the file at which the run starts. Dates count from the earliest.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = 1e8))]
    #[schemars(extend("x-when" = "model = trace"))]
    pub time_offset: Option<Span>,
    /// For "trace": when a node of a table, or of a GPX, ONE or BonnMotion file, is up.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-when" = "model = trace"))]
    pub presence: Option<Presence>,
    /// For "trace" in degrees: the latitude and longitude of the point (0, 0). If left out, the
    /// least of each in the file.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(inner(range(min = -180.0, max = 180.0)), extend("x-unit" = "deg"))]
    #[schemars(extend("x-when" = "model = trace"))]
    pub origin: Option<[f64; 2]>,
}

/// When a node of a movement file is up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Presence {
    /// For the whole run. It waits at its first position, and stays at its last.
    Always,
    /// From its first row to its last, or on from there if the file ends then too.
    Rows,
}

impl TraceOptions {
    pub(super) fn first_key(&self) -> Option<&'static str> {
        let keys = [
            ("columns", self.columns.is_some()),
            ("time_offset", self.time_offset.is_some()),
            ("presence", self.presence.is_some()),
            ("origin", self.origin.is_some()),
        ];
        keys.into_iter().find_map(|(key, is_set)| is_set.then_some(key))
    }

    pub(super) fn mistake(&self) -> Option<Diagnostic> {
        let [latitude, _] = self.origin.filter(|[latitude, _]| latitude.abs() > 90.0)?;
        let problem = format!("{latitude} degrees is no latitude");
        Some(Diagnostic::for_key("origin", problem, "give the latitude first"))
    }
}
