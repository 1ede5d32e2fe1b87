//! Sweep files, and the definition of a sweep that they and `compare` both make.

use std::path::Path;

use formicary_routing::Registry;
use formicary_scenario::config::{Document, conform, schema_of, suggestion};
use formicary_scenario::input::text;
use formicary_scenario::{Builtin, SCENARIO_FILE, Source, read_at_most};
use formicary_types::{Diagnostic, Place};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::style::PlotStyle;

/// The newest version of the sweep file's format.
const FORMAT: u32 = 1;
const MOST_BYTES: u64 = 64 << 20;
/// The most runs in a sweep.
pub(super) const MOST_RUNS: u64 = 1_000_000;

/// Keys by which a scenario is known.
const SCENARIO_KEYS: [&str; 7] =
    ["duration", "seed", "nodes", "mobility", "radio", "protocol", "traffic"];

/// What a user asks to have run.
pub struct Definition {
    /// What the default folder is called.
    pub name: String,
    /// The report's heading; the name if there is none.
    pub title: Option<String>,
    /// The scenario that every case changes.
    pub source: Source,
    /// Changes for all cases.
    pub set: Vec<Assignment>,
    /// The axes of the grid.
    pub vary: Vec<AxisSpec>,
    /// The scenario's own protocol if there are none.
    pub protocol_variants: Vec<ProtocolVariant>,
    /// The place among them of the one that the others are compared with.
    pub baseline: usize,
    /// How many seeds, counted up from the scenario's.
    pub seeds: u64,
    /// How it is drawn.
    pub plots: PlotStyle,
    /// What may not be as its author meant.
    pub warnings: Vec<Diagnostic>,
}

/// One override of a scenario key. In the key, `protocol.*` stands for the case's protocol.
#[derive(Clone)]
pub struct Assignment {
    /// Dotted.
    pub key: String,
    /// As `--set` takes it.
    pub value: String,
    /// Where the user wrote it.
    pub place: Place,
}

/// One axis of the grid.
pub struct AxisSpec {
    /// A scenario key, or a name for several that change together.
    pub key: String,
    /// Its values.
    pub levels: Vec<Level>,
}

/// One value of an axis.
pub struct Level {
    /// As tables show it, unless the scenario makes a number of it.
    pub label: String,
    /// What it changes.
    pub set: Vec<Assignment>,
}

/// A protocol, or a named variant of one.
pub struct ProtocolVariant {
    /// As tables show it.
    pub name: String,
    /// The choice of protocol, then its parameters.
    pub set: Vec<Assignment>,
}

impl ProtocolVariant {
    /// A protocol with the scenario's parameters.
    pub fn plain(protocol: &str, place: Place) -> Self {
        let choice =
            Assignment { key: "protocol.name".into(), value: literal(&protocol.into()), place };
        Self { name: protocol.to_owned(), set: vec![choice] }
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    #[schemars(range(min = 1))]
    format: Option<u32>,
    title: Option<String>,
    scenario: Value,
    #[schemars(range(min = 1, max = MOST_RUNS))]
    seeds: Option<u64>,
    protocols: Vec<String>,
    baseline: Option<String>,
    set: Map<String, Value>,
    vary: Map<String, Value>,
    variants: Map<String, Value>,
    plots: PlotStyle,
}

impl Definition {
    /// Seeds enough for a first interval.
    pub const DEFAULT_SEEDS: u64 = 5;

    /// Reads a sweep file.
    pub fn open(path: &Path, registry: &Registry) -> Result<Self, Vec<Diagnostic>> {
        let origin = path.to_string_lossy();
        let is_run = path.join(SCENARIO_FILE).is_file();
        if is_run || !path.exists() && Builtin::named(&origin).is_some() {
            return Err(vec![not_a_sweep(&origin)]);
        }
        let unreadable = |cause| {
            let help = "name a sweep file; `formicary init sweep` writes one";
            Diagnostic::new("cannot read it", help).caused_by(cause).within(&*origin)
        };
        let text = read_at_most(path, MOST_BYTES)
            .map_err(unreadable)
            .and_then(|bytes| text::decode(&origin, &bytes));
        Self::parse(path, &text.map_err(|problem| vec![problem])?, registry)
    }

    /// Reads the text of the sweep file at `path`.
    pub fn parse(path: &Path, text: &str, registry: &Registry) -> Result<Self, Vec<Diagnostic>> {
        Self::read(path, Some(path.parent().unwrap_or(Path::new(""))), text, registry)
    }

    /// Reads a sweep that comes with the program. Its scenario is a built-in, whatever is on disk.
    pub fn builtin(path: &Path, text: &str, registry: &Registry) -> Result<Self, Vec<Diagnostic>> {
        Self::read(path, None, text, registry)
    }

