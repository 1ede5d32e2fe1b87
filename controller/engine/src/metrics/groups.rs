//! The figures of a group of nodes.

use formicary_scenario::Group;
use formicary_types::NodeId;
use serde::{Deserialize, Serialize};

use super::{FlowTally, Outcome, ratio};

/// The figures of one group. A flow's packets count for the groups of its source.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct GroupResult {
    /// Its members.
    pub nodes: usize,
    /// The packets of the flows from them.
    pub sent: u64,
    /// Those of them that arrived.
    pub delivered: u64,
    /// `delivered` over `sent`.
    pub delivery_ratio: Option<f64>,
    /// The mean delay of those that arrived.
    pub delay_mean_s: Option<f64>,
    /// The delivered packets of the flows to its members.
    pub received: u64,
    /// What their radios used.
    pub energy_j: f64,
}

impl GroupResult {
    pub(super) fn new(group: &Group, outcome: &Outcome) -> Self {
        let has = |node: NodeId| group.members.binary_search(&node).is_ok();
        let energy_j = group.members.iter().map(|node| outcome.energy[node.index()].total()).sum();
        let (mut result, mut delay_s) =
            (Self { nodes: group.members.len(), energy_j, ..Self::default() }, 0.0);
        for (flow, FlowTally { sent, delivered, .. }) in
            outcome.flows.iter().zip(&outcome.metrics.flows)
        {
            if has(flow.source) {
                result.sent += sent;
                result.delivered += delivered.count;
                delay_s += delivered.delay_mean_s().unwrap_or(0.0) * delivered.count as f64;
            }
            if has(flow.destination) {
                result.received += delivered.count;
            }
        }
        let delivery_ratio = ratio(result.delivered as f64, result.sent);
        Self { delivery_ratio, delay_mean_s: ratio(delay_s, result.delivered), ..result }
    }
}
