//! Heavy runs, a disk that takes nothing, and controllers that come back as another.

use std::fs;

use super::*;
use crate::limits::{BURST, FAST_TINY};

#[cfg(target_os = "linux")]
#[test]
fn a_run_that_exhausts_memory_fails_alone() {
    for (address_mib, flags) in [(4096, &["--max-memory-mib", "120"][..]), (400, &[])] {
        let space = Workspace::new();
        space.write("s.toml", SCENARIO);
        space.write("burst.toml", BURST);
        let command = crate::limits::confined(&space, address_mib, &[]);
        let (server, url) = serve_with(command, &space, "127.0.0.1:0", flags);
        let cluster = Cluster { server, url, space };
        let _agents = [cluster.agent("a"), cluster.agent("b")];
        let beside = cluster.halfway("1", &[]);
        let told = cluster.expect(1, &["run", "burst.toml"]);
        assert!(told.contains("run 2 has failed: it ran out of memory"), "{told}");
        assert_eq!(cluster.run(beside)["time_s"], 4.0);
        cluster.expect(0, &["resume"]);
        assert_eq!(cluster.json(&["fetch", "1"])["digest"], cluster.embedded_digest());
    }
}

#[test]
fn a_busy_run_is_cancelled_at_once_and_for_good() {
    let mut cluster = Cluster::new(&[]);
    let _agent = cluster.agent("a");
    for (id, scenario) in [(1, BURST), (2, FAST_TINY)] {
        cluster.space.write("heavy.toml", scenario);
        cluster.expect(0, &["run", "heavy.toml", "--detach"]);
        cluster.await_state(id, "running");
        let mut cancel =
            Daemon(cluster.command(&["cancel"]).stdout(Stdio::null()).spawn().unwrap());
        assert_eq!(cancel.status(), Some(0));
    }
    // The one agent is free again, so both have really stopped.
    assert_eq!(cluster.json(&["run", "s.toml"])["digest"], cluster.embedded_digest());
    cluster.server.end(Signal::KILL);
    cluster.restart();
    assert_eq!([&cluster.run(1)["state"], &cluster.run(2)["state"]], ["cancelled"; 2]);
}

#[test]
fn a_restart_keeps_what_step_and_resume_have_said() {
    let mut cluster = Cluster::new(&[]);
    let _agent = cluster.agent("a");
    let id = cluster.halfway("1", &["--speed", "4"]);
    cluster.server.end(Signal::KILL);
    cluster.restart();
    cluster.await_state(id, "paused");
    assert_eq!(cluster.run(id)["time_s"], 4.0);
    cluster.expect(0, &["resume"]);
    cluster.server.end(Signal::TERM);
    cluster.restart();
    cluster.await_state(id, "done");
}

#[test]
fn a_waiting_client_is_never_handed_another_runs_result() {
    let mut cluster = Cluster::new(&[]);
    let mut client = cluster.client(&["run", "s.toml", "--out", "out"], "queued at");
    client.signal(Signal::STOP);
    cluster.server.end(Signal::KILL);
    fs::remove_dir_all(cluster.space.path("formicary-state")).unwrap();
    cluster.restart();
    let _agent = cluster.agent("a");
    // The same name, seed and size.
    cluster.expect(0, &["run", "s.toml", "--set", "traffic.flows=1"]);
    client.signal(Signal::CONT);
    assert_eq!(client.status(), Some(1));
    assert!(cluster.space.read("client.log").contains("no longer has this run 1"));
    assert!(!cluster.space.path("out").exists());

    cluster.server.end(Signal::TERM);
    fs::remove_dir_all(cluster.space.path("formicary-state/runs/1")).unwrap();
    cluster.restart();
    assert_eq!(cluster.submit(&[]), 2, "a deleted run's number is not used again");
}

#[test]
fn a_client_waits_for_a_controller_that_died_before_its_first_update() {
    use formicary::routing::Registry;
    use formicary_cluster::Client;
    use formicary_scenario::{Scenario, Source};

    let mut cluster = Cluster::new(&[]);
    let client = Client::new(&cluster.url, &cluster.credentials()).unwrap();
    let source = Source::packed(SCENARIO.to_owned(), Default::default());
    let scenario = Scenario::load(&source, &[], &Registry::builtin()).unwrap();
    let run = client.submit(&scenario, Default::default()).unwrap();
    cluster.server.end(Signal::KILL);
    let follower = std::thread::spawn(move || client.follow(&run, |_| {}).map(|run| run.digest));
    std::thread::sleep(std::time::Duration::from_millis(200));
    cluster.restart();
    let _agent = cluster.agent("a");
    assert_eq!(follower.join().unwrap().unwrap(), cluster.embedded_digest());
}

#[test]
fn a_run_whose_end_cannot_be_stored_ends_all_the_same() {
    let mut cluster = Cluster::new(&[]);
    let _agent = cluster.agent("a");
    let id = cluster.halfway("1", &[]);
    // A folder in the place of the record's draft fails each write, as a full disk does.
    let obstacle = cluster.space.path("formicary-state/runs/1/run.pb.new");
    fs::create_dir(&obstacle).unwrap();
    cluster.expect(0, &["resume"]);
    cluster.await_state(id, "done");
    assert_eq!(cluster.json(&["fetch"])["digest"], cluster.embedded_digest());

    fs::remove_dir(obstacle).unwrap();
    let submission = cluster.space.path("formicary-state/runs/1/inputs.pb");
    wait_until("the end is stored", || !submission.exists());
    cluster.server.end(Signal::KILL);
    cluster.restart();
    assert_eq!(cluster.run(id)["state"], "done");
}
