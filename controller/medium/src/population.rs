//! The nodes of one run: who they are, where they start and how they move.

use formicary_types::{NodeId, Point, SimTime};

use crate::{Heights, MobilityConfig, Motion, NodesConfig, Path, Switch, Trace, Track};

/// The nodes of one run, each list in the order of their ids.
pub struct Population {
    /// What users call each node: its id in the trace, or else its number.
    pub names: Vec<String>,
    /// Where each is at time zero.
    pub starts: Vec<Point>,
    /// Where each is later.
    pub motion: Motion,
    /// When the trace switches nodes on and off, in time order.
    pub switches: Vec<Switch>,
}

impl Population {
    /// The nodes of `trace` if there is one, and otherwise those that the settings describe.
    pub fn build(
        nodes: &NodesConfig,
        mobility: &MobilityConfig,
        trace: Option<&Trace>,
        seed: u64,
    ) -> Self {
        let paths = Self::paths(nodes, mobility, trace, seed);
        let ids = NodeId::all(paths.len());
        let mut motion = Motion::new(
            paths,
            match trace {
                Some(trace) => Heights::of(
                    trace.tracks.iter().flat_map(|t| t.legs.iter()).map(|leg| leg.height),
                ),
                None => nodes.height_span(),
            },
        );
        let starts = ids.clone().map(|node| motion.point(SimTime::ZERO, node)).collect();
        let names = match trace {
            Some(trace) => trace.tracks.iter().map(|track| track.name.clone()).collect(),
            None => ids.map(|node| node.to_string()).collect(),
        };
        Self { names, starts, motion, switches: trace.map(switches).unwrap_or_default() }
    }

    /// Adds the nodes of `other` after these.
    pub fn append(&mut self, other: Self) {
        let first = self.names.len() as u32;
        let renumber = |switch: Switch| Switch { node: NodeId(first + switch.node.0), ..switch };
        self.switches.extend(other.switches.into_iter().map(renumber));
        self.switches.sort_by_key(|switch| switch.at);
        self.names.extend(other.names);
        self.starts.extend(other.starts);
        self.motion.append(other.motion);
    }

    fn paths(
        nodes: &NodesConfig,
        mobility: &MobilityConfig,
        trace: Option<&Trace>,
        seed: u64,
    ) -> Vec<Path> {
        match trace {
            Some(trace) => trace.tracks.iter().map(Track::path).collect(),
            None => mobility.paths(&nodes.place(seed), nodes, seed),
        }
    }
}

fn switches(trace: &Trace) -> Vec<Switch> {
    let mut switches = Vec::new();
    for (node, track) in NodeId::all(trace.tracks.len()).zip(&trace.tracks) {
        switches.extend(track.switches.iter().map(|&(at, on)| Switch { at, node, on }));
    }
    switches.sort_by_key(|switch| switch.at);
    switches
}
