//! Submitting, queueing, steering and fetching.

use std::fmt::Write;

use super::*;
use crate::support::rows;

#[test]
fn runs_wait_for_their_agents_and_give_the_embedded_digest_one_after_another() {
    let cluster = Cluster::new(&[]);
    let _a = cluster.agent("a");
    let (first, second) = (cluster.submit(&["--agents", "2"]), cluster.submit(&["--seed", "2"]));
    wait_until("one agent is missing", || cluster.run(first)["agents_missing"] == 1);
    let status = cluster.expect(0, &["status"]);
    assert!(status.contains("waiting for 1 more agent") && status.contains("queued"), "{status}");

    let _b = cluster.agent("b");
    let result = cluster.json(&["run", "s.toml", "--pcap", "--trace", "--out", "third"]);
    assert_eq!(result["sent"], cluster.space.gzip_rows("third/packets.csv.gz").len());
    assert!(cluster.space.path("third/capture.pcap").metadata().unwrap().len() > 1000);
    assert_eq!((&result["digest"], &result["agents"]), (&cluster.embedded_digest(), &2.into()));
    assert_eq!(cluster.space.result(&["third"])["digest"], result["digest"]);
    assert_eq!(cluster.json(&["fetch", "1"])["digest"], result["digest"]);
    assert_ne!(cluster.run(second)["digest"], result["digest"]);
    assert!(cluster.expect(2, &["fetch", "1", "--out", "third"]).contains("--force"));
    assert!(cluster.expect(2, &["fetch", "9"]).contains("there is no run 9"));
    assert!(cluster.expect(1, &["pause"]).contains("run 3 is done"));
}

#[test]
fn interventions_are_recorded_so_that_the_result_folder_repeats_the_run() {
    let cluster = Cluster::new(&[]);
    let _agents = [cluster.agent("a"), cluster.agent("b")];
    cluster.halfway("2", &[]);
    let tables = (0..12).map(|node| cluster.expect(0, &["routes", &node.to_string()]));
    let entries: Vec<_> = tables.flat_map(|table| rows(&table)).collect();
    assert!(!entries.is_empty() && entries.iter().all(|entry| entry["time_s"] == "4"));

    assert_eq!(cluster.expect(0, &["down", "3"]), "run 1: node 3 goes down at 4 s\n");
    cluster.expect(0, &["move", "5", "-20.5", "100"]);
    cluster.expect(0, &["step", "1234567ns"]);
    cluster.expect(0, &["up", "3"]);
    assert!(cluster.expect(2, &["down", "99"]).contains("there is no node `99`"));
    assert!(cluster.expect(2, &["move", "1", "NaN", "0"]).contains("off the field"));
    cluster.expect(0, &["resume"]);

    let result = cluster.json(&["fetch", "--out", "steered"]);
    assert_eq!(cluster.space.read("steered/scenario.toml").matches("[[events]]").count(), 3);
    assert_eq!(cluster.space.result(&["steered"])["digest"], result["digest"]);
    assert_ne!(cluster.embedded_digest(), result["digest"]);
}

#[test]
fn a_paced_run_can_be_paused_and_runs_can_be_cancelled_in_any_state() {
    let cluster = Cluster::new(&["--max-queue", "3"]);
    let waiting = cluster.submit(&["--agents", "9"]);
    let (paced, queued) = (cluster.submit(&["--speed", "0.01"]), cluster.submit(&[]));
    assert!(cluster.expect(1, &["run", "s.toml"]).contains("the queue is full"));
    assert!(cluster.expect(1, &["pause", "3"]).contains("run 3 is queued"));
    let _agent = cluster.agent("a");
    for id in [queued, waiting] {
        assert_eq!(
            cluster.expect(0, &["cancel", &id.to_string()]),
            format!("run {id}: cancelled\n")
        );
    }
    wait_until("the paced run moves", || cluster.run(paced)["time_s"].as_f64() > Some(0.0));
    assert_eq!(cluster.expect(0, &["pause"]), cluster.expect(0, &["pause"]));
    cluster.expect(0, &["cancel"]);
    assert!(cluster.expect(1, &["fetch", "2"]).contains("run 2 was cancelled"));
    assert_eq!(cluster.json(&["run", "s.toml"])["digest"], cluster.embedded_digest());
}