    fn read(
        path: &Path,
        folder: Option<&Path>,
        text: &str,
        registry: &Registry,
    ) -> Result<Self, Vec<Diagnostic>> {
        let document =
            Document::parse(&path.to_string_lossy(), text).map_err(|problem| vec![problem])?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let mut reader = SweepFileReader { document: &document, folder, problems: Vec::new() };

        let keys = reader.keys()?;
        let source = reader.source(&name, &keys.scenario)?;
        let set = reader.assignments("set", "", &keys.set);
        let vary = flatten("", &keys.vary)
            .into_iter()
            .map(|(key, values)| reader.axis_spec(key, values))
            .collect();
        let protocol_variants = reader.protocol_variants(&keys, registry);
        let baseline =
            keys.baseline.as_ref().map_or(0, |name| reader.baseline(name, &protocol_variants));
        let mistakes = keys.plots.mistakes(&known_names(&keys, registry));
        reader.problems.extend(mistakes.into_iter().map(|mistake| document.locate(mistake)));
        if !reader.problems.is_empty() {
            return Err(reader.problems);
        }
        let seeds = keys.seeds.unwrap_or(Self::DEFAULT_SEEDS);
        let warnings = reader.unlisted_variants(&keys);
        Ok(Self {
            name,
            title: keys.title,
            source,
            set,
            vary,
            protocol_variants,
            baseline,
            seeds,
            plots: keys.plots,
            warnings,
        })
    }
}

struct SweepFileReader<'a> {
    document: &'a Document,
    /// The sweep file's, unless the sweep is built in.
    folder: Option<&'a Path>,
    problems: Vec<Diagnostic>,
}

