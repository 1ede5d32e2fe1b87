//! What both tables of a trace know of the run: its names, and the nodes and times to keep.

use std::ops::Range;

use formicary_types::{Diagnostic, NodeId, SimTime};

use super::filter::TraceFilter;
use super::table::quoted;

#[derive(Clone)]
pub struct Scope {
    names: Vec<String>,
    nodes: Vec<bool>,
    times: Range<SimTime>,
}

impl Scope {
    pub fn new(filter: &TraceFilter, names: &[String]) -> Result<Self, Diagnostic> {
        let nodes = filter.keeps_nodes(names)?;
        let names = names.iter().map(|name| quoted(name)).collect();
        Ok(Self { names, nodes, times: filter.times() })
    }

    pub fn has(&self, time: SimTime, node: NodeId) -> bool {
        self.nodes[node.index()] && self.times.contains(&time)
    }

    /// As a cell.
    pub fn name(&self, node: NodeId) -> &str {
        &self.names[node.index()]
    }
}