#[test]
fn a_scenario_above_four_mib_travels_both_ways_unless_it_is_above_the_limit() {
    let cluster = Cluster::new(&["--max-scenario-mib", "6"]);
    let _agent = cluster.agent("a");
    let mut trace = String::new();
    for node in 0..3 {
        writeln!(trace, "$node_({node}) set X_ {}\n$node_({node}) set Y_ 0", node * 200).unwrap();
    }
    let comment = format!("# {}\n", "x".repeat(1021));
    cluster.space.write("s.toml", "duration = 2\nmobility = { model = 'trace', file = 'm.ns2' }");
    let large = comment.repeat(5 << 10) + &trace;
    cluster.space.write("m.ns2", &large);
    let result = cluster.json(&["run", "s.toml", "--out", "large"]);
    assert_eq!((&result["nodes"], &result["digest"]), (&3.into(), &cluster.embedded_digest()));
    assert!(cluster.space.read("large/inputs/m.ns2") == large);

    cluster.space.write("m.ns2", &(comment.repeat(7 << 10) + &trace));
    assert!(cluster.expect(1, &["run", "s.toml"]).contains("exceed 6 MiB"));
}

#[cfg(target_os = "linux")]
#[test]
fn memory_stays_flat_over_200_runs_and_200_dropped_watchers() {
    use formicary::routing::Registry;
    use formicary_cluster::Client;
    use formicary_proto::v1;
    use formicary_scenario::{Scenario, Source};

    let cluster = Cluster::new(&[]);
    let agent = cluster.agent("a");
    let client = Client::new(&cluster.url, &cluster.credentials()).unwrap();
    let toml = "duration = 0.01\nnodes = { count = 100, area = [3000, 3000] }".to_owned();
    let source = Source::packed(toml, Default::default());
    let scenario = Scenario::load(&source, &[], &Registry::builtin()).unwrap();
    let churn = |count| {
        let paused = v1::RunOptions { paused: true, ..Default::default() };
        let watched = v1::RunRequest { run: client.submit(&scenario, paused).unwrap().id };
        for _ in 0..count {
            drop(client.call(async |api| api.watch_run(watched).await).unwrap());
        }
        client.call(async |api| api.cancel_run(watched).await).unwrap();
        for _ in 0..count {
            let run = client.submit(&scenario, Default::default()).unwrap();
            client.wait(run.id, |_| {}).unwrap();
        }
        [&cluster.server, &agent]
            .map(|process| crate::support::proc_status(process.pid(), "RssAnon").unwrap())
    };
    let (before, after) = (churn(30), churn(200));
    // In kB. One run's nodes, or one watcher's connection, holds more than a 200th of this.
    assert!(after[0] < before[0] + 1500 && after[1] < before[1] + 500, "{before:?} {after:?}");
    let files = format!("/proc/{}/fd", cluster.server.pid().as_raw_pid());
    wait_until("the connections are closed", || std::fs::read_dir(&files).unwrap().count() < 20);
}

#[test]
fn a_sweep_on_the_cluster_gives_the_local_rows_and_outlives_a_failed_run() {
    let cluster = Cluster::new(&["--agent-wait", "200ms"]);
    let compare =
        |out| ["compare", "s.toml", "--protocols", "aodv,oracle", "--seeds", "2", "--out", out];
    let table = |out: &str| rows(&cluster.space.read(&format!("{out}/runs.csv")));
    assert!(cluster.expect(1, &compare("there")).contains("4 of 4 runs failed"));
    assert!(table("there").iter().all(|row| row["error"].contains("agent")));

    let _agent = cluster.agent("a");
    wait_until("it attaches", || cluster.json(&["status"])["agents"][0]["name"] == "a");
    cluster.expect(0, &compare("there"));
    cluster.space.output(&compare("here"));
    assert!(table("there").iter().all(|row| row["agents"] == "1"));
    assert_eq!(cluster.space.read("there/summary.csv"), cluster.space.read("here/summary.csv"));
}
