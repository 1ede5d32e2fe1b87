//! Runs side by side, the demo that gives way, and workers.

use super::*;
use crate::support::rows;

#[test]
fn runs_go_side_by_side_while_there_are_agents_and_the_next_says_what_it_waits_for() {
    let cluster = Cluster::new(&[]);
    let _agents = ["a", "b", "c"].map(|name| cluster.agent(name));
    for (id, agents) in [(1, "2"), (2, "1")] {
        assert_eq!(cluster.submit(&["--paused", "--agents", agents]), id);
        cluster.await_state(id, "paused");
    }
    let mut third = cluster.client(&["run", "s.toml", "--agents", "2"], "this one starts now");
    let told = cluster.space.read("client.log");
    assert!(told.contains("run 3: queued behind run 1 (s), which is paused"), "{told}");
    assert!(told.contains("`formicary resume 1`") && told.contains("2 more agents"), "{told}");
    assert!(cluster.expect(1, &["cancel"]).contains("several runs are in progress: 1, 2"));

    assert_eq!(cluster.expect(0, &["step", "2s", "--run", "2"]), "run 2: paused at 2 of 8 s\n");
    assert_eq!(cluster.run(1)["time_s"], 0.0);
    for id in ["1", "2"] {
        cluster.expect(0, &["resume", id]);
    }
    assert_eq!(third.status(), Some(0));
    let digest = cluster.embedded_digest();
    for id in ["1", "2", "3"] {
        assert_eq!(cluster.json(&["fetch", id])["digest"], digest);
    }
}

#[test]
fn the_demo_is_queued_once_and_gives_way() {
    let cluster = Cluster::new(&[]);
    let _agent = cluster.agent("a");
    let demo = ["run", "s.toml", "--detach", "--as-demo", "--speed", "0.01"];
    assert_eq!(cluster.expect(0, &demo), "1\n");
    cluster.await_state(1, "running");
    assert!(cluster.expect(0, &demo).contains("no demo is queued"));
    assert_eq!(cluster.run(1)["state"], "running");
    assert_eq!(cluster.json(&["run", "s.toml"])["digest"], cluster.embedded_digest());
    assert_eq!(cluster.run(1)["state"], "cancelled");
    assert!(cluster.expect(0, &demo).contains("no demo is queued"));
}

#[test]
fn a_run_says_that_it_waits_for_devices() {
    let cluster = Cluster::new(&[]);
    let _agent = cluster.agent("a");
    let _client = cluster.client(&["run", "s.toml", "--set", "emulation.tun=[0,1]"], "--device");
    assert_eq!(cluster.run(1)["waits_for"], "waiting for 2 devices");
}

#[cfg(target_os = "linux")]
#[test]
fn a_sweep_on_workers_gives_the_local_rows_though_one_is_killed() {
    use crate::agents::children;

    let cluster = Cluster::new(&["--max-queue", "5"]);
    let worker = |name| {
        let mut command = cluster.command(&["worker", "--jobs", "1", "--name", name]);
        Daemon(command.stderr(Stdio::null()).spawn().unwrap())
    };
    let compare =
        |out| ["compare", "s.toml", "--protocols", "aodv,oracle", "--seeds", "6", "--out", out];
    let mut doomed = worker("doomed");
    wait_until("it attaches", || cluster.json(&["status"])["workers"][0]["slots"] == 1);
    // With its child frozen after one run, the worker is sure to be killed in the middle of another.
    cluster.expect(0, &["compare", "s.toml", "--protocols", "oracle", "--seeds", "1"]);
    let child = children(doomed.pid())[0];
    kill_process(child, Signal::STOP).unwrap();
    let mut sweep = cluster.client(&compare("there"), "");
    wait_until("it plays a run", || cluster.run(2)["worker"] == "doomed");
    assert!(cluster.expect(1, &["pause", "2"]).contains("can only be cancelled"));
    let _kept = worker("kept");
    cluster.await_state(3, "done");
    doomed.end(Signal::KILL);
    kill_process(child, Signal::KILL).unwrap();
    assert_eq!(sweep.status(), Some(0), "{}", cluster.space.read("client.log"));
    assert_eq!(cluster.run(2)["worker"], "kept");

    cluster.space.output(&compare("here"));
    let table = |out: &str| {
        let mut runs = rows(&cluster.space.read(&format!("{out}/runs.csv")));
        runs.iter_mut().for_each(|row| row.retain(|column, _| !column.starts_with("wall_")));
        runs
    };
    assert_eq!((table("there").len(), table("there")), (12, table("here")));
    cluster.expect(0, &["fetch", "2", "--out", "one"]);
    assert_eq!(cluster.space.result(&["one"])["digest"], cluster.run(2)["digest"]);
}

#[test]
fn an_interrupted_sweep_leaves_no_run_in_the_queue() {
    let cluster = Cluster::new(&[]);
    let mut sweep =
        cluster.client(&["compare", "s.toml", "--protocols", "aodv", "--seeds", "1"], "");
    wait_until("it waits", || cluster.run(1)["waits_for"] == "queued until a worker comes");
    assert_eq!(sweep.end(Signal::INT), Some(130));
    assert_eq!(cluster.run(1)["state"], "cancelled");
}
