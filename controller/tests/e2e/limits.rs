//! Runs that are too heavy: they are warned of, stop when told to, and fail alone.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Workspace, rows, text, wait_until};

/// A hundred million packets in one window of time, into queues of the largest size.
pub const BURST: &str = "duration = 3\nstack_delay = 1\nnodes = { count = 100, area = [300, 300] }
radio.queue = 1000000\nprotocol.name = 'oracle'
traffic = { flows = 100, rate = 1000000, start = 0, start_window = 0, stop = 1 }";
/// Nothing happens for days but motion, a leg each half millisecond.
pub const FAST_TINY: &str = "duration = 2000000\nnodes = { count = 50, area = [1, 1] }
mobility = { model = 'random-waypoint', speed_min = 1000, speed_max = 1000 }
traffic = { flows = 1, start = 1999990 }\nmetrics.interval = 100000";
/// Each node has a route to few of the others.
const SPARSE: &str = "duration = 0.2\nnodes = { count = 20000, area = [31000, 31000] }
traffic = { flows = 1000, start = 0, start_window = 0.1, max_packets = 1 }
protocol.aodv.ttl_start = 2";

/// The program, with this many MiB of address space.
pub fn confined(space: &Workspace, mib: u64, args: &[&str]) -> Command {
    let script = format!("ulimit -c 0 && ulimit -v {} && exec \"$0\" \"$@\"", mib << 10);
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_formicary")]).args(args);
    // Each of glibc's further arenas would take 64 MiB of it.
    shell.current_dir(space.path("")).env("MALLOC_ARENA_MAX", "1").env_remove("FORMICARY_TOKEN");
    shell
}

#[test]
fn check_warns_of_a_heavy_run_with_the_figure_and_the_key() {
    let space = Workspace::new();
    let churn = "duration = 1e6\nchurn = { model = 'random', mean_up = 0.001, mean_down = 0.001 }";
    for (scenario, figure, key) in [
        (BURST, "about 70.0 GB", "`radio.queue`"),
        (FAST_TINY, "192 billion changes of course", "`mobility.speed_max`"),
        ("nodes = { count = 10000, area = [100, 100] }", "about 1.2 GB", "`nodes.area`"),
        ("nodes = { count = 700000, area = [150000, 150000] }", "about 1.1 GB", "`nodes.count`"),
        (churn, "50 billion steps of churn", "`[churn]`"),
    ] {
        space.write("s.toml", scenario);
        let told = text(&space.expect(0, &["check", "s.toml"]).stderr);
        assert!(told.contains(figure) && told.contains(key), "{scenario}: {told}");
    }
    for builtin in formicary_scenario::BUILTINS {
        let told = text(&space.expect(0, &["check", builtin.name]).stderr);
        assert!(!told.contains("GB") && !told.contains("billion"), "{told}");
    }
}

#[test]
fn a_signal_ends_a_run_in_order_however_long_its_step() {
    for scenario in [BURST, FAST_TINY] {
        let space = Workspace::new();
        space.write("s.toml", scenario);
        let mut command = confined(&space, 4096, &["run", "s.toml", "--out", "out"]);
        let mut run = command.stderr(Stdio::null()).spawn().unwrap();
        wait_until("it has begun", || space.path("out").exists());
        std::thread::sleep(Duration::from_millis(300));
        kill_process(Pid::from_child(&run), Signal::TERM).unwrap();
        let began = Instant::now();
        wait_until("it has ended", || {
            let is_late = began.elapsed() > Duration::from_secs(10);
            assert!(!is_late || run.kill().is_err(), "{scenario}");
            run.try_wait().unwrap().is_some()
        });
        assert_eq!(run.wait().unwrap().code(), Some(130));
        assert!(!space.path("out").exists(), "only an orderly end removes the folder");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_loop_observer_needs_no_room_for_nodes_without_routes() {
    let space = Workspace::new();
    space.write("s.toml", SPARSE);
    let output = confined(&space, 400, &["run", "s.toml", "--json"]).output().unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    assert!(text(&output.stdout).contains("\"loops_formed\": 0"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_that_exhausts_memory_fails_by_name_and_the_sweep_goes_on() {
    let space = Workspace::new();
    space.write("s.toml", BURST);
    space.write("w.toml", "scenario = 's.toml'\nseeds = 1\nvary.traffic.rate = [1000000, 1]");
    let args = ["sweep", "w.toml", "--jobs", "1", "--out", "out"];
    let output = confined(&space, 220, &args).output().unwrap();
    let told = text(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{told}");
    assert!(
        told.contains("1 of 2 runs failed") && told.contains("traffic.rate = 1000000"),
        "{told}"
    );
    let runs = rows(&space.read("out/runs.csv"));
    assert!(runs[0]["error"].contains("memory"), "{runs:?}");
    assert_eq!([&runs[1]["error"], &runs[1]["sent"]], ["", "100"]);
}

#[test]
fn a_packet_with_no_room_for_its_routing_header_is_dropped_with_a_reason() {
    let space = Workspace::new();
    space.write(
        "s.toml",
        "duration = 5\nnodes = { count = 6, area = [400, 300] }\ntraffic.flows = 2",
    );
    let result = space.result(&["s.toml", "--protocol", "maras", "--set", "traffic.size=65507"]);
    assert!(result["dropped"]["too_large"].as_u64() > Some(0), "{result}");
}

#[test]
fn parameters_above_four_mib_reach_the_agents() {
    let space = Workspace::new();
    let name = "n".repeat(256);
    space.write("m.csv", format!("time,node,x,y\n0,{name},0,0\n0,b,100,0\n"));
    let digest = |copies, agents| {
        let names = format!("'{name}',").repeat(copies);
        let protocol =
            format!("uniform-ant = {{ emitters = 'listed', emitter_names = [{names}] }}");
        let rest = "duration = 1\nmobility = { model = 'trace', file = 'm.csv' }";
        space.write("s.toml", format!("{rest}\n[protocol]\nname = 'uniform-ant'\n{protocol}"));
        space.result(&["s.toml", "--agents", agents, "--agent-timeout", "60s"])["digest"].take()
    };
    assert_eq!(digest(16_500, "1"), digest(1, "0"));
}

#[test]
fn a_replacement_that_dies_before_it_joins_is_replaced_within_the_limit() {
    let space = Workspace::new();
    space.write(
        "s.toml",
        "duration = 5\nnodes = { count = 6, area = [400, 300] }\ntraffic.flows = 2",
    );
    // The first agent is killed once its log says that it hosts the nodes.
    let script = r#"case $FORMICARY_AGENT_NAME in
        agent-1) "$1" agent -v 2>log & until grep -q hosting log; do sleep 0.02; done; kill -9 $! ;;
        $2) kill -9 $$ ;;
        *) exec "$1" agent ;;
        esac"#;
    space.write("agent.sh", script);
    let run = |status, doomed: &str| {
        space.write("log", "");
        let command = format!("sh agent.sh '{}' '{doomed}'", env!("CARGO_BIN_EXE_formicary"));
        let flags = ["--agents", "1", "--speed", "2", "--agent-wait", "60s", "--agent-command"];
        space.expect(status, &[&["run", "s.toml", "--json"], &flags[..], &[&command]].concat())
    };
    let digest = space.result(&["s.toml"])["digest"].to_string();
    assert!(text(&run(0, "agent-2").stdout).contains(&digest));
    let told = text(&run(1, "agent-*").stderr);
    assert!(told.contains("error: agent `agent-5` ended before it joined"), "{told}");
}
