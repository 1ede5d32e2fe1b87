//! What needs no device: the pace, replays, and the names of other programs' protocols.

use crate::support::{Workspace, text};

const CHAIN: &str = "duration = 1\ntraffic.flows = 0\nemulation = { tun = [0, 2], replay = 'in.csv' }\n\
                     nodes = { count = 3, placement = 'line', spacing = 200 }\n";
const HEAD: &str = "# formicary outside packets, format 1\ntime_ns,src,dst,bytes\n";

fn with_record(rows: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("chain.toml", CHAIN);
    workspace.write("in.csv", format!("{HEAD}{rows}"));
    workspace
}

#[test]
fn a_paced_run_keeps_its_digest_and_tells_its_lag() {
    let workspace = Workspace::new();
    let free = workspace.result(&["--set", "duration=6s"]);
    let paced = workspace.result(&["--speed", "20", "--set", "duration=6s"]);
    assert_eq!(free["digest"], paced["digest"]);
    assert!(free["lag_max_s"].is_null());
    let seconds = |field: &str| paced[field].as_f64().unwrap();
    assert!(seconds("wall_s") >= 0.3);
    assert!(0.0 < seconds("lag_p50_s") && seconds("lag_p50_s") <= seconds("lag_max_s"));
}

#[test]
fn a_speed_that_no_host_can_keep_fails_only_with_a_limit() {
    let workspace = Workspace::new();
    let hurried = ["--speed", "1e9", "--set", "duration=6s"];
    assert!(workspace.result(&hurried)["lag_max_s"].as_f64().unwrap() > 1e-6);
    let failed = workspace.expect(1, &[&["run", "--max-lag", "1us"], &hurried[..]].concat());
    assert!(text(&failed.stderr).contains("behind the wall clock"));
}

#[test]
fn recorded_packets_are_counted_like_any_others_and_travel_with_the_result() {
    let workspace = with_record("5000,10.0.0.3,10.0.0.1,1500\n1000,10.0.0.1,10.0.0.3,20\n");
    let first = workspace.result(&["chain.toml", "--out", "first"]);
    assert_eq!((&first["delivered"], &first["hops_mean"]), (&2.into(), &2.0.into()));
    std::fs::remove_file(workspace.path("in.csv")).unwrap();
    assert_eq!(workspace.result(&["first", "--agents", "2"])["digest"], first["digest"]);
}

#[test]
fn a_tap_frame_makes_one_hop() {
    let workspace = with_record(
        "0,10.0.0.2,broadcast,60\n100000000,10.0.0.1,10.0.0.2,60\n200000000,10.0.0.1,10.0.0.3,60\n",
    );
    let result =
        workspace.result(&["chain.toml", "--set", "emulation.tun=", "emulation.tap=0,1,2"]);
    assert_eq!((&result["protocol"], &result["delivered"]), (&"bridge".into(), &2.into()));
    assert_eq!(result["dropped"], serde_json::json!({ "link_failure": 1 }));
}

#[test]
fn mistakes_are_named() {
    for (rows, flags, expected) in [
        ("1,10.0.0.1,10.0.0.1,20\n", &[][..], "in.csv:3: `1,10.0.0.1,10.0.0.1,20` is not a packet"),
        ("1,10.0.0.1,10.0.0.4,20\n", &[], "10.0.0.4, which no node has"),
        ("1,10.0.0.1,broadcast,20\n", &[], "only TAP nodes"),
        ("", &["--set", "emulation.replay=chain.toml"], "not a record"),
        ("", &["--set", "emulation.tun=0,7"], "there is no node `7`"),
        ("", &["--set", "emulation.tap=1"], "keep either"),
        ("", &["--external", "mine=true", "--external", "mine=false"], "already is a protocol"),
        ("", &["--external", "my agent"], "cannot be a protocol's name"),
        ("", &["--external", "mine", "--protocol", "mine"], "write mine=COMMAND"),
    ] {
        let message = with_record(rows).refused(&[&["run", "chain.toml"], flags].concat());
        assert!(message.contains(expected), "{message}");
    }
}
