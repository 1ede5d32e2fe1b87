//! `reproduce`, and the files that `init` writes for it.

use crate::support::{Workspace, rows};

#[test]
fn a_paper_is_judged_from_edited_sweeps_and_resumes() {
    let workspace = Workspace::new();
    workspace.expect(0, &["init", "ramya"]);
    let sweep = workspace.read("ramya/pause.toml");
    let tiny = "duration = 6\nnodes = { count = 20, area = [600, 300] }\ntraffic.start_window = 1";
    let sweep = sweep.replace("duration = \"600s\"", tiny).replace("30, 60, 120, 300, ", "");
    workspace.write("ramya/pause.toml", &sweep);
    assert!(workspace.refused(&["init", "ramya"]).contains("exists already"));
    assert_eq!(workspace.read("ramya/pause.toml"), sweep);

    let command = ["reproduce", "ramya", "--from", "ramya", "--seeds", "2", "--out", "out"];
    assert!(workspace.output(&command).contains("may differ from the paper's"));
    let (table, runs) = (workspace.read("out/claims.csv"), workspace.read("out/pause/runs.csv"));
    assert!(
        table.starts_with("id,claim,paper,measured,verdict,") && !table.contains("not measured")
    );
    let claims = rows(&table);
    let verdicts: Vec<_> = claims[..4].iter().map(|claim| claim["verdict"].as_str()).collect();
    assert_eq!(verdicts, ["fails", "holds", "holds", "holds"], "{table}");
    assert_eq!(claims[0]["note"], "holds with end-to-end acknowledgements");
    assert!(workspace.read("out/report.html").contains(&claims[0]["cause"]));
    assert!(workspace.read("out/plots/ramya-delivery.svg").contains("end-to-end acks"));

    // The rows hold each run's wall time, so equal rows were not run again.
    workspace.expect(0, &command);
    assert_eq!(workspace.read("out/pause/runs.csv"), runs);
    assert_eq!(workspace.read("out/claims.csv"), table);
    assert!(workspace.refused(&["reproduce", "ohtaki", "--out", "out"]).contains("another report"));
    assert!(workspace.refused(&["reproduce", "ramya", "--out", "out"]).contains("never mixed"));
}

#[test]
fn mistakes_are_refused_before_anything_runs() {
    let workspace = Workspace::new();
    assert!(workspace.refused(&["reproduce", "otaki"]).contains("ohtaki"));
    assert!(workspace.refused(&["reproduce", "prasad", "--from", "."]).contains("init prasad"));
    workspace.refused(&["reproduce", "prasad", "--seeds", "0"]);
    assert!(!workspace.path("results").exists());
}

#[test]
fn nothing_runs_or_is_replaced_if_any_of_the_folder_is_taken() {
    let workspace = Workspace::new();
    std::fs::create_dir_all(workspace.path("out/weights/plots")).unwrap();
    let command = ["reproduce", "prasad", "--out", "out"];
    assert!(workspace.refused(&command).contains("weights already holds plots"));
    assert!(!workspace.path("out/pause").exists());
    workspace.write("out/claims.csv", "mine");
    assert!(workspace.refused(&command).contains("claims.csv"));
}

#[test]
fn a_folder_named_like_a_built_in_is_not_the_paper_s_scenario() {
    let workspace = Workspace::new();
    std::fs::create_dir_all(workspace.path("strip-50")).unwrap();
    workspace.write("strip-50/scenario.toml", "not a scenario");
    workspace.write("report.html", "");
    // The sweeps are loaded before the folder is looked at.
    assert!(workspace.refused(&["reproduce", "rahman", "--out", "."]).contains("another report"));
}

#[test]
fn the_example_sweep_loads() {
    let workspace = Workspace::new();
    assert!(workspace.output(&["init", "sweep"]).contains("formicary sweep sweep.toml"));
    // The last of so many shards has no run.
    workspace.expect(0, &["sweep", "sweep.toml", "--shard", "999/1000", "--out", "out"]);
    assert!(workspace.read("out/sweep.json").contains("with hellos"));
}
