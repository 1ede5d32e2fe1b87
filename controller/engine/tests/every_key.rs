//! Each key of the schema, under each model, changes the result or is reported.
//!
//! Many of a protocol's parameters are limits that only a rare event reaches. One that changes
//! nothing in a short run must at least be read by the protocols' code.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use formicary_engine::metrics::RunResult;
use formicary_engine::{Embedded, Run};
use formicary_routing::Registry;
use formicary_scenario::{Scenario, Source, schema};
use serde_json::{Value, json};

/// In format 1, where a key without effect is a warning, and so can be shown to have none.
const BASE: &str = "
    format = 1
    duration = 4
    nodes = { count = 10, area = [900, 200] }
    radio = { mac = 'dcf' }
    traffic = { start = 0.5 }
    protocol = { name = 'aodv' }";
const FILES: [(&str, &str); 2] = [
    ("moves.csv", "time,node,x,y\n0,0,0,0\n0,1,200,0\n0,2,400,0\n0,3,600,0\n4,3,900,0\n"),
    ("flows.csv", "src,dst,start_s,stop_s,packets_per_s,bytes\n0,1,1,,5,64\n"),
];

/// Overrides that make the worlds in which a key may show its effect, the cheapest first.
const WORLDS: [&str; 3] = [
    "",
    "traffic.flows=8 traffic.rate=25 traffic.size=1400 radio.carrier_sense_range=300",
    "duration=25 nodes.count=16 nodes.area=[1600,300] traffic.flows=8 traffic.rate=3 \
     mobility.model=random-waypoint mobility.speed=60 radio.mac=ideal",
];

/// What a model, or a list of tables, cannot do without.
const COMPANIONS: &[(&str, &str)] = &[
    ("events[0].action=up", "events=[{at=2,node=1,action='up'},{at=1,node=1,action='down'}]"),
    ("traffic.added", "traffic.added=[{source=0,destination=1}]"),
    ("mobility.model=trace", "mobility.file=moves.csv"),
    ("nodes.placement=listed", "nodes.count=3 nodes.positions=[[0,0],[200,0],[400,0]]"),
    ("churn.model=random", "churn.mean_up=2"),
    ("churn.model=flip", "churn.probability=0.3"),
    ("churn.model=redraw", "churn.probability=0.3"),
    ("events", "events=[{at=2,node=1,action='down'}]"),
    ("mobility.groups", "mobility.groups=[{count=6}]"),
    ("traffic.listed", "traffic.listed=[{source=0,destination=1}]"),
];

/// Models that no word selects, by table.
const MORE_MODELS: &[(&str, &str)] = &[
    ("nodes", "mobility.model=trace mobility.file=moves.csv"),
    ("nodes", "mobility.model=steady-state-waypoint nodes.placement=grid"),
    ("radio", "radio.propagation=two-ray radio.mac=ideal"),
    ("radio", "radio.propagation=log-distance radio.mac=ideal"),
    ("radio", "radio.rts_threshold=0"),
    ("traffic", "traffic.file=flows.csv"),
    ("traffic", "traffic.listed=[{source=0,destination=1}]"),
];

/// Keys that are not about the result, by their ending.
const NOT_TRIED: &[(&str, &str)] = &[
    ("emulation.tun", "it needs devices"),
    ("emulation.tap", "it needs devices"),
    ("format", "it chooses defaults"),
    (".preset", "it chooses defaults"),
    ("nodes.area", "under any model it is the area of an export"),
    ("protocol.name", "each protocol is tried by itself"),
];

enum Outcome {
    Refused,
    Ran { figures: Box<(RunResult, usize)>, idle_keys: Vec<String> },
}

struct Trials {
    registry: Arc<Registry>,
    source: Source,
    /// By their overrides, since each world without the key is needed again and again.
    done: BTreeMap<String, Arc<Outcome>>,
    failures: Vec<String>,
}

impl Trials {
    fn new(registry: Registry) -> Self {
        let files = FILES.map(|(name, text)| (name.to_owned(), text.into())).into();
        let source = Source::packed(BASE.to_owned(), files);
        Self { registry: Arc::new(registry), source, done: BTreeMap::new(), failures: Vec::new() }
    }

