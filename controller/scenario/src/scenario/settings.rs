//! Every key of a scenario file.

use std::collections::BTreeMap;

use formicary_medium::{
    ChurnConfig, MAX_COORDINATE, MobilityConfig, NodesConfig, RadioConfig, Reception, Standard,
};
use formicary_routing::Registry;
use formicary_types::{Diagnostic, Span};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::{Map, Value, json};

use super::format::{FIRST_FORMAT, protocol_schema};
use super::group_config::{GroupConfig, gives_nodes};
use super::map_config::{BuildingsConfig, LinksConfig};
use crate::config::schema_of;
use crate::config::suggestion;
use crate::emulation::EmulationConfig;
use crate::traffic::TrafficConfig;

/// The longest run. Up to here a time written in seconds is read back to the nanosecond.
pub const MAX_DURATION_SECONDS: f64 = 2e6;

const MAX_TIMELINE_ROWS: u64 = 2_000_000;

/// A Formicary scenario.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(title = "Formicary scenario")]
pub struct Settings {
    /// The edition of the defaults. Write 2: it has 802.11 and parameters that suit it, and refuses
    /// a key that can have no effect.
    #[schemars(range(min = 1))]
    pub format: u32,
    /// How long the run lasts, in virtual time.
    #[schemars(range(min = 1e-6, max = MAX_DURATION_SECONDS))]
    pub duration: Span,
    /// The source of all chance. Two protocols on one seed meet the same nodes, movement and flows.
    pub seed: u64,
    /// The time that a frame takes from a node's routing logic to its radio.
    #[schemars(range(min = 1e-6, max = 1.0))]
    pub stack_delay: Span,
    /// The nodes and the ground that they stand on.
    pub nodes: NodesConfig,
    /// How the nodes move.
    pub mobility: MobilityConfig,
    /// Nodes that go down and come back at random.
    pub churn: ChurnConfig,
    /// Every node's radio.
    #[serde(deserialize_with = "over_its_standard")]
    pub radio: RadioConfig,
    /// A network that is given as a graph, in place of positions and ranges.
    #[serde(skip_serializing_if = "LinksConfig::is_unused")]
    pub links: LinksConfig,
    /// Buildings that weaken signals, under physical reception.
    #[serde(skip_serializing_if = "BuildingsConfig::is_unused")]
    pub buildings: BuildingsConfig,
    /// Nodes with their own placement, movement, radio, parameters or misbehaviour. If a group
    /// brings nodes, `[nodes]` adds none unless it has a `count`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 1000))]
    pub groups: Vec<GroupConfig>,
    /// The routing protocol. Each has a table for its parameters, so one file serves a comparison.
    pub protocol: ProtocolConfig,
    /// The packets that applications send. Flows are drawn by `pattern`, unless `file` or `listed`
    /// gives them.
    pub traffic: TrafficConfig,
    /// What is measured.
    pub metrics: MetricsConfig,
    /// Nodes that real programs can use.
    #[serde(skip_serializing_if = "EmulationConfig::is_unused")]
    pub emulation: EmulationConfig,
    /// What happens to single nodes at set times.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<ScenarioEvent>,
}

/// The `[protocol]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct ProtocolConfig {
    /// The protocol that runs.
    #[schemars(extend("x-when" = "emulation.tap is unset"))]
    pub name: String,
    /// The parameters that the file gives, by protocol.
    #[serde(flatten)]
    #[schemars(skip)]
    pub tables: BTreeMap<String, Value>,
}

/// The `[metrics]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MetricsConfig {
    /// What is sent before this time is left out of the results.
    #[schemars(range(max = MAX_DURATION_SECONDS))]
    pub warm_up: Span,
    /// The time that each row of the timeline covers.
    #[schemars(range(min = 1e-6, max = MAX_DURATION_SECONDS))]
    pub interval: Span,
    /// Look for loops.
    pub loops: bool,
}

/// Something that happens to a node at a set time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ScenarioEvent {
    /// When it happens.
    #[schemars(range(max = MAX_DURATION_SECONDS))]
    pub at: Span,
    /// The node's number, or its id in the trace.
    pub node: String,
    /// What happens.
    pub action: EventAction,
    /// For "move": the new x and y.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(inner(range(min = -MAX_COORDINATE, max = MAX_COORDINATE)), extend("x-unit" = "m"))]
    pub position: Option<[f64; 2]>,
}

/// What an event does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum EventAction {
    /// The node hears nothing, and loses its queue and its tables.
    Down,
    /// The node starts afresh.
    Up,
    /// The node jumps to `position` and stays there.
    Move,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            format: FIRST_FORMAT,
            duration: Span::from_secs(60),
            seed: 1,
            stack_delay: formicary_types::DEFAULT_STACK_DELAY,
            nodes: NodesConfig::default(),
            mobility: MobilityConfig::default(),
            churn: ChurnConfig::default(),
            radio: RadioConfig::default(),
            links: LinksConfig::default(),
            buildings: BuildingsConfig::default(),
            groups: Vec::new(),
            protocol: ProtocolConfig::default(),
            traffic: TrafficConfig::default(),
            metrics: MetricsConfig::default(),
            emulation: EmulationConfig::default(),
            events: Vec::new(),
        }
    }
}

impl Default for ProtocolConfig {
    fn default() -> Self {
        Self { name: "aodv".to_owned(), tables: BTreeMap::new() }
    }
}

impl Default for MetricsConfig {
    fn default() -> Self {
        Self { warm_up: Span::ZERO, interval: Span::from_secs(1), loops: true }
    }
}

