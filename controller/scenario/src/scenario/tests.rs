use std::collections::BTreeMap;

use formicary_routing::{
    Context, Packet, ParamError, Params, Protocol, Received, Registry, WireError,
};
use formicary_types::{Diagnostic, NodeId, Position, SimTime, Span};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::*;
use crate::config::Document;
use crate::traffic::{Arrivals, Traffic};

const MOVES: &str = "time,node,x,y\n0,bus,0,0\n0,Tram,100,0\n0,7,200,0\n10,bus,50,0\n";
const FLOWS: &str = "src,dst,start_s,stop_s,packets_per_s,bytes\nbus,tram,1,500,2,64\n";
const WITH_FILES: &str = "
    mobility = { model = 'trace', file = 'a/data.csv' }
    traffic = { file = 'b/data.csv', listed = [{ source = 7, destination = 'bus', size = '1 KiB' }] }";

/// A protocol that is nothing but its parameters.
struct Idle;

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct IdleParams {
    nap: Span,
    dreams: bool,
    limit: Option<u32>,
}

impl Params for IdleParams {
    fn mistakes(&self) -> Vec<ParamError> {
        let is_wrong = self.dreams && self.nap == Span::ZERO;
        Vec::from_iter(is_wrong.then(|| ParamError::new("dreams", "dreams need a nap", "add one")))
    }
}