impl SweepFileReader<'_> {
    fn problem(
        &self,
        key: &str,
        problem: impl Into<String>,
        help: impl Into<String>,
    ) -> Diagnostic {
        self.document.locate(Diagnostic::for_key(key, problem, help))
    }

    fn report(&mut self, key: &str, problem: impl Into<String>, help: impl Into<String>) {
        self.problems.push(self.problem(key, problem, help));
    }

    fn keys(&self) -> Result<Keys, Vec<Diagnostic>> {
        let mut tree = self.document.tree.clone();
        let has = |key: &&str| tree.get(key).is_some();
        if SCENARIO_KEYS.iter().any(has) && !["scenario", "vary", "protocols"].iter().any(has) {
            return Err(vec![not_a_sweep(&self.document.place("").origin)]);
        }
        let mistakes = conform(&mut tree, &schema_of::<Keys>());
        if let Some(format) = tree["format"].as_u64().filter(|&format| format > FORMAT.into()) {
            let problem =
                format!("this sweep is in format {format}, and the newest known is {FORMAT}");
            let help = "a scenario's `format` goes in [set] or [scenario]; or else install a newer \
                        formicary";
            return Err(vec![self.problem("format", problem, help)]);
        }
        if !mistakes.is_empty() {
            return Err(mistakes
                .into_iter()
                .map(|mistake| self.document.locate(mistake))
                .collect());
        }
        let help = "`formicary init sweep` writes an example";
        serde_json::from_value(tree)
            .map_err(|error| vec![self.problem("", error.to_string(), help)])
    }

    fn source(&self, name: &str, scenario: &Value) -> Result<Source, Vec<Diagnostic>> {
        if let Some(table) = self.document.table("scenario") {
            return Ok(Source::from_table(name, table, self.folder.unwrap_or(Path::new(""))));
        }
        let Some(given) = scenario.as_str() else {
            let help = "add `scenario = \"FILE or built-in\"`, or a [scenario] table";
            return Err(vec![self.problem("scenario", "the sweep names no scenario", help)]);
        };
        let path = match (self.beside(given), Builtin::named(given)) {
            (None, Some(builtin)) => return Ok(Source::builtin(builtin)),
            // With the ending added, the sweep's own name would be the sweep itself.
            (None, None) if given != name => self.beside(&format!("{given}.toml")),
            (path, _) => path,
        };
        Source::open(Some(path.as_deref().unwrap_or(given))).map_err(|problems| {
            let at_key = |mut p: Diagnostic| {
                if p.line().is_some() {
                    return p;
                }
                p.message = format!("{given}: {}", p.message);
                self.document.locate(p.with_key("scenario"))
            };
            problems.into_iter().map(at_key).collect()
        })
    }

    /// What lies at the path `given`, counted from the sweep file.
    fn beside(&self, given: &str) -> Option<String> {
        let path = self.folder?.join(given);
        path.exists().then(|| path.to_string_lossy().into_owned())
    }

    fn assignment(&self, written_at: &str, key: String, value: &Value) -> Assignment {
        let value = match value.as_str() {
            Some(file) if key.ends_with(".file") => {
                literal(&self.beside(file).as_deref().unwrap_or(file).into())
            }
            _ => literal(value),
        };
        Assignment { key, value, place: self.document.place(written_at) }
    }

    fn assignments(
        &self,
        written_in: &str,
        prefix: &str,
        table: &Map<String, Value>,
    ) -> Vec<Assignment> {
        let assign = |(key, value): (String, _)| {
            self.assignment(&format!("{written_in}.{key}"), format!("{prefix}{key}"), value)
        };
        flatten("", table).into_iter().map(assign).collect()
    }

    fn axis_spec(&mut self, key: String, values: &Value) -> AxisSpec {
        let written_at = format!("vary.{key}");
        let values = values.as_array().map_or(&[][..], Vec::as_slice);
        if values.is_empty() {
            let help = "give a list such as [1, 2, 4], or move the key to [set]";
            self.report(&written_at, format!("`{key}` has no list of values"), help);
        }
        let level = |(index, value)| self.level(&format!("{written_at}.{index}"), &key, value);
        AxisSpec { levels: values.iter().enumerate().map(level).collect(), key }
    }

    fn level(&mut self, written_at: &str, key: &str, value: &Value) -> Level {
        let Some(mut table) = value.as_object().cloned() else {
            return Level {
                label: label(value),
                set: vec![self.assignment(written_at, key.into(), value)],
            };
        };
        let name = table.shift_remove("name").unwrap_or_else(|| {
            self.report(
                written_at,
                format!("a value of `{key}` has no name"),
                "add `name = \"...\"` to it",
            );
            Value::Null
        });
        Level { label: label(&name), set: self.assignments(written_at, "", &table) }
    }

    fn protocol_variants(&mut self, keys: &Keys, registry: &Registry) -> Vec<ProtocolVariant> {
        let known = known_names(keys, registry);
        let names = match keys.protocols.is_empty() {
            true => keys.variants.keys().collect(),
            false => keys.protocols.iter().collect::<Vec<_>>(),
        };
        let protocol_variant = |name: &String| match keys.variants.get(name) {
            Some(variant) => self.variant(name, variant),
            None => {
                if registry.get(name).is_none() {
                    let problem = format!("`{name}` is neither a protocol nor one of the variants");
                    self.report("protocols", problem, suggestion(name, &known));
                }
                ProtocolVariant::plain(name, self.document.place("protocols"))
            }
        };
        names.into_iter().map(protocol_variant).collect()
    }

    fn unlisted_variants(&self, keys: &Keys) -> Vec<Diagnostic> {
        let is_left_out =
            |name: &&String| !keys.protocols.is_empty() && !keys.protocols.contains(name);
        let warning = |name| {
            let problem = format!("the variant `{name}` does not run");
            self.problem(&format!("variants.{name}"), problem, "add it to `protocols`")
        };
        keys.variants.keys().filter(is_left_out).map(warning).collect()
    }

    fn variant(&mut self, name: &str, variant: &Value) -> ProtocolVariant {
        let written_in = format!("variants.{name}");
        let mut params = variant.as_object().cloned().unwrap_or_default();
        let protocol = params.shift_remove("protocol").as_ref().map(label).unwrap_or_else(|| {
            let problem = format!("the variant `{name}` names no protocol");
            self.report(&written_in, problem, "add `protocol = \"NAME\"` beside its parameters");
            String::new()
        });
        let place = self.document.place(&format!("{written_in}.protocol"));
        let mut set = ProtocolVariant::plain(&protocol, place).set;
        set.extend(self.assignments(&written_in, "protocol.*.", &params));
        ProtocolVariant { name: name.to_owned(), set }
    }

    fn baseline(&mut self, name: &str, protocol_variants: &[ProtocolVariant]) -> usize {
        let names: Vec<_> = protocol_variants
            .iter()
            .map(|protocol_variant| protocol_variant.name.as_str())
            .collect();
        names.iter().position(|&known| known == name).unwrap_or_else(|| {
            self.report(
                "baseline",
                format!("`{name}` is not among `protocols`"),
                suggestion(name, &names),
            );
            0
        })
    }
}

/// The sweep's variants, and all protocols.
fn known_names<'a>(keys: &'a Keys, registry: &Registry) -> Vec<&'a str> {
    let variants = keys.variants.keys().map(String::as_str);
    variants.chain(registry.entries().iter().map(|entry| -> &'a str { entry.name })).collect()
}

fn not_a_sweep(origin: &str) -> Diagnostic {
    let help =
        format!("run it with `formicary run {origin}`; `formicary init sweep` writes a sweep");
    Diagnostic::new("this is a scenario, not a sweep", help).within(origin)
}

/// `radio.range = 1` and `"radio.range" = 1` are different TOML, and mean the same here.
fn flatten<'a>(prefix: &str, table: &'a Map<String, Value>) -> Vec<(String, &'a Value)> {
    let entry = |(key, value): (&String, &'a Value)| match value.as_object() {
        Some(inner) => flatten(&format!("{prefix}{key}."), inner),
        None => vec![(format!("{prefix}{key}"), value)],
    };
    table.iter().flat_map(entry).collect()
}

fn literal(value: &Value) -> String {
    toml::Value::try_from(value).map_or_else(|_| value.to_string(), |value| value.to_string())
}

fn label(value: &Value) -> String {
    value.as_str().map_or_else(|| literal(value), str::to_owned)
}
