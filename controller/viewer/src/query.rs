//! The question that a snapshot answers.

use formicary_types::Position;
use serde::Deserialize;

/// What a page wants to see.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Query {
    pub time: f64,
    /// Frames are shown from this long before `time`.
    pub span: f64,
    /// Least x, least y, greatest x and greatest y of the nodes whose links, routes and frames
    /// are wanted. Without it, all are.
    pub area: Option<[f64; 4]>,
    pub links: bool,
    pub destination: Option<u32>,
    pub node: Option<u32>,
    pub flow: Option<usize>,
    pub packet: Option<u64>,
}

impl Query {
    pub fn covers(&self, at: Position) -> bool {
        self.area.is_none_or(|[left, bottom, right, top]| {
            (left..=right).contains(&at.x) && (bottom..=top).contains(&at.y)
        })
    }
}