    fn run(&mut self, overrides: String) -> Arc<Outcome> {
        let set: Vec<_> = overrides.split_whitespace().map(str::to_owned).collect();
        let play = || {
            let scenario = match Scenario::load(&self.source, &set, &self.registry) {
                Ok(scenario) => scenario,
                Err(problems) => {
                    let slip = problems.iter().find(|it| it.help.contains("x-when"));
                    assert!(slip.is_none(), "{}", slip.unwrap());
                    return Outcome::Refused;
                }
            };
            let mut agents = Embedded::new(self.registry.clone());
            let outcome = Run::start(&scenario, &mut agents, Vec::new()).unwrap().finish().unwrap();
            let mut result = RunResult::new(&scenario, &outcome, Duration::ZERO);
            (result.warnings, result.mac, result.propagation) = Default::default();
            let idle = scenario.warnings.iter().filter(|it| it.message.contains("no effect"));
            let figures = Box::new((result, outcome.metrics.timeline.rows.len()));
            Outcome::Ran { figures, idle_keys: idle.map(|it| it.key.clone()).collect() }
        };
        self.done.entry(overrides.clone()).or_insert_with(|| Arc::new(play())).clone()
    }

    /// Tries every key of a table under each model, and then the tables within it.
    fn table(&mut self, path: &str, table: &Value, context: &str) {
        let keys = || {
            let keys = table["properties"].as_object().into_iter().flatten();
            keys.map(|(name, schema)| {
                (format!("{path}.{name}").trim_matches('.').to_owned(), schema)
            })
        };
        let mut models = vec![String::new()];
        for (key, schema) in keys().filter(|(key, _)| selects_model(key, table)) {
            let others = candidates(schema).into_iter().filter(|value| *value != schema["default"]);
            let choice = |value: Value| format!("{key}={}", value.to_string().trim_matches('"'));
            models.extend(others.map(choice).map(|it| format!("{it} {}", companions(&it))));
        }
        models.extend(MORE_MODELS.iter().filter(|more| more.0 == path).map(|more| more.1.into()));

        for (key, schema) in keys().filter(|(key, _)| key != "protocol") {
            if schema["properties"].is_object() {
                self.table(&key, schema, context);
            } else if schema["items"]["properties"].is_object() {
                let context = format!("{context} {key}=[{{}}] {}", companions(&key));
                self.table(&format!("{key}[0]"), &schema["items"], &context);
            } else if !NOT_TRIED.iter().any(|(ending, _)| key.ends_with(ending)) {
                for model in models.iter().filter(|model| !model.starts_with(&format!("{key}="))) {
                    self.key(&key, schema, &format!("{context} {model}"));
                }
            }
        }
    }

    fn key(&mut self, key: &str, schema: &Value, model: &str) {
        let is_param = key.starts_with("protocol.");
        let (worlds, values) = if is_param { (1, 2) } else { (WORLDS.len(), usize::MAX) };
        let mut has_run = false;
        for world in &WORLDS[..worlds] {
            let without = self.run(format!("{world} {model}"));
            let Outcome::Ran { figures: before, .. } = &*without else { continue };
            for value in candidates(schema).into_iter().take(values) {
                let with = self.run(format!("{world} {model} {key}={value}"));
                let Outcome::Ran { figures, idle_keys } = &*with else { continue };
                has_run |= value != schema["default"];
                match (idle_keys.iter().any(|idle| idle == key), figures != before) {
                    (false, false) => continue,
                    (true, true) => self.failures.push(format!(
                        "`{key}={value}` changes the result under `{world} {model}`, but is said \
                         to have no effect: correct its \"x-when\""
                    )),
                    _ => {}
                }
                return;
            }
        }
        let is_spared = is_param && is_read(key.rsplit('.').next().unwrap_or(key));
        if has_run && !is_spared {
            self.failures.push(format!("`{key}` is silently ignored under `{}`", model.trim()));
        }
    }

    fn finish(self) {
        assert!(self.done.values().any(|run| matches!(**run, Outcome::Ran { .. })), "nothing ran");
        assert!(
            self.failures.is_empty(),
            "{}\n\nIf a key has an effect only under a condition, put that above its field, as in\n  \
             #[schemars(extend(\"x-when\" = \"hello = true\"))]\n\
             (docs/your-protocol.md has the rules). If it needs another world or another key \
             to show its effect, add that to WORLDS or COMPANIONS in {}.\n",
            self.failures.join("\n"),
            file!()
        );
    }
}