/// Lays the keys of `[radio]` over the defaults of the standard that it names.
fn over_its_standard<'de, D: Deserializer<'de>>(table: D) -> Result<RadioConfig, D::Error> {
    let lay_over = |given: Map<String, Value>| {
        let standard = given.get("standard").map(Standard::deserialize).transpose()?;
        let mut all = serde_json::to_value(standard.map(RadioConfig::of).unwrap_or_default())?;
        for (key, value) in given {
            all[key] = value;
        }
        // Whatever needs one range gets that of the true graph.
        RadioConfig::deserialize(all)
            .map(|radio| RadioConfig { range: radio.link_range(), ..radio })
    };
    lay_over(Map::deserialize(table)?).map_err(de::Error::custom)
}

/// The JSON Schema of a scenario in SI units, with a table for each of these protocols.
pub fn schema(registry: &Registry) -> Value {
    let mut schema = schema_of::<Settings>();
    let protocol = &mut schema["properties"]["protocol"];
    protocol["additionalProperties"] = false.into();
    let keys = &mut protocol["properties"];
    keys["name"]["enum"] = registry.entries().iter().map(|entry| entry.name).collect();
    for entry in registry.entries() {
        let params = &mut keys[entry.name];
        *params = protocol_schema(entry);
        params["description"] = json!(entry.summary);
        if let Some(params) = params.as_object_mut() {
            params.retain(|keyword, _| keyword != "$schema" && keyword != "title");
        }
    }
    schema
}

impl Settings {
    /// Keys that contradict each other, by their dotted names.
    pub(super) fn mistakes(&self) -> Vec<Diagnostic> {
        let tables = [
            ("nodes", self.nodes.mistakes()),
            ("mobility", self.mobility.mistakes()),
            ("mobility", self.mobility.mistakes_with(&self.nodes)),
            ("churn", self.churn.mistakes()),
            ("radio", self.radio.mistakes()),
            ("traffic", self.traffic.mistakes()),
            ("emulation", self.emulation.mistakes()),
            ("metrics", Vec::from_iter(self.metrics.mistake(self.duration))),
        ];
        let in_tables = tables
            .into_iter()
            .flat_map(|(table, mistakes)| mistakes.into_iter().map(move |m| m.under(table)));
        let in_events = self.events.iter().enumerate().filter_map(|(i, event)| event.mistake(i));
        in_tables.chain(in_events).chain(self.mistakes_of_surroundings()).collect()
    }

    /// Those of the groups, the graph and the buildings.
    fn mistakes_of_surroundings(&self) -> Vec<Diagnostic> {
        let (has_graph, mut mistakes) = (!self.links.is_unused(), Vec::new());
        for (index, group) in self.groups.iter().enumerate() {
            let mut own = group.mistakes(&self.radio, has_graph);
            if self.groups[..index].iter().any(|other| other.name == group.name) {
                own.push(Diagnostic::for_key("name", "two groups have this name", "rename one"));
            }
            mistakes.extend(own.into_iter().map(|it| it.under(&format!("groups[{index}]"))));
        }
        let names: Vec<&str> = self.groups.iter().map(|group| group.name.as_str()).collect();
        for (key, name) in [("traffic.from", &self.traffic.from), ("traffic.to", &self.traffic.to)]
        {
            if let Some(name) = name.as_deref().filter(|name| !names.contains(name)) {
                let problem = format!("there is no group `{name}`");
                mistakes.push(Diagnostic::for_key(key, problem, suggestion(name, &names)));
            }
        }
        let is_physical = self.radio.reception == Reception::Physical;
        let moves = self.mobility != MobilityConfig::default();
        let rules = [
            (
                has_graph && (moves || gives_nodes(&self.nodes, &self.mobility)),
                "links",
                "a graph brings its own nodes, which stand still",
                "remove `[nodes]` and `[mobility]`",
            ),
            (
                has_graph && is_physical,
                "links",
                "given links have no powers",
                "remove `radio.reception`",
            ),
            (
                self.buildings.file.is_some() && !is_physical,
                "buildings.file",
                "only physical reception has buildings",
                "set `radio.reception = \"physical\"`",
            ),
        ];
        let broken = rules.into_iter().filter(|rule| rule.0);
        mistakes
            .extend(broken.map(|(_, key, problem, help)| Diagnostic::for_key(key, problem, help)));
        mistakes
    }
}

impl MetricsConfig {
    fn mistake(&self, duration: Span) -> Option<Diagnostic> {
        let rows = duration.as_nanos() / self.interval.as_nanos().max(1);
        (rows > MAX_TIMELINE_ROWS).then(|| {
            Diagnostic::for_key(
                "interval",
                format!("the timeline would have {rows} rows; the most is {MAX_TIMELINE_ROWS}"),
                format!("raise `metrics.interval` to {} or more", duration / MAX_TIMELINE_ROWS),
            )
        })
    }
}

impl ScenarioEvent {
    fn mistake(&self, index: usize) -> Option<Diagnostic> {
        let (problem, help) = match (self.action, self.position) {
            (EventAction::Move, None) => ("a move needs a position", "add `position = [x, y]`"),
            (EventAction::Down | EventAction::Up, Some(_)) => {
                ("only a move has a position", "remove `position`, or set `action = \"move\"`")
            }
            _ => return None,
        };
        Some(Diagnostic::for_key(&format!("events[{index}].position"), problem, help))
    }
}
