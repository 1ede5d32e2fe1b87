//! `formicary run --agents N`. The tests find the agents through Linux's /proc.

use std::fs;
use std::process::{Output, Stdio};

use formicary::routing::Registry;
use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Workspace, proc_status, text, wait_until};

const SHORT: [&str; 7] = [
    "--set",
    "duration=3",
    "nodes.count=12",
    "nodes.area=[600,400]",
    "traffic.start=0",
    "traffic.start_window=0.1",
    "traffic.rate=20",
];

pub fn children(parent: Pid) -> Vec<Pid> {
    let names = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.file_name());
    let all = names.filter_map(|name| Pid::from_raw(name.to_str()?.parse().ok()?));
    all.filter(|&pid| proc_status(pid, "PPid") == Some(parent.as_raw_pid() as u64)).collect()
}

/// A process that has ended has no memory, even before it is reaped.
fn is_alive(pid: Pid) -> bool {
    proc_status(pid, "VmRSS").is_some()
}

/// Starts a paced run with three agents, and calls `disturb` with the controller and one agent
/// once that has answered some steps. No agent may outlive the controller.
fn disturbed(flags: &[&str], disturb: impl FnOnce(Pid, Pid)) -> Output {
    let space = Workspace::new();
    let mut command = space.command(&["run", "--json", "--agents", "3", "--realtime"]);
    command.args(flags).args(SHORT).stdout(Stdio::piped()).stderr(Stdio::piped());
    let run = command.spawn().unwrap();
    let controller = Pid::from_child(&run);
    let has_worked = |agent: &Pid| proc_status(*agent, "voluntary_ctxt_switches") > Some(40);
    wait_until("an agent is at work", || children(controller).iter().any(has_worked));
    let agents = children(controller);
    assert_eq!(agents.len(), 3);
    disturb(controller, agents.iter().copied().find(has_worked).unwrap());
    let output = run.wait_with_output().unwrap();
    wait_until("every agent has ended", || !agents.iter().copied().any(is_alive));
    output
}

#[test]
fn every_protocol_gives_the_embedded_digest() {
    let space = Workspace::new();
    for (entry, agents) in Registry::builtin().entries().iter().zip(["2", "5", "14"].iter().cycle())
    {
        let args = [&SHORT[..], &["--protocol", entry.name]].concat();
        let embedded = space.result(&args);
        let remote = space.result(&[&args[..], &["--agents", agents]].concat());
        assert!(embedded["frames"].as_u64() > Some(0), "{}", entry.name);
        assert_eq!(remote["digest"], embedded["digest"], "{}", entry.name);
        assert_eq!(remote["agents"].to_string(), *agents);
    }
}

#[test]
fn agents_use_the_socket_if_they_can_and_else_grpc() {
    let space = Workspace::new();
    let expected = space.result(&SHORT);
    assert!(expected["timing"].is_null());
    for (wrapper, address) in [
        ("", "address=socket#"),
        ("env -u FORMICARY_SOCKET", "address=127.0.0.1:"),
        ("env FORMICARY_SOCKET=missing", "address=127.0.0.1:"),
    ] {
        let command = format!("{wrapper} '{}' agent", env!("CARGO_BIN_EXE_formicary"));
        let args = ["run", "-v", "--json", "--agents", "3", "--agent-command", &command];
        let output = space.expect(0, &[&args[..], &SHORT].concat());
        assert_eq!(text(&output.stderr).matches(address).count(), 3, "{}", text(&output.stderr));
        let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(result["digest"], expected["digest"]);

        let figure = |name: &str| result["timing"][name].as_f64().unwrap();
        let parts = ["medium_s", "nodes_s", "network_s"].map(figure);
        assert!(parts.iter().all(|&part| part > 0.0) && figure("round_trip_s") > 0.0, "{result}");
        assert!(parts.iter().sum::<f64>() <= result["wall_s"].as_f64().unwrap(), "{result}");
        assert!((figure("windows")..3.0 * figure("windows")).contains(&figure("wakes")));
    }
}

#[test]
fn a_paced_run_that_cannot_keep_up_says_whether_a_stack_delay_would() {
    let args = ["run", "--agents", "2", "--speed", "1000000", "--max-lag", "1us"];
    let message = text(&Workspace::new().expect(1, &[&args[..], &SHORT].concat()).stderr);
    assert!(message.contains("no `stack_delay` would keep up"), "{message}");
}

#[test]
fn an_external_protocol_takes_the_place_of_a_built_in_one() {
    let space = Workspace::new();
    let mut program = std::process::Command::new(env!("CARGO_BIN_EXE_formicary"));
    let args = ["run", "--protocol", "olsr", "--external", "olsr=touch started"];
    program.args(args).current_dir(space.path("")).output().unwrap();
    assert!(space.path("started").exists());
}

#[test]
fn the_soft_limit_on_open_files_is_raised() {
    let space = Workspace::new();
    let script = r#"ulimit -Sn 20 && exec "$0" run --agents 24 --set duration=1"#;
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_formicary")]).current_dir(space.path(""));
    let output = shell.output().unwrap();
    assert!(text(&output.stdout).contains("with 24 agents"), "{}", text(&output.stderr));
}

#[test]
fn a_killed_or_frozen_agent_is_replaced_and_the_digest_stands() {
    let expected = Workspace::new().result(&SHORT);
    for (signal, symptom) in [(Signal::KILL, "closed its connection"), (Signal::STOP, "silent")] {
        let flags = ["--agent-timeout", "2s"];
        let output = disturbed(&flags, |_, agent| kill_process(agent, signal).unwrap());
        let log = text(&output.stderr);
        assert!(output.status.success() && log.contains(symptom), "{log}");
        let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(result["digest"], expected["digest"]);
    }
}

#[test]
fn without_recovery_a_dead_agent_fails_the_run_by_name() {
    let output =
        disturbed(&["--no-recovery"], |_, agent| kill_process(agent, Signal::KILL).unwrap());
    let log = text(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{log}");
    assert!(log.contains("error: agent `agent-") && log.contains("recovery is off"), "{log}");
}

#[test]
fn even_a_frozen_agent_ends_with_its_controller() {
    for (signal, status) in [(Signal::KILL, None), (Signal::INT, Some(130))] {
        let output = disturbed(&[], |controller, agent| {
            kill_process(agent, Signal::STOP).unwrap();
            kill_process(controller, signal).unwrap();
        });
        assert_eq!(output.status.code(), status, "{}", text(&output.stderr));
    }
}

#[test]
fn an_agent_that_never_attaches_is_named() {
    let failure = |command, wait| {
        let args = ["run", "--agents", "2", "--agent-command", command, "--agent-wait", wait];
        text(&Workspace::new().expect(1, &args).stderr)
    };
    let ended = failure("false", "60s");
    assert!(ended.contains("agent `agent-") && ended.contains("exit status: 1"), "{ended}");
    let absent = failure("sleep 60", "0.2s");
    assert!(absent.contains("agent-1, agent-2 did not connect within 0.2 s"), "{absent}");
}
