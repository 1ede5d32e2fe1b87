//! Results name their build, and a build checks what another has stored before it adds to it.

use serde_json::Value;

use crate::support::{Workspace, rows, text};

const SCENARIO: &str = "duration = 4\nnodes = { count = 8, area = [500, 300] }\ntraffic.flows = 3";
const OTHER: &str = "0.0.1+git.0123456789ab";

fn workspace() -> Workspace {
    let space = Workspace::new();
    space.write("s.toml", SCENARIO);
    space.write("grid.toml", "scenario = 's.toml'\nseeds = 2\nprotocols = ['aodv', 'oracle']");
    space
}

fn json(space: &Workspace, name: &str) -> Value {
    serde_json::from_str(&space.read(name)).unwrap()
}

#[track_caller]
fn notes(space: &Workspace, args: &[&str]) -> String {
    text(&space.expect(0, args).stderr)
}

/// Makes a journal look like the work of another build, which did `change` to each line.
fn as_other_build(space: &Workspace, journal: &str, change: impl Fn(&mut Value)) {
    let edit = |line: &str| {
        let mut entry: Value = serde_json::from_str(line).unwrap();
        entry["result"]["build"] = OTHER.into();
        change(&mut entry);
        format!("{entry}\n")
    };
    space.write(journal, space.read(journal).lines().map(edit).collect::<String>());
}

#[test]
fn results_and_sweeps_name_their_build() {
    let space = workspace();
    let build = space.result(&["s.toml"])["build"].as_str().unwrap().to_owned();
    let origin = build.strip_prefix(concat!(env!("CARGO_PKG_VERSION"), "+")).unwrap();
    assert!(origin.starts_with("git.") || origin.starts_with("src."), "{build}");
    space.output(&["sweep", "grid.toml", "--out", "a"]);
    assert_eq!(json(&space, "a/sweep.json")["build"], build);
    let builds = rows(&space.read("a/runs.csv")).into_iter().map(|row| row["build"].clone());
    assert_eq!(Vec::from_iter(builds), [build.as_str(); 4]);
}

#[test]
fn a_run_that_does_not_repeat_its_folder_says_so() {
    let space = workspace();
    let mut stored = space.result(&["s.toml", "--out", "a"]);
    let commands = [
        &["run", "a"][..],
        &["run", "a/scenario.toml"],
        &["inspect", "packets", "a"],
        &["inspect", "packet", "a", "--id", "1"],
        &["inspect", "table", "a", "--node", "0", "--at", "2"],
        &["inspect", "history", "a", "--node", "0", "--destination", "1"],
    ];
    let warns = |args: &[&str]| notes(&space, args).contains("not the stored run");
    assert!(!commands.into_iter().any(warns));

    space.write("a/scenario.toml", space.read("a/scenario.toml").replace("seed = 1", "seed = 2"));
    assert!(commands.into_iter().all(warns));
    assert!(!warns(&["run", "a", "--seed", "3"]));
    assert!(notes(&space, &["run", "a"]).contains("the build is the same"));

    stored["build"] = OTHER.into();
    space.write("a/result.json", stored.to_string());
    assert!(notes(&space, &["run", "a"]).contains(&format!("formicary {OTHER} stored it")));
    space.write("a/result.json", "{");
    assert!(notes(&space, &["run", "a"]).contains("no readable result"));
}

#[test]
fn a_sweep_resumes_under_a_build_that_repeats_each_case_and_checks_only_once() {
    let space = workspace();
    space.output(&["sweep", "grid.toml", "--out", "a"]);
    as_other_build(&space, "a/journal/0-of-1.jsonl", |_| {});
    let resume = ["sweep", "grid.toml", "--seeds", "3", "--out", "a"];
    assert!(notes(&space, &resume).contains("repeated 2 of the stored runs"));
    let runs = rows(&space.read("a/runs.csv"));
    assert_eq!((runs.len(), runs.iter().filter(|row| row["build"] == OTHER).count()), (6, 4));
    assert!(!notes(&space, &resume).contains("repeated"));
}

#[test]
fn a_sweep_is_refused_and_left_alone_if_one_case_does_not_repeat() {
    for (field, value) in [("digest", Value::from("00")), ("energy_j", 1.5.into())] {
        let (space, journal) = (workspace(), "a/journal/0-of-1.jsonl");
        space.output(&["sweep", "grid.toml", "--seeds", "1", "--out", "a"]);
        as_other_build(&space, journal, |entry| {
            if entry["case"] == 1 {
                entry["result"][field] = value.clone();
            }
        });
        let stored = || [journal, "a/sweep.json", "a/runs.csv"].map(|name| space.read(name));
        let before = stored();
        let message = space.refused(&["sweep", "grid.toml", "--out", "a"]);
        for expected in [OTHER, "oracle, seed 1", field, "--out"] {
            assert!(message.contains(expected), "{message}");
        }
        assert_eq!(stored(), before);
    }
}

#[test]
fn shards_of_two_builds_merge_once_one_has_repeated_the_other() {
    let space = workspace();
    let first = ["sweep", "grid.toml", "--shard", "0/2", "--out", "a"];
    space.output(&first);
    space.output(&["sweep", "grid.toml", "--shard", "1/2", "--out", "b"]);
    as_other_build(&space, "a/journal/0-of-2.jsonl", |_| {});
    let merge = ["report", "a", "b", "--out", "merged"];
    assert!(space.refused(&merge).contains("not known to agree"));
    space.output(&first);
    space.output(&merge);
    space.output(&["report", "merged"]);
    assert_eq!(rows(&space.read("merged/runs.csv")).len(), 4);
}

#[test]
fn a_sweep_finds_the_folder_of_a_version_that_had_fewer_keys() {
    let space = workspace();
    space.output(&["sweep", "grid.toml", "--seeds", "1", "--out", "results/grid-0123abcd"]);
    let path = |name: &str| format!("results/grid-0123abcd/{name}");
    let ours = json(&space, &path("sweep.json"))["fingerprint"].as_str().unwrap().to_owned();
    space.write(&path("sweep.json"), space.read(&path("sweep.json")).replace(&ours, "0123abcd"));
    as_other_build(&space, &path("journal/0-of-1.jsonl"), |it| {
        it["fingerprint"] = "0123abcd".into()
    });
    space.write(&path("cases/0/scenario.toml"), SCENARIO);
    assert!(notes(&space, &["sweep", "grid.toml"]).contains("2 runs in results/grid-0123abcd"));

    space.write("s.toml", SCENARIO.replace("flows = 3", "flows = 2"));
    assert!(!notes(&space, &["sweep", "grid.toml"]).contains("0123abcd"));
}
