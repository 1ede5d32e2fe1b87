//! From a source to a scenario, finding as many mistakes as one pass can.

use std::collections::{BTreeMap, BTreeSet};

use formicary_routing::Registry;
use formicary_types::Diagnostic;
use serde_json::{Value, json};

use super::format::{FORMAT, add_defaults, resolve_params};
use super::group_config::share_area;
use super::key_review::{KeyReview, KeyUse};
use super::surroundings::Surroundings;
use super::{Builtin, Scenario, Settings, Source, schema};
use crate::config::{Document, conform, nearest, suggestion};

/// More problems than this would only scroll the first ones away.
const MOST_REPORTED: usize = 30;

/// Parameters by protocol.
type Tables = BTreeMap<String, Value>;

impl Scenario {
    /// Reads `source` with these `KEY=VALUE` overrides, and checks all of it.
    pub fn load(
        source: &Source,
        overrides: &[String],
        registry: &Registry,
    ) -> Result<Self, Vec<Diagnostic>> {
        let (scenario, mut problems, uses) = Loader::run(source, overrides, registry);
        problems.extend(uses.errors);
        let mut scenario =
            scenario.filter(|_| problems.is_empty()).ok_or_else(|| abridge(problems))?;
        scenario.warnings.extend(abridge(uses.warnings));
        Ok(scenario)
    }

    /// Loads one case of a sweep. A key without effect may have one in another case, so those are
    /// left to the caller.
    pub fn load_case(
        source: &Source,
        overrides: &[String],
        registry: &Registry,
    ) -> Result<(Self, KeyUse), Vec<Diagnostic>> {
        match Loader::run(source, overrides, registry) {
            (Some(scenario), problems, uses) if problems.is_empty() => Ok((scenario, uses)),
            (_, problems, _) => Err(abridge(problems)),
        }
    }

    /// A built-in's text as a file to start from: in the newest format, and with the keys that its
    /// own models do not use turned into comments.
    pub fn template(builtin: &Builtin, registry: &Registry) -> String {
        let lines = builtin.text.lines().map(|line| match line.starts_with("format = ") {
            true => format!("{:28}# the edition of the defaults\n", format!("format = {FORMAT}")),
            false => format!("{line}\n"),
        });
        let source = Source::packed(lines.clone().collect(), BTreeMap::new());
        let idle = Loader::run(&source, &[], registry).2.errors;
        let is_idle = |number| idle.iter().any(|key| key.line() == Some(number));
        lines
            .zip(1..)
            .map(|(line, n)| if is_idle(n) { format!("# {line}") } else { line })
            .collect()
    }
}

struct Loader {
    document: Document,
    problems: Vec<Diagnostic>,
    /// The top-level keys with a mistake. The checks that rest on one would only mislead.
    broken: BTreeSet<String>,
    uses: KeyUse,
}

impl Loader {
    /// The scenario if one can be made, the problems, and the use of the keys.
    fn run(
        source: &Source,
        overrides: &[String],
        registry: &Registry,
    ) -> (Option<Scenario>, Vec<Diagnostic>, KeyUse) {
        let mut document = match source.document.clone().and_then(refuse_sweep) {
            Ok(document) => document,
            Err(problem) => return (None, vec![problem], KeyUse::default()),
        };
        let problems = overrides.iter().filter_map(|set| document.set(set).err()).collect();
        let mut loader =
            Self { document, problems, broken: BTreeSet::new(), uses: KeyUse::default() };
        (loader.scenario(source, registry), loader.problems, loader.uses)
    }

