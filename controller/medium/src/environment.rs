//! What a run's radios meet, beyond `[radio]` and their positions.

use std::sync::Arc;

use crate::{Buildings, LinkGraph};

/// The default is an open field of radios that are all alike.
#[derive(Clone, Debug, Default)]
pub struct Environment {
    /// The links, if they are given and do not follow from distance.
    pub graph: Option<Arc<LinkGraph>>,
    /// What stands in the way of signals.
    pub buildings: Option<Buildings>,
    /// One for each node, or none at all.
    pub radios: Vec<OwnRadio>,
}

/// How one node's radio differs from `[radio]`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct OwnRadio {
    /// How far its frames are decoded, in metres.
    pub range: Option<f64>,
    /// In dBm.
    pub transmit_power: Option<f64>,
    /// In joules.
    pub battery: Option<f64>,
    /// The chance that it destroys a frame at a receiver within its range.
    pub jam: Option<f64>,
}