impl Protocol for Idle {
    const NAME: &'static str = "idle";
    const SUMMARY: &'static str = "Does nothing";
    const KINDS: &'static [&'static str] = &[];
    type Params = IdleParams;
    type Timer = ();

    fn start(_: &mut Context<'_, Self>) -> Self {
        Self
    }
    fn on_packet(&mut self, _: &mut Context<'_, Self>, _: Packet) {}
    fn on_frame(&mut self, _: &mut Context<'_, Self>, _: Received<'_>) -> Result<(), WireError> {
        Ok(())
    }
    fn on_timer(&mut self, _: &mut Context<'_, Self>, (): ()) {}
}

fn registry() -> Registry {
    Registry::builtin().with::<Idle>()
}

fn source(toml: &str) -> Source {
    let files = [("a/data.csv", MOVES), ("b/data.csv", FLOWS)];
    Source::packed(toml.to_owned(), files.map(|(path, text)| (path.into(), text.into())).into())
}

fn load(toml: &str, overrides: &[&str]) -> Result<Scenario, Vec<Diagnostic>> {
    let overrides = ["protocol.name=idle"].iter().chain(overrides).map(|&set| set.to_owned());
    Scenario::load(&source(toml), &overrides.collect::<Vec<_>>(), &registry())
}

fn problems(toml: &str, overrides: &[&str]) -> Vec<String> {
    load(toml, overrides).err().expect("it loaded").iter().map(Diagnostic::to_string).collect()
}

#[track_caller]
fn assert_reloads(scenario: &Scenario) {
    let (toml, files) = scenario.pack();
    let again = Scenario::load(&Source::packed(toml.clone(), files.clone()), &[], &registry());
    let again = again.unwrap();
    assert_eq!(again.pack(), (toml, files));
    assert_eq!(again.params, scenario.params);
    let (before, after) = (scenario.world(), again.world());
    assert_eq!((before.names, before.flows), (after.names, after.flows));
    assert!(before.changes.take(50).eq(after.changes.take(50)));
}

#[test]
fn every_builtin_loads_without_a_warning_and_reloads() {
    for builtin in BUILTINS {
        let source = Source::open(Some(builtin.name)).unwrap();
        let scenario = Scenario::load(&source, &[], &Registry::builtin()).unwrap();
        assert_eq!(scenario.warnings, [], "{}", builtin.name);
        assert_reloads(&scenario);
    }
}

#[test]
fn every_default_is_within_its_own_limits() {
    for entry in registry().entries() {
        assert_reloads(&load("", &[&format!("protocol.name={}", entry.name)]).unwrap());
    }
}

#[test]
fn other_spellings_give_the_same_settings() {
    let clean = "duration = 300\nnodes.area = [1500, 300]\nmobility.model = 'random-waypoint'
        radio.bitrate = 2e6\nradio.carrier_sense_range = 600\nmetrics.loops = false";
    let typed = "Duration = 00:05:00\nNODES.area = '1,5 km x 300 m'\nmetrics.loops = 'No'
        mobility.Model = ' Random Waypoint'\nradio.bit_rate = '2Mbps'\nradio.carrier-sense-range = '600'";
    assert_eq!(load(typed, &[]).unwrap().settings, load(clean, &[]).unwrap().settings);
}

#[test]
fn a_unit_that_may_be_meant_for_both_sides_is_warned_of() {
    let warnings = |typed: &str| load("", &[&format!("nodes.area={typed}")]).unwrap().warnings;
    assert!(warnings("1.5 x 2km").iter().any(|warning| warning.message.contains("1.5 m wide")));
    assert_eq!(warnings("800x1.2km"), []);
}

#[test]
fn a_count_is_refused_if_its_point_may_be_for_thousands() {
    assert!(load("traffic.size = \"512.000\"", &[]).is_ok());
    assert!(problems("nodes.count = \"2.000\"", &[])[0].contains("ambiguous"));
}

#[test]
fn overrides_replace_add_and_remove() {
    let toml = "seed = 5\nradio.Range = 1\nevents = [{ at = 1, node = 0, action = 'down' }]";
    let overrides = [
        "radio.range=0.3 km",
        "seed=",
        "nodes.area=20,30",
        "events[0].at=2",
        "protocol.idle.nap=1min",
    ];
    let Scenario { settings, params, .. } = load(toml, &overrides).unwrap();
    assert_eq!(
        (settings.radio.range, settings.seed, settings.nodes.area),
        (300.0, 1, [20.0, 30.0])
    );
    assert_eq!((settings.events[0].at, params["nap"].as_f64()), (Span::from_secs(2), Some(60.0)));
    assert!(problems(toml, &["radio.rnage="])[0].starts_with("--set radio.rnage=: unknown key"));
}

#[test]
fn all_mistakes_are_reported_together_in_the_order_of_their_lines() {
    let toml = "duration = -1
        [radio]
        cw_min = 2000
        [traffic]
        sise = 64
        rate = 0
        [[events]]
        at = 1
        node = 50
        action = 'down'";
    let lines: Vec<_> = load(toml, &[]).err().unwrap().iter().map(|p| p.line().unwrap()).collect();
    assert_eq!(lines, [1, 3, 5, 6, 9]);
}

#[test]
fn the_table_of_a_protocol_that_is_not_chosen_is_checked() {
    let source = source("[protocol.idle]\ndreams = true");
    let problems = Scenario::load(&source, &[], &registry()).err().unwrap();
    assert!(problems.iter().any(|p| p.line() == Some(2) && p.message == "dreams need a nap"));
}

#[test]
fn flows_from_a_file_and_a_list_find_their_nodes_by_name() {
    let world = load(WITH_FILES, &["traffic.arrivals=poisson"]).unwrap().world();
    let name = |node: NodeId| world.names[node.index()].as_str();
    let flows: Vec<_> =
        world.flows.iter().map(|f| (name(f.source), name(f.destination), f.size)).collect();
    assert_eq!(flows, [("bus", "Tram", 64), ("7", "bus", 1024)]);
    let end = SimTime::from_secs_f64(60.0);
    assert!(world.flows.iter().all(|f| f.stop == end && f.arrivals == Arrivals::Poisson));
}

#[test]
fn a_pack_keeps_files_of_one_name_apart_and_repeats_recorded_changes() {
    let mut scenario = load(WITH_FILES, &["churn.model=random"]).unwrap().with_seed(u64::MAX);
    let action = ChangeKind::Move(Position::new(0.1 + 0.2, -5.0));
    let change = Change { at: SimTime::from_nanos(1_234_567_891), node: NodeId(1), action };
    scenario.record(change, &scenario.world().names);
    assert_eq!(Vec::from_iter(scenario.pack().1.into_values()), [MOVES, FLOWS].map(Vec::from));
    assert_reloads(&scenario);
    let changes: Vec<Change> = scenario.world().changes.take(20).collect();
    assert!(changes.contains(&change) && changes.is_sorted_by_key(|change| change.at));
}

#[test]
fn a_packed_scenario_never_opens_a_path() {
    let toml = format!("traffic.file = '{}/Cargo.toml'", env!("CARGO_MANIFEST_DIR"));
    assert!(problems(&toml, &[])[0].contains("did not come with the scenario"));
}

#[test]
fn loads_of_one_source_share_its_trace() {
    let (source, overrides) = (source(WITH_FILES), ["protocol.name=idle".to_owned()]);
    let [first, second] =
        [(); 2].map(|()| Scenario::load(&source, &overrides, &registry()).unwrap());
    assert!(std::ptr::eq(first.trace().unwrap(), second.with_seed(9).trace().unwrap()));
}

#[test]
fn a_scenario_within_another_file_keeps_that_file_s_lines() {
    let sweep = Document::parse("sweep.toml", "seeds = 3\n[scenario.radio]\nrange = 0").unwrap();
    let source = Source::from_table("sweep", sweep.table("scenario").unwrap(), "".as_ref());
    let problems = Scenario::load(&source, &[], &registry()).err().unwrap();
    assert!(problems.iter().any(|p| p.to_string().starts_with("sweep.toml:3: `radio.range`")));
}

#[test]
fn a_node_that_a_poisson_placement_may_lack_is_a_warning_on_any_seed() {
    let toml =
        "nodes = { count = 2, placement = 'poisson' }\ntraffic = { pattern = 'sink', sink = 3 }";
    let scenario = load(toml, &[]).unwrap();
    assert!(scenario.warnings.iter().any(|w| w.message.contains("draws no node 3")));
    let mut seeds_by_flows = BTreeMap::new();
    for scenario in (0..20).map(|seed| scenario.with_seed(seed)) {
        assert_reloads(&scenario);
        *seeds_by_flows.entry(scenario.world().flows.is_empty()).or_insert(0) += 1;
    }
    assert_eq!(seeds_by_flows.len(), 2, "{seeds_by_flows:?}");
}

/// Every key of the schema, dotted, with those of a list's first item.
fn keys(path: &str, schema: &serde_json::Value) -> Vec<String> {
    let below = |(name, inner): (&String, &serde_json::Value)| {
        let key = format!("{path}{name}");
        [keys(&format!("{key}."), inner), keys(&format!("{key}.0."), &inner["items"]), vec![key]]
    };
    schema["properties"].as_object().into_iter().flatten().flat_map(below).flatten().collect()
}

fn assignment() -> impl Strategy<Value = String> {
    let values = "0|1|2|-1|0.5|1e-300|1e300|nan|-inf|18446744073709551616|true|1979-05-27|\\[\\]|\\{\\}\
        |\\[1,2\\]|\\[\\[0,0\\]\\]|\\[\\{\\}\\]|3 km|2ms|poisson|grid|sink|across|flip|trace|\\PC{0,4}";
    (prop::sample::select(keys("", &schema(&registry()))), values)
        .prop_map(|(key, value)| format!("{key}={value}"))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_overrides_are_refused_or_give_a_scenario_that_reloads(
        sets in prop::collection::vec(assignment(), 1..3),
    ) {
        let toml = "nodes.count = 4\nevents = [{ at = 1, node = 0, action = 'up' }]";
        match load(toml, &sets.iter().map(String::as_str).collect::<Vec<_>>()) {
            Ok(scenario) => {
                assert_reloads(&scenario);
                let flows = scenario.world().flows;
                let first = Traffic::new(&flows, 1).next_at();
                prop_assert!(first.is_none_or(|at| at - SimTime::ZERO < scenario.settings.duration));
            }
            Err(problems) => prop_assert!(problems.iter().all(|p| p.place.is_some())),
        }
    }

    #[test]
    fn a_damaged_file_loads_or_is_refused_with_a_line(
        at in 0..BUILTINS[0].text.len(),
        cut in 0..9usize,
        junk in "[\\[\\]{}=.,'\"#\\\\\n\r ]{0,3}|\\PC{0,3}",
    ) {
        let text = BUILTINS[0].text;
        let damaged = format!("{}{junk}{}", &text[..at], text.get(at + cut..).unwrap_or(""));
        let problems = load(&damaged, &[]).err().unwrap_or_default();
        let is_placed = |p: &Diagnostic| p.line().is_some() || p.origin() != Some("scenario.toml");
        prop_assert!(problems.iter().all(is_placed), "{problems:?}");
    }
}