    fn scenario(&mut self, source: &Source, registry: &Registry) -> Option<Scenario> {
        let (schema, mut given) = (schema(registry), self.document.tree.clone());
        let mut settings = self.settings(&mut given, &schema, registry)?;
        let (mut params, preset_params) = self.params(&settings, registry);
        let mut mistakes = settings.mistakes();
        mistakes.retain(|mistake| !self.broken.contains(top_level(&mistake.key)));
        self.report(mistakes);

        let movement = (settings.mobility.trace_file()).map(|f| {
            source.movement(&self.document, "mobility.file", f, &settings.mobility.reading)
        });
        let flow_file = settings.traffic.file.as_ref().map(|f| source.flows(&self.document, f));
        let (movement, flow_file) =
            (self.take("mobility", movement), self.take("traffic", flow_file));
        let record = settings.emulation.replay.as_ref().map(|f| source.record(&self.document, f));
        let record = self.take("emulation", record);
        let origin = movement.as_ref().and_then(|trace| trace.content.origin);
        let surroundings = Surroundings::read(&settings, origin, source, &self.document);
        let mut surroundings = self.take("groups", Some(surroundings))?;
        let chosen = params.get(&settings.protocol.name).cloned().unwrap_or_default();
        self.report(surroundings.resolve_params(&mut settings, &chosen, registry));
        if ["nodes", "mobility", "groups", "links"].iter().any(|&table| self.broken.contains(table))
        {
            return None;
        }
        let review = KeyReview {
            document: &self.document,
            given: &given,
            schema: &schema,
            settings: &settings,
            params: &params,
            preset_params: &preset_params,
            is_builtin: source.is_builtin,
        };
        // A table with a mistake has been given its defaults, by which no key can be judged.
        let (uses, doubts) = if self.broken.is_empty() { review.run() } else { Default::default() };
        self.uses = uses;

        let mut scenario = Scenario {
            name: source.name.clone(),
            params: params.remove(&settings.protocol.name).unwrap_or_default(),
            settings,
            warnings: Vec::new(),
            format_note: given.get("format").is_none().then(|| self.format_note()),
            movement,
            flow_file,
            record,
            surroundings,
        };
        let findings = scenario.check(&self.document, registry, self.problems.is_empty());
        self.problems.extend(findings.problems);
        scenario.warnings = abridge([doubts, findings.warnings].concat());
        scenario.warnings.extend(scenario.input_warnings());
        if source.is_blank_file {
            let problem = "the file sets no key, so every default holds";
            let blank =
                Diagnostic::for_key("", problem, "`formicary init` writes a file to start from");
            scenario.warnings.push(self.document.locate(blank));
        }
        Some(scenario)
    }

    fn format_note(&self) -> String {
        format!(
            "note: {} has no `format`, so it keeps the defaults of format 1, such as the ideal MAC; \
             `format = {FORMAT}` has 802.11 and parameters that suit it",
            self.document.place("").origin
        )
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
    fn settings(
        &mut self,
        given: &mut Value,
        schema: &Value,
        registry: &Registry,
    ) -> Option<Settings> {
        let mut mistakes = conform(given, schema);
        point_to_external(&mut mistakes, &given["protocol"]["name"], registry);
        let mut tree = given.clone();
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
        share_area(&mut tree);
        add_defaults(&mut tree, schema);
        let note = |error: serde_path_to_error::Error<serde_json::Error>| {
            let (key, help) =
                (error.path().to_string(), "`formicary schema --markdown` lists the keys");
            self.report([Diagnostic::for_key(&key, error.to_string(), help)]);
        };
        serde_path_to_error::deserialize(tree).map_err(note).ok()
    }

    /// Checks the table of every protocol that has one, and the chosen one's. Returns each in
    /// full, and as its preset alone would have it.
    fn params(&mut self, settings: &Settings, registry: &Registry) -> (Tables, Tables) {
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
        let (empty, mut params, mut preset_params) = (json!({}), Tables::new(), Tables::new());
        for entry in registry.entries() {
            let given = tables.get(entry.name).or((entry.name == chosen).then_some(&empty));
            let Some(given) = given else { continue };
            let resolve = |table| resolve_params(entry, table, settings.format);
            match resolve(given) {
                Ok(resolved) => params.extend([(entry.name.to_owned(), resolved)]),
                Err(errors) => self.report(errors.into_iter().map(|error| {
                    Diagnostic::from(error).under(&format!("protocol.{}", entry.name))
                })),
            }
            let preset = given.get("preset").map_or(json!({}), |name| json!({ "preset": name }));
            preset_params.extend(resolve(&preset).map(|all| (entry.name.to_owned(), all)));
        }
        (params, preset_params)
    }
}

fn refuse_sweep(document: Document) -> Result<Document, Diagnostic> {
    let has = |key: &str| document.tree.get(key).is_some();
    if !has("scenario") && !has("vary") && !has("variants") {
        return Ok(document);
    }
    let origin = document.place("").origin;
    let help = format!("run it with `formicary sweep {origin}`");
    Err(Diagnostic::new("this is a sweep, not a scenario", help).within(origin))
}

/// A name that is not near any protocol's is likely that of an external one, whose table is then
/// no second mistake.
fn point_to_external(mistakes: &mut Vec<Diagnostic>, name: &Value, registry: &Registry) {
    let Some(name) = name.as_str().filter(|name| registry.get(name).is_none()) else { return };
    let table = format!("protocol.{name}");
    let has_table = mistakes.iter().any(|mistake| mistake.key == table && table != "protocol.name");
    if has_table || nearest(name, registry.entries().iter().map(|entry| entry.name)).is_none() {
        mistakes.retain(|mistake| !has_table || mistake.key != table);
        for mistake in mistakes.iter_mut().filter(|mistake| mistake.key == "protocol.name") {
            let hint = format!("; if another program hosts it, add --external {name}=COMMAND");
            mistake.help += &hint;
        }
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
