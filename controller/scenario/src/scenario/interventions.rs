//! Flows that are started by hand, and what a scenario gains while its run is steered.

use formicary_types::{Diagnostic, NodeId, SimTime};
use serde_json::json;

use super::node_names::NodeNames;
use super::{Change, Scenario};
use crate::traffic::Flow;

impl Scenario {
    /// Adds a flow like those of `[traffic]` from `start`, which is before the end, to the end.
    pub fn record_flow(
        &mut self,
        start: SimTime,
        ends: [NodeId; 2],
        names: &[String],
    ) -> Result<Flow, Diagnostic> {
        if ends[0] == ends[1] {
            return Err(Diagnostic::new("a flow needs two nodes", "choose another destination"));
        }
        let [source, destination] = ends.map(|node| &names[node.index()]);
        let (start, stop) = (start - SimTime::ZERO, self.settings.duration);
        let keys =
            json!({ "source": source, "destination": destination, "start": start, "stop": stop });
        let first = self.settings.traffic.added.len();
        self.settings.traffic.added.push(serde_json::from_value(keys).expect("these are its keys"));
        Ok(self.added_flows(&NodeNames::new(names), first).remove(0))
    }

    /// How many events and added flows it has.
    pub fn interventions(&self) -> usize {
        self.settings.events.len() + self.settings.traffic.added.len()
    }

    /// The changes and flows that have been recorded since this scenario was `earlier`, or `None`
    /// if it differs from that in any other way.
    pub fn interventions_since(
        &self,
        earlier: &Self,
        names: &[String],
    ) -> Option<(Vec<Change>, Vec<Flow>)> {
        let (events, flows) = (earlier.settings.events.len(), earlier.settings.traffic.added.len());
        let mut before = self.settings.clone();
        before.events.truncate(events);
        before.traffic.added.truncate(flows);
        (before == earlier.settings).then(|| {
            let node_names = NodeNames::new(names);
            let events = self.settings.events[events..].iter();
            let changes = events.filter_map(|event| event.change(&node_names)).collect();
            (changes, self.added_flows(&node_names, flows))
        })
    }
}
