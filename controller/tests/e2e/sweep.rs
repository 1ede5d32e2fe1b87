//! `formicary compare`, `sweep` and `report`.

use std::collections::BTreeMap;
use std::fs::OpenOptions;
use std::io::Write;
use std::process::Stdio;

use crate::support::{Workspace, rows, text, wait_until};

const SWEEP: &str = r#"
seeds = 3
protocols = ["oracle", "=chatty"]

[scenario]
duration = 20
nodes = { count = 15, area = [700, 300] }
mobility = { model = "random-waypoint", speed_max = 30 }
traffic = { flows = 5 }

[vary]
radio.range = ["0.2 km", 300]

[variants."=chatty"]
protocol = "aodv"
hello = true
"#;

fn with_sweep(text: &str) -> Workspace {
    let space = Workspace::new();
    space.write("grid.toml", text);
    space
}

/// Everything that a sweep found, which leaves out only how long each run took.
fn findings(space: &Workspace, folder: &str) -> (Vec<BTreeMap<String, String>>, String) {
    let mut runs = rows(&space.read(&format!("{folder}/runs.csv")));
    runs.iter_mut().for_each(|row| drop(row.remove("wall_s").unwrap()));
    (runs, space.read(&format!("{folder}/summary.csv")))
}

#[test]
fn a_row_is_the_run_that_its_keys_describe() {
    let space = with_sweep(SWEEP);
    space.output(&["sweep", "grid.toml", "--out", "all"]);
    let (runs, _) = findings(&space, "all");
    assert_eq!(runs.len(), 2 * 2 * 3);
    let row = &runs[4];
    assert_eq!([&row["radio.range"], &row["protocol"], &row["seed"]], ["200", "'=chatty", "2"]);

    let alone = space.result(&[&format!("all/cases/{}", row["case"]), "--seed", "2"]);
    assert_eq!(alone["digest"], row["digest"]);
    assert!(alone["hello_frames"].as_u64().unwrap() > 0);
}

#[test]
fn a_scenario_is_found_beside_its_sweep_and_doubtful_keys_are_warned_of() {
    let space = Workspace::new();
    std::fs::create_dir(space.path("sub")).unwrap();
    space.write("tiny.toml", "duration = 1\nnodes.count = 8");
    space.write("sub/tiny.toml", "duration = 1\nnodes.count = 4");
    let sweep = r#"scenario = "tiny"
        seeds = 1
        protocols = ["oracle"]
        vary.radio.range = [100, 200]
        vary.reach = [{ name = "usual" }, { name = "far", radio.range = 300 }]
        variants.forgotten.protocol = "aodv""#;
    space.write("sub/grid.toml", sweep);
    let told = text(&space.expect(0, &["sweep", "sub/grid.toml", "--out", "out"]).stderr);
    assert!(told.contains("`forgotten` does not run") && told.contains("`reach` sets"), "{told}");
    assert_eq!(findings(&space, "out").0[0]["nodes"], "4");

    space.output(&["compare", "--out", "c", "--protocols", "oracle", "--set", "seed=2", "tiny"]);
    assert_eq!(findings(&space, "c").0[0]["nodes"], "8");
}

#[test]
fn differences_are_paired_by_seed() {
    let space = Workspace::new();
    let args = [
        "compare",
        "--protocols",
        "oracle,aodv",
        "--seeds",
        "3",
        "--set",
        "duration=20",
        "--out",
        "c",
    ];
    assert!(space.output(&args).contains("minus oracle"));
    let (runs, summary) = findings(&space, "c");
    let frames = |row: usize| runs[row]["frames"].parse::<f64>().unwrap();
    let gaps = [0, 1, 2].map(|seed| frames(3 + seed) - frames(seed));
    assert_eq!(runs[0]["sent"], runs[3]["sent"]);

    let mean = gaps.iter().sum::<f64>() / 3.0;
    let error = (gaps.iter().map(|gap| (gap - mean) * (gap - mean)).sum::<f64>() / 6.0).sqrt();
    let summary = rows(&summary);
    let row =
        summary.iter().find(|row| row["protocol"] == "aodv" && row["metric"] == "frames").unwrap();
    let high: f64 = row["difference_ci95_high"].parse().unwrap();
    assert!(((high - mean) / error - 4.303).abs() < 1e-3, "{row:?}");
}

#[test]
fn a_killed_sweep_resumes_to_the_rows_of_an_unbroken_one() {
    let space = with_sweep(SWEEP);
    let sweep = |out, jobs| ["sweep", "grid.toml", "--seeds", "20", "--out", out, "--jobs", jobs];
    space.output(&sweep("unbroken", "3"));

    let mut child = space.command(&sweep("killed", "1")).stderr(Stdio::null()).spawn().unwrap();
    let journal = space.path("killed/journal/0-of-1.jsonl");
    let kept = || std::fs::read_to_string(&journal).unwrap_or_default().matches('\n').count();
    wait_until("two runs end", || kept() >= 2);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(kept() < 80, "the sweep ended before it was killed");
    OpenOptions::new()
        .append(true)
        .open(&journal)
        .unwrap()
        .write_all(b"{\"case\": 1, \"se")
        .unwrap();

    space.output(&sweep("killed", "2"));
    assert_eq!(findings(&space, "killed"), findings(&space, "unbroken"));
    assert_eq!(kept(), 80 + 1, "no run is done twice");
}

