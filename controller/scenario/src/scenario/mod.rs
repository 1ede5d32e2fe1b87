//! Scenarios: what a run is of, read from TOML and checked in full before anything runs.

mod builtin;
mod checks;
mod cost;
mod forecast;
mod format;
mod group_config;
mod groups;
mod interventions;
mod key_review;
mod load;
mod map_config;
mod node_names;
mod pack;
mod settings;
mod source;
mod surroundings;
mod world;

use std::sync::Arc;

pub use builtin::{BUILTINS, Builtin};
pub use format::{FORMAT, protocol_schema};
use formicary_medium::Trace;
use formicary_routing::{Bridge, Protocol};
use formicary_types::Diagnostic;
pub use group_config::{GroupConfig, GroupRadio};
pub use groups::Group;
pub use key_review::KeyUse;
pub use map_config::{BuildingsConfig, LinksConfig};
pub use settings::{
    EventAction, MAX_DURATION_SECONDS, MetricsConfig, ProtocolConfig, ScenarioEvent, Settings,
    schema,
};
use source::ParsedInput;
pub use source::{SCENARIO_FILE, Source, read_at_most};
use surroundings::Surroundings;
pub use world::{Change, ChangeKind, World};

use crate::emulation::OutsidePacket;
use crate::input::FlowRow;

/// Contents by relative path.
pub type Files = std::collections::BTreeMap<String, Vec<u8>>;

/// A scenario that can run. Clones share its input files.
#[derive(Clone)]
pub struct Scenario {
    /// The built-in's name, or the file's without its ending.
    pub name: String,
    /// Every key, with its default if it was left out.
    pub settings: Settings,
    /// The chosen protocol's parameters, with their defaults.
    pub params: serde_json::Value,
    /// What may not be as its author meant.
    pub warnings: Vec<Diagnostic>,
    /// One line for the user, if the file states no format.
    pub format_note: Option<String>,
    movement: Option<Arc<ParsedInput<Trace>>>,
    flow_file: Option<Arc<ParsedInput<Vec<FlowRow>>>>,
    record: Option<Arc<ParsedInput<Vec<OutsidePacket>>>>,
    surroundings: Surroundings,
}

impl Scenario {
    /// The same scenario with another seed.
    pub fn with_seed(&self, seed: u64) -> Self {
        let mut scenario = self.clone();
        scenario.settings.seed = seed;
        scenario
    }

    /// The movement file's content, if the nodes follow one.
    pub fn trace(&self) -> Option<&Trace> {
        self.movement.as_ref().map(|input| &input.content)
    }

    /// The name of the protocol that the nodes run.
    pub fn protocol(&self) -> &str {
        if self.settings.emulation.is_tap() { Bridge::NAME } else { &self.settings.protocol.name }
    }

    /// The outside packets to replay.
    pub fn recorded(&self) -> &[OutsidePacket] {
        self.record.as_ref().map_or(&[], |input| &input.content)
    }

    /// Each reader has ranked and limited its own, so they are given as they are.
    fn input_warnings(&self) -> Vec<Diagnostic> {
        let of_movement = self.movement.iter().flat_map(|input| &input.warnings);
        of_movement
            .chain(self.surroundings.warnings())
            .chain(self.flow_file.iter().flat_map(|input| &input.warnings))
            .cloned()
            .collect()
    }

    /// The rows of the traffic file that are played.
    fn flow_rows(&self) -> impl Iterator<Item = &FlowRow> {
        let skips_tcp = self.skips_tcp_rows();
        let rows = self.flow_file.iter().flat_map(|input| &input.content);
        rows.filter(move |row| !(skips_tcp && row.tcp.is_some()))
    }

    /// Version 0.1.0 ran a file of both kinds without its TCP flows, and format 1 keeps its digest.
    fn skips_tcp_rows(&self) -> bool {
        let mut rows = self.flow_file.iter().flat_map(|input| &input.content);
        self.settings.format == 1 && rows.any(|row| row.tcp.is_none())
    }
}

#[cfg(test)]
mod format_tests;
#[cfg(test)]
mod tests;