/// Whether the protocols' code does more with a parameter than declare it and give it a default.
fn is_read(name: &str) -> bool {
    static CODE: LazyLock<String> = LazyLock::new(|| {
        code_in(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join("../../node-agent/routing/src/protocols"),
        )
    });
    CODE.match_indices(name).any(|(at, _)| {
        CODE[..at].ends_with(['.', ' '])
            && !CODE[at + name.len()..]
                .starts_with(|c: char| c.is_alphanumeric() || "_:".contains(c))
    })
}

/// The source at `path`, without tests, comments and attributes.
fn code_in(path: &Path) -> String {
    match fs::read_dir(path) {
        _ if path.file_stem().is_some_and(|stem| stem == "tests") => String::new(),
        Ok(entries) => entries.map(|entry| code_in(&entry.unwrap().path())).collect(),
        Err(_) => {
            let text = fs::read_to_string(path).unwrap();
            let lines = text.split_inclusive('\n');
            lines.filter(|line| !line.trim_start().starts_with(['/', '#'])).collect()
        }
    }
}

fn companions(of: &str) -> &'static str {
    COMPANIONS.iter().find(|(what, _)| *what == of).map_or("", |(_, companions)| companions)
}

/// Any word does. Of a protocol's many words and flags, only those that some condition names.
fn selects_model(key: &str, table: &Value) -> bool {
    let name = key.rsplit('.').next().unwrap_or(key);
    let schema = &table["properties"][name];
    let mut siblings = table["properties"].as_object().into_iter().flatten();
    let is_named = siblings.any(|(_, sibling)| {
        sibling["x-when"].as_str().is_some_and(|when| when.split(' ').any(|word| word == name))
    });
    match words(schema).is_empty() {
        true => is_named && schema["type"] == "boolean",
        false => is_named || !key.starts_with("protocol."),
    }
}

fn words(schema: &Value) -> Vec<Value> {
    let list = |keyword: &str| schema[keyword].as_array().into_iter().flatten();
    let own = list("enum").chain(schema.get("const")).filter(|word| word.is_string()).cloned();
    own.chain(list("oneOf").chain(list("anyOf")).flat_map(words)).collect()
}

/// Values to try, the mildest first, so that only a key without effect gets an extreme one.
fn candidates(schema: &Value) -> Vec<Value> {
    let is = |kind: &str| schema["type"] == kind || schema["type"][0] == kind;
    if is("boolean") {
        return vec![json!(schema["default"] != true), json!(schema["default"] == true)];
    }
    if !words(schema).is_empty() {
        let mut words = words(schema);
        words.sort_by_key(|word| *word == schema["default"]);
        return words;
    }
    if !is("integer") && !is("number") {
        return vec![json!(2), json!(3)];
    }
    let usual = schema["default"].as_f64().filter(|&default| default != 0.0).unwrap_or(6.0);
    let least = schema["minimum"].as_f64().unwrap_or(0.0);
    let most = schema["maximum"].as_f64().unwrap_or(f64::MAX);
    let within = |factor: f64| {
        let value = (usual * factor).clamp(least, most);
        if is("integer") { json!(value.round() as u64) } else { json!(value) }
    };
    let mut values = Vec::from([0.3, 3.0, 12.0, 0.03, 100.0, 0.0].map(within));
    values.dedup();
    values
}

#[test]
fn each_key_of_the_world_changes_the_result_or_is_reported() {
    let mut trials = Trials::new(Registry::builtin().only("aodv"));
    trials.table("", &schema(&trials.registry.clone()), "");
    trials.finish();
}

#[test]
fn each_parameter_of_each_protocol_changes_the_result_is_reported_or_is_at_least_read() {
    let mut trials = Trials::new(Registry::builtin());
    for name in Registry::builtin().entries().iter().map(|entry| entry.name) {
        trials.registry = Arc::new(Registry::builtin().only(name));
        let table = &schema(&trials.registry)["properties"]["protocol"]["properties"][name];
        // The ants of format 1 would take longer than all the other protocols together.
        let preset = if name.ends_with("-ant") { "protocol.*.preset=format-2" } else { "" };
        let context = format!("protocol.name={name} {}", preset.replace('*', name));
        trials.table(&format!("protocol.{name}"), table, &context);
    }
    trials.finish();
}
