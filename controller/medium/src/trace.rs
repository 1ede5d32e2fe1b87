//! Movement that was read from a file.

use std::sync::Arc;

use formicary_types::{Leg, SimTime};

use crate::Path;

/// The nodes of a movement file. Clones share their legs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    /// A track for each node, in the order of their ids in the run.
    pub tracks: Vec<Track>,
    /// The latitude and longitude of the origin, if the file gave degrees.
    pub origin: Option<[f64; 2]>,
}

/// What one node of a trace does.
#[derive(Clone, Debug, PartialEq)]
pub struct Track {
    /// The node's id in the file.
    pub name: String,
    /// Its legs, as a [`Path`] gives them.
    pub legs: Arc<[Leg]>,
    /// When it goes on (true) and off, in time order. It is on until the first of them.
    pub switches: Vec<(SimTime, bool)>,
}

impl Track {
    /// When the node first leaves its start, if it ever does.
    pub fn first_move(&self) -> Option<SimTime> {
        let start = self.legs.first()?.point(SimTime::ZERO);
        let leaves = |leg: &&Leg| leg.moves() || leg.point(leg.start) != start;
        self.legs.iter().find(leaves).map(|leg| leg.start)
    }

    pub(crate) fn path(&self) -> Path {
        let legs = Arc::clone(&self.legs);
        Box::new((0..legs.len()).map(move |index| legs[index]))
    }
}
