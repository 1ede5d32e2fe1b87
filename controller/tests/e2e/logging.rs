//! `-v` and `RUST_LOG`.

use crate::support::{Workspace, text};

/// The stderr of a short run that must succeed, and whose stdout must stay its result alone.
#[track_caller]
fn log(filter: &str, flags: &[&str]) -> String {
    let space = Workspace::new();
    let mut command = space.command(&["run", "--json", "--set", "duration=1", "nodes.count=12"]);
    let output = command.args(flags).env("RUST_LOG", filter).output().unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap();
    text(&output.stderr)
}

#[test]
fn a_run_and_its_agents_log_only_when_asked() {
    assert!(!log("", &["--agents", "1"]).contains("INFO"));
    for log in [log("", &["--agents", "1", "-v"]), log("info", &["--agents", "1"])] {
        assert!(log.contains("started nodes=12"), "{log}");
        assert!(log.contains("an agent attached agent=agent-1"), "{log}");
        assert!(log.contains("hosting nodes shard=0 nodes=12"), "{log}");
        assert!(!log.contains("DEBUG"), "{log}");
    }
}

#[test]
fn a_filter_with_a_mistake_gets_one_warning() {
    let log = log("formicary=loud", &["--agents", "1"]);
    assert_eq!(log.matches("warning: RUST_LOG is ignored").count(), 1, "{log}");
}
