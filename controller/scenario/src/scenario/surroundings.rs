//! The files and parameters of the groups, the graph and the buildings.

use std::sync::Arc;

use formicary_medium::{BuildingMap, Trace, TraceOptions};
use formicary_routing::{Entry, Registry};
use formicary_types::Diagnostic;
use serde_json::Value;

use super::settings::Settings;
use super::source::{ParsedInput, Source};
use crate::config::{Document, conform, suggestion};
use crate::input::Network;

/// What a group needs beyond its keys.
#[derive(Clone, Default)]
pub(super) struct GroupInputs {
    pub trace: Option<Arc<ParsedInput<Trace>>>,
    /// All parameters of the chosen protocol as JSON, if any are its own.
    pub params: Option<Arc<str>>,
}

#[derive(Clone, Default)]
pub(super) struct Surroundings {
    /// One for each group.
    pub groups: Vec<GroupInputs>,
    pub graph: Option<Arc<ParsedInput<Network>>>,
    pub buildings: Option<Arc<ParsedInput<Arc<BuildingMap>>>>,
}

impl Surroundings {
    /// Reads the files. All that are in degrees share the `origin` of the first.
    pub fn read(
        settings: &Settings,
        mut origin: Option<[f64; 2]>,
        source: &Source,
        document: &Document,
    ) -> Result<Self, Vec<Diagnostic>> {
        let mut groups = Vec::new();
        for (index, group) in settings.groups.iter().enumerate() {
            let (key, own) = (format!("groups[{index}].mobility.file"), &group.mobility.reading);
            let read = |file| {
                let trace = source.movement(document, &key, file, own)?;
                if trace.content.origin.is_none() || own.origin.is_some() || origin.is_none() {
                    return Ok(trace);
                }
                source.movement(document, &key, file, &TraceOptions { origin, ..own.clone() })
            };
            let trace = group.mobility.trace_file().map(read).transpose()?;
            origin = origin.or(trace.as_ref().and_then(|trace| trace.content.origin));
            groups.push(GroupInputs { trace, params: None });
        }
        let graph = source.graph(document, &settings.links).transpose()?;
        let origin = settings.buildings.origin.or(origin);
        let buildings =
            settings.buildings.file.as_ref().map(|f| source.buildings(document, f, origin));
        Ok(Self { groups, graph, buildings: buildings.transpose()? })
    }

    /// Puts each group's parameters into SI units, and lays them over the run's `params`.
    pub fn resolve_params(
        &mut self,
        settings: &mut Settings,
        params: &Value,
        registry: &Registry,
    ) -> Vec<Diagnostic> {
        let names: Vec<&str> = registry.entries().iter().map(|entry| entry.name).collect();
        let mut mistakes = Vec::new();
        for (index, (group, inputs)) in settings.groups.iter_mut().zip(&mut self.groups).enumerate()
        {
            for (name, table) in &mut group.protocol {
                let key = format!("groups[{index}].protocol.{name}");
                let Some(entry) = registry.get(name).filter(|_| table.is_object()) else {
                    let problem = format!("`{name}` is not the table of a protocol");
                    mistakes.push(Diagnostic::for_key(&key, problem, suggestion(name, &names)));
                    continue;
                };
                let mut found = conform(table, &(entry.schema)());
                if found.is_empty() && *name == settings.protocol.name && params.is_object() {
                    match lay_over(entry, params, table) {
                        Ok(all) => inputs.params = Some(all.to_string().into()),
                        Err(errors) => found = errors,
                    }
                }
                mistakes.extend(found.into_iter().map(|mistake| mistake.under(&key)));
            }
        }
        mistakes
    }

    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        let traces = self.groups.iter().flat_map(|group| &group.trace).map(|input| &input.warnings);
        let graph = self.graph.iter().map(|input| &input.warnings);
        traces.chain(graph).chain(self.buildings.iter().map(|input| &input.warnings)).flatten()
    }
}

fn lay_over(entry: &Entry, params: &Value, own: &Value) -> Result<Value, Vec<Diagnostic>> {
    if own.get("preset").is_some() {
        let (problem, help) = ("a preset is for the whole run", "set single parameters here");
        return Err(vec![Diagnostic::for_key("preset", problem, help)]);
    }
    let mut all = params.clone();
    merge(&mut all, own);
    (entry.resolve)(&all).map_err(|errors| errors.into_iter().map(Diagnostic::from).collect())
}

fn merge(all: &mut Value, own: &Value) {
    match own.as_object().filter(|_| all.is_object()) {
        Some(table) => table.iter().for_each(|(key, value)| merge(&mut all[key], value)),
        None => all.clone_from(own),
    }
}
