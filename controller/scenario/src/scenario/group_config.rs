//! The `[[groups]]` of a scenario.

use std::collections::BTreeMap;

use formicary_medium::{MobilityConfig, NodesConfig, OwnRadio, RadioConfig, Reception};
use formicary_types::Diagnostic;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// Nodes that differ from the others.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GroupConfig {
    /// What flows and results call the group. Nodes that it places are `NAME-0`, `NAME-1`, etc.
    pub name: String,
    /// The nodes that it takes from `[nodes]`, a trace, a graph or another group. If left out, it
    /// brings its own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ids: Vec<String>,
    /// How many nodes it brings, and where they start.
    #[serde(flatten)]
    pub nodes: NodesConfig,
    /// How the nodes that it brings move. It inherits nothing from `[mobility]`.
    #[serde(default)]
    pub mobility: MobilityConfig,
    /// How its radios differ from `[radio]`.
    #[serde(default)]
    pub radio: GroupRadio,
    /// How its parameters differ from `[protocol]`'s, in a table for each protocol.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub protocol: BTreeMap<String, Value>,
    /// The chance that a node drops a data packet that it should pass on for another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.0, max = 1.0))]
    pub drop: Option<f64>,
    /// The chance that a node destroys another's frame at a receiver within its range.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.0, max = 1.0))]
    pub jam: Option<f64>,
}

/// How a group's radios differ from `[radio]`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GroupRadio {
    /// How far their frames are decoded. They are sensed further in proportion.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.001, max = 1e7), extend("x-unit" = "m"))]
    pub range: Option<f64>,
    /// The power of their frames (physical).
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = -60.0, max = 90.0), extend("x-unit" = "dBm"))]
    pub transmit_power: Option<f64>,
    /// The energy that each starts with.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1e-6, max = 1e15), extend("x-unit" = "J"))]
    pub battery: Option<f64>,
}

impl GroupConfig {
    /// Whether it adds nodes, and does not take them by `ids`.
    pub fn brings_nodes(&self) -> bool {
        self.ids.is_empty()
    }

    /// Lays what it says of radios over a member's.
    pub(super) fn equip(&self, own: &mut OwnRadio) {
        *own = OwnRadio {
            range: self.radio.range.or(own.range),
            transmit_power: self.radio.transmit_power.or(own.transmit_power),
            battery: self.radio.battery.or(own.battery),
            jam: self.jam.or(own.jam),
        };
    }

    /// Keys that contradict each other, `radio` or given links.
    pub(super) fn mistakes(&self, radio: &RadioConfig, has_graph: bool) -> Vec<Diagnostic> {
        let of_mobility = [self.mobility.mistakes(), self.mobility.mistakes_with(&self.nodes)];
        let mut mistakes = self.nodes.mistakes();
        mistakes.extend(of_mobility.concat().into_iter().map(|mistake| mistake.under("mobility")));
        let unplaced = NodesConfig { area: self.nodes.area, ..NodesConfig::default() };
        let places = self.nodes != unplaced || self.mobility != MobilityConfig::default();
        let is_physical = radio.reception == Reception::Physical;
        let rules = [
            (self.name.is_empty(), "name", "the name is empty", "name the group"),
            (
                self.brings_nodes() && !gives_nodes(&self.nodes, &self.mobility),
                "name",
                "the group has no nodes",
                "give it a `count`, `positions`, a trace or `ids`",
            ),
            (
                !self.brings_nodes() && places,
                "ids",
                "nodes that are taken by `ids` are placed and moved already",
                "remove `ids`, or else the group's count, placement and mobility",
            ),
            (
                self.brings_nodes() && has_graph,
                "name",
                "nodes that the group brings would have no links in the graph",
                "take the graph's nodes by `ids`",
            ),
            (
                self.radio.range.is_some() && (is_physical || has_graph),
                "radio.range",
                "`range` has no effect on given links, or under physical reception",
                "remove it; under physical reception, set `transmit_power`",
            ),
            (
                self.radio.transmit_power.is_some() && !is_physical,
                "radio.transmit_power",
                "only physical reception has powers",
                "set the group's `range`, or `radio.reception = \"physical\"`",
            ),
        ];
        let broken = rules.into_iter().filter(|rule| rule.0);
        mistakes
            .extend(broken.map(|(_, key, problem, help)| Diagnostic::for_key(key, problem, help)));
        mistakes
    }
}

/// Whether these tables ask for nodes, and do not merely leave their number to the default.
pub(super) fn gives_nodes(nodes: &NodesConfig, mobility: &MobilityConfig) -> bool {
    nodes.count.is_some() || !nodes.positions.is_empty() || mobility.file.is_some()
}

/// Gives the area of `[nodes]` to each group of a scenario's tree that has none.
pub(super) fn share_area(tree: &mut Value) {
    let Some(area) = tree["nodes"].get("area").cloned() else { return };
    let groups = tree.get_mut("groups").and_then(Value::as_array_mut).into_iter().flatten();
    for group in groups.filter_map(Value::as_object_mut) {
        group.entry("area").or_insert_with(|| area.clone());
    }
}