#[test]
fn merged_shards_give_the_rows_of_the_whole() {
    let space = with_sweep(SWEEP);
    space.output(&["sweep", "grid.toml", "--out", "whole"]);
    for (shard, out) in [("0/2", "a"), ("1/2", "b"), ("1/2", "shared"), ("2/2", "shared")] {
        space.output(&["sweep", "grid.toml", "--shard", shard, "--out", out]);
    }
    assert_eq!(findings(&space, "a").0.len(), 6);
    space.output(&["report", "b", "a", "--out", "merged"]);
    space.output(&["report", "a", "b"]);
    for folder in ["merged", "a", "shared"] {
        assert_eq!(findings(&space, folder), findings(&space, "whole"), "{folder}");
    }
}

#[test]
fn results_of_different_sweeps_are_never_mixed() {
    let space = with_sweep(SWEEP);
    space.write("other.toml", SWEEP.replace("flows = 5", "flows = 6"));
    space.output(&["sweep", "grid.toml", "--seeds", "1", "--out", "a"]);
    space.output(&["sweep", "other.toml", "--seeds", "1", "--out", "b"]);
    assert!(space.refused(&["sweep", "other.toml", "--out", "a"]).contains("other settings"));
    assert!(space.refused(&["report", "a", "b"]).contains("other settings"));
}

#[test]
fn a_mistake_in_a_sweep_file_gets_its_line_before_anything_runs() {
    for (right, wrong, expected) in [
        ("radio.range", "radio.rang", "grid.toml:12: unknown key `radio.rang`"),
        ("300]\n\n[variants", "-3]\n\n[variants", "grid.toml:12: `radio.range` is -3"),
        ("hello = true", "helo = true", "grid.toml:16: unknown key `protocol.aodv.helo`"),
        ("\"oracle\"", "\"orakle\"", "did you mean `oracle`?"),
        ("seeds = 3", "seed = 3", "grid.toml:2: unknown key `seed`"),
        ("seeds = 3", "seeds = 999999", "3999996 runs"),
        ("\"0.2 km\"", "\"0.3 km\"", "lists `300` twice"),
        ("duration = 20", "duration = -1", "grid.toml:6: `duration`"),
    ] {
        let space = with_sweep(&SWEEP.replace(right, wrong));
        let message = space.refused(&["sweep", "grid.toml"]);
        assert!(message.contains(expected), "{message}");
        assert!(!space.path("results").exists());
    }
}

#[test]
fn neither_fewer_seeds_nor_a_report_loses_anything() {
    let space = with_sweep(SWEEP);
    space.output(&["sweep", "grid.toml", "--seeds", "2", "--out", "a"]);
    space.output(&["sweep", "grid.toml", "--seeds", "1", "--out", "a"]);
    assert_eq!(findings(&space, "a").0.len(), 4);
    space.output(&["report", "a"]);
    assert_eq!(findings(&space, "a").0.len(), 8);

    space.write("runs.csv", "mine");
    assert!(space.refused(&["report", "a", "--out", "."]).contains("already holds runs.csv"));
}

#[test]
fn of_two_sweeps_that_start_together_in_one_new_folder_one_is_refused() {
    let space = Workspace::new();
    for round in 0..8 {
        let out = format!("out-{round}");
        let start = |duration| {
            let args = ["compare", "--protocols", "oracle", "--seeds", "1", "--out", &out, "--set"];
            let mut command = space.command(&args);
            command.arg(duration).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
        };
        let both = ["duration=1", "duration=2"].map(start).map(|it| it.wait_with_output().unwrap());
        let refused = Vec::from_iter(both.iter().filter(|it| !it.status.success()));
        assert!(
            refused.len() == 1 && text(&refused[0].stderr).contains("other settings"),
            "{both:?}"
        );
        space.output(&["report", &out]);
    }
}

#[test]
fn an_axis_named_like_a_column_gets_another_heading() {
    let space = with_sweep(
        "seeds = 1\nscenario.duration = 1\nvary.sent = [{ name = 'few', traffic.flows = 1 }]\n\
         vary.metric = [{ name = 'near', radio.range = 100 }]",
    );
    space.output(&["sweep", "grid.toml", "--out", "out"]);
    assert!(space.read("out/runs.csv").starts_with("vary.sent,metric,protocol,seed,"));
    assert!(space.read("out/summary.csv").starts_with("sent,vary.metric,protocol,metric,"));
}
