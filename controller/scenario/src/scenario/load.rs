//! From a source to a scenario, finding as many mistakes as one pass can.

use std::collections::BTreeSet;

use formicary_routing::Registry;
use formicary_types::Diagnostic;
use serde_json::{Map, Value};

use super::{FORMAT, Scenario, Settings, Source, schema};
use crate::config::{Document, conform, suggestion};

/// More problems than this would only scroll the first ones away.
const MOST_REPORTED: usize = 30;

impl Scenario {
    /// Reads `source` with these `KEY=VALUE` overrides, and checks all of it.
    pub fn load(
        source: &Source,
        overrides: &[String],
        registry: &Registry,
    ) -> Result<Self, Vec<Diagnostic>> {
        let mut document = source.document.clone().map_err(|problem| vec![problem])?;
        let problems = overrides.iter().filter_map(|set| document.set(set).err()).collect();
        let tree = document.tree.take();
        let mut loader = Loader { document, problems, broken: BTreeSet::new() };
        match loader.scenario(tree, source, registry) {
            Some(scenario) if loader.problems.is_empty() => Ok(scenario),
            _ => Err(abridge(loader.problems)),
        }
    }
}

struct Loader {
    document: Document,
    problems: Vec<Diagnostic>,
    /// The top-level keys with a mistake. The checks that rest on one would only mislead.
    broken: BTreeSet<String>,
}

impl Loader {
    fn scenario(&mut self, tree: Value, source: &Source, registry: &Registry) -> Option<Scenario> {
        let settings = self.settings(tree, registry)?;
        let params = self.params(&settings, registry);
        let mut mistakes = settings.mistakes();
        mistakes.retain(|mistake| !self.broken.contains(top_level(&mistake.key)));
        self.report(mistakes);

        let movement = (settings.mobility.trace_file())
            .map(|f| source.movement(&self.document, f, &settings.mobility.reading));
        let flow_file = settings.traffic.file.as_ref().map(|f| source.flows(&self.document, f));
        let (movement, flow_file) =
            (self.take("mobility", movement), self.take("traffic", flow_file));
        let record = settings.emulation.replay.as_ref().map(|f| source.record(&self.document, f));
        let record = self.take("emulation", record);
        if self.broken.contains("nodes") || self.broken.contains("mobility") {
            return None;
        }
        let name = source.name.clone();
        let mut scenario =
            Scenario { name, settings, params, warnings: Vec::new(), movement, flow_file, record };
        let findings = scenario.check(&self.document, registry, self.problems.is_empty());
        self.problems.extend(findings.problems);
        scenario.warnings = abridge(findings.warnings);
        scenario.warnings.extend(scenario.input_warnings());
        if source.is_blank_file {
            let problem = "the file sets no key, so every default holds";
            let blank =
                Diagnostic::for_key("", problem, "`formicary init` writes a file to start from");
            scenario.warnings.push(self.document.locate(blank));
        }
        Some(scenario)
    }

    fn report(&mut self, mistakes: impl IntoIterator<Item = Diagnostic>) {
        for mistake in mistakes {
            self.broken.insert(top_level(&mistake.key).to_owned());
            self.problems.push(self.document.locate(mistake));
        }
    }

    fn take<T>(&mut self, table: &str, input: Option<Result<T, Vec<Diagnostic>>>) -> Option<T> {
        let note = |problems| {
            self.broken.insert(table.to_owned());
            self.problems.extend(problems);
        };
        input?.map_err(note).ok()
    }

    /// The settings, with defaults in the place of each table that has a mistake.
    fn settings(&mut self, mut tree: Value, registry: &Registry) -> Option<Settings> {
        let mistakes = conform(&mut tree, &schema(registry));
        if let Some(format) = tree["format"].as_u64().filter(|&format| format > FORMAT.into()) {
            let problem =
                format!("this scenario is in format {format}, and the newest known is {FORMAT}");
            self.report([Diagnostic::for_key("format", problem, "install a newer formicary")]);
            return None;
        }
        self.report(mistakes);
        if let Some(tables) = tree.as_object_mut() {
            tables.retain(|key, _| !self.broken.contains(key));
        }
        let note = |error: serde_path_to_error::Error<serde_json::Error>| {
            let (key, help) =
                (error.path().to_string(), "`formicary schema --markdown` lists the keys");
            self.report([Diagnostic::for_key(&key, error.to_string(), help)]);
        };
        serde_path_to_error::deserialize(tree).map_err(note).ok()
    }

    /// Checks the table of every protocol that has one, and returns the chosen one's in full.
    fn params(&mut self, settings: &Settings, registry: &Registry) -> Value {
        let (chosen, tables) = (settings.protocol.name.as_str(), &settings.protocol.tables);
        if registry.get(chosen).is_none() && !self.broken.contains("protocol") {
            let names: Vec<&str> = registry.entries().iter().map(|entry| entry.name).collect();
            let problem = format!("this program has no protocol `{chosen}`");
            self.report([Diagnostic::for_key(
                "protocol.name",
                problem,
                suggestion(chosen, &names),
            )]);
        }
        let (defaults, mut params) = (Value::Object(Map::new()), Value::Null);
        for entry in registry.entries() {
            let given = tables.get(entry.name).or((entry.name == chosen).then_some(&defaults));
            match given.map(entry.resolve) {
                Some(Ok(resolved)) if entry.name == chosen => params = resolved,
                Some(Err(errors)) => self.report(errors.into_iter().map(|error| {
                    Diagnostic::from(error).under(&format!("protocol.{}", entry.name))
                })),
                _ => {}
            }
        }
        params
    }
}

fn top_level(key: &str) -> &str {
    key.split(['.', '[']).next().unwrap_or(key)
}

/// Puts each file's problems in the order of its lines, and cuts a long list short.
fn abridge(mut problems: Vec<Diagnostic>) -> Vec<Diagnostic> {
    for of_one_file in problems.chunk_by_mut(|a, b| a.origin() == b.origin()) {
        of_one_file.sort_by_key(Diagnostic::line);
    }
    if problems.len() > MOST_REPORTED + 1 {
        let more = problems.split_off(MOST_REPORTED).len();
        problems
            .push(Diagnostic::new(format!("and {more} more"), "fix those above to see the rest"));
    }
    problems
}
