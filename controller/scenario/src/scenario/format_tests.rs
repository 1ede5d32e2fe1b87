//! Formats, presets, keys without effect and the forecast.

use formicary_medium::{Mac, Propagation};
use formicary_routing::Registry;
use formicary_types::{Diagnostic, NodeId, SimTime};

use super::*;

const PLAIN_50: &str = "duration = 100\nnodes = { count = 50, area = [1500, 300] }
    mobility.model = 'random-waypoint'\nradio.mac = 'dcf'\ntraffic = { flows = 20, size = 64 }";

fn load(toml: &str, overrides: &str) -> Result<Scenario, Vec<Diagnostic>> {
    let overrides: Vec<_> = overrides.split_whitespace().map(str::to_owned).collect();
    Scenario::load(&Source::packed(toml.into(), Files::new()), &overrides, &Registry::builtin())
}

fn keys(diagnostics: &[Diagnostic]) -> Vec<&str> {
    diagnostics.iter().map(|diagnostic| diagnostic.key.as_str()).collect()
}

#[test]
fn each_format_has_its_radio_and_keeps_it_when_packed() {
    for (toml, format, radio) in [
        ("seed = 1", 1, (Mac::Ideal, Propagation::Disc)),
        ("format = 2", 2, (Mac::Dcf, Propagation::TwoRay)),
    ] {
        let scenario = load(toml, "protocol.name=termite").unwrap();
        assert_eq!(scenario.format_note.is_some(), format == 1);
        let again = load(&scenario.pack().0, "").unwrap();
        assert_eq!((&again.params, &again.warnings), (&scenario.params, &Vec::new()));
        let Settings { format: kept, radio: config, .. } = again.settings;
        assert_eq!((kept, (config.mac, config.propagation)), (format, radio));
    }
}

#[test]
fn a_preset_fills_in_only_what_is_left_out() {
    let params = |format: u32, set: &str| {
        let params =
            load(&format!("format = {format}\nprotocol.name = 'par'"), set).unwrap().params;
        (params["ant_interval"].as_f64().unwrap(), params["max_unanswered_ants"].as_u64().unwrap())
    };
    assert_eq!(params(1, ""), (0.3, 3));
    assert_eq!(params(2, "protocol.par.preset=format-1"), (0.3, 3));
    assert_eq!(params(1, "protocol.par.preset=format-2"), params(2, ""));
    assert!(params(2, "").0 > 0.3);
    assert_eq!(params(2, "protocol.par.preset=paper"), (0.3, 0));
    assert_eq!(params(2, "protocol.par.preset=paper protocol.par.ant_interval=7"), (7.0, 0));
}

#[test]
fn every_preset_of_every_protocol_is_within_its_limits() {
    for name in Registry::builtin().entries().iter().map(|entry| entry.name) {
        for preset in [String::new(), format!("protocol.{name}.preset=paper")] {
            let scenario = load("format = 2", &format!("protocol.name={name} {preset}")).unwrap();
            assert_eq!(load(&scenario.pack().0, "").unwrap().warnings, [], "{name} {preset}");
        }
    }
}

#[test]
fn a_key_without_effect_is_an_error_in_format_2_and_a_warning_before() {
    for (toml, key) in [
        ("mobility.speed_max = 20", "mobility.speed_max"),
        ("mobility.groups = [{ count = 2, pause = 1 }]", "mobility.groups[0].pause"),
        ("churn.mean_up = 5", "churn.mean_up"),
        ("radio = { mac = 'ideal', cw_min = 31 }", "radio.cw_min"),
        ("radio = { mac = 'dcf', path_loss_exponent = 4 }", "radio.path_loss_exponent"),
        ("protocol.aodv.hello_interval = 2", "protocol.aodv.hello_interval"),
    ] {
        assert_eq!(keys(&load(toml, "").unwrap().warnings), [key]);
        let errors = load(&format!("format = 2\n{toml}"), "").err().unwrap();
        assert_eq!((keys(&errors), errors[0].line()), (vec![key], Some(2)));
    }
    assert!(load("format = 2\nprotocol.aodv = { preset = 'rfc', hello_interval = 2 }", "").is_ok());
}

#[test]
fn switching_a_model_off_is_a_warning_that_a_pack_repeats() {
    let toml = "format = 2\nmobility = { model = 'manhattan', block = 50 }";
    let scenario = load(toml, "mobility.model=static").unwrap();
    assert_eq!(keys(&scenario.warnings), ["mobility.block"]);
    assert_eq!(keys(&load(&scenario.pack().0, "").unwrap().warnings), ["mobility.block"]);
}

#[test]
fn parameters_of_a_protocol_that_does_not_run_are_a_slip_unless_a_file_holds_them_ready() {
    let warned = |toml, set| !load(toml, set).unwrap().warnings.is_empty();
    assert!(warned("protocol.name = 'aodv'", "protocol.par.alpha=2"));
    assert!(warned("protocol.par.alpha = 2", ""));
    assert!(!warned("protocol = { name = 'aodv', par.alpha = 2 }", ""));
}

#[test]
fn a_bare_number_far_from_the_usual_is_warned_of() {
    let warnings = load("radio.Bitrate = 11", "").unwrap().warnings;
    assert!(warnings[0].message.contains("11 bit/s, and is seldom below"), "{warnings:?}");
    assert_eq!(load("radio.Bitrate = '300 bps'", "").unwrap().warnings, []);
}

#[test]
fn nodes_move_at_one_speed_or_at_none() {
    let speed = |set: String| {
        let mut motion = load("format = 2", &set).unwrap().world().motion;
        let [from, to] = [0, 1000].map(|ns| motion.position(SimTime::from_nanos(ns), NodeId(3)));
        (from.distance(to) * 1e9).round() / 1e3
    };
    for model in ["random-waypoint", "steady-state-waypoint", "gauss-markov", "manhattan"] {
        let with = |set: &str| speed(format!("mobility.model={model} {set}"));
        assert_eq!((with("mobility.speed=7"), with("mobility.speed=0")), (7.0, 0.0), "{model}");
        assert_eq!(with("mobility.speed_max=0.5"), 0.5, "{model}");
        assert_eq!(with("mobility.speed_min=1 mobility.speed_max=0"), 0.0, "{model}");
    }
}

#[test]
fn every_template_is_in_format_2_and_has_no_warning() {
    for builtin in BUILTINS {
        let scenario = load(&Scenario::template(builtin, &Registry::builtin()), "").unwrap();
        assert_eq!((scenario.settings.format, scenario.warnings), (2, vec![]), "{}", builtin.name);
    }
}

#[test]
fn the_forecast_names_the_parameters_that_would_fill_the_channel() {
    let forecast = |toml, set: &str| load(toml, set).unwrap().forecast(&Registry::builtin());
    for (name, parameter) in [
        ("hsls", "update_interval"),
        ("par", "ant_interval"),
        ("termite", "hello_interval"),
        ("scalable-ant", "ant_rate"),
        ("uniform-ant", "max_ttl"),
    ] {
        let warnings = forecast(PLAIN_50, &format!("protocol.name={name}"));
        assert!(warnings.iter().any(|it| it.help.contains(parameter)), "{name}: {warnings:?}");
        assert_eq!(forecast(PLAIN_50, &format!("protocol.name={name} format=2")), []);
    }
    let pair = "nodes = { count = 2, placement = 'line', spacing = 100 }";
    assert!(forecast(pair, "protocol.name=uniform-ant")[0].help.contains("ant_rate"));
    assert_eq!(forecast("nodes.count = 1", "protocol.name=hsls"), []);
}
