//! The folders that the release wrote open, report and repeat.

use crate::compare::Compare;
use crate::support::{Workspace, rows, text};
use crate::{read_pinned, workspace};

const RUNS: [&str; 3] = ["run", "run-with-files", "live-run"];

#[test]
fn a_run_repeats_with_its_fields_columns_and_figures() {
    let space = workspace();
    for run in RUNS {
        let out = format!("{run}-again");
        space.output(&["run", run, "--out", &out]);
        for file in ["result.json", "flows.csv", "nodes.csv", "timeline.csv"] {
            let again = space.read(&format!("{out}/{file}"));
            Compare::for_row(run).check(&format!("{run}/{file}"), &again);
        }
    }
}

#[test]
fn a_run_gets_its_report_unless_its_result_was_corrected() {
    let space = workspace();
    for run in RUNS {
        let stored = format!("{run}/result.json");
        if Compare::for_row(run) == Compare::Values {
            space.output(&["report", run]);
            assert!(space.read(&format!("{run}/report.html")).contains("<svg"), "{run}");
        } else {
            assert!(space.refused(&["report", run]).contains("digest"), "{run}");
        }
        assert_eq!(space.read(&stored), read_pinned(&format!("0.1.0/{stored}")));
    }
}

#[test]
fn looking_inside_a_run_prints_the_same_tables() {
    let space = workspace();
    for line in read_pinned("scenarios/printed.txt").lines() {
        let (file, command) = line.split_once(' ').unwrap();
        let printed = space.output(&Vec::from_iter(command.split_whitespace()));
        Compare::for_row("run").check(&format!("printed/{file}"), &printed);
    }
}

/// digests.txt has the rows that read the export back.
#[test]
fn an_export_is_written_as_it_was() {
    let (space, compare) = (workspace(), Compare::for_row("run"));
    space.output(&["export", "run", "--out", "again"]);
    for file in ["case.json", "moves.csv", "flows.csv"] {
        compare.check(&format!("export/{file}"), &space.read(&format!("again/{file}")));
    }
    if compare == Compare::Values {
        assert_eq!(space.read("again/moves.ns2"), space.read("export/moves.ns2"));
    }
}

/// The half-done sweep, which is where `formicary sweep grid.toml` put it.
fn half_done(space: &Workspace) -> String {
    let mut folders = std::fs::read_dir(space.path("results")).unwrap();
    format!("results/{}", folders.next().unwrap().unwrap().file_name().display())
}

#[test]
fn a_half_done_sweep_reports_and_its_cases_repeat() {
    let space = workspace();
    let sweep = half_done(&space);
    space.output(&["report", &sweep, "--out", "copy"]);
    for file in ["runs.csv", "summary.csv"] {
        Compare::Values.check(&format!("{sweep}/{file}"), &space.read(&format!("copy/{file}")));
    }
    assert!(space.read("copy/report.html").contains("<svg"));
    for row in rows(&space.read("copy/runs.csv")) {
        let case = format!("{sweep}/cases/{}", row["case"]);
        assert_eq!(space.result(&[&case, "--seed", &row["seed"]])["digest"], row["digest"]);
    }
}

#[test]
fn a_half_done_sweep_resumes_to_the_tables_of_the_whole() {
    let space = workspace();
    let sweep = half_done(&space);
    let notes = text(&space.expect(0, &["sweep", "grid.toml"]).stderr);
    assert!(notes.contains(&format!("the 4 runs in {sweep}")), "{notes}");
    for file in ["runs.csv", "summary.csv"] {
        let resumed = space.read(&format!("{sweep}/{file}"));
        Compare::Values.check(&format!("whole-sweep/{file}"), &resumed);
    }
}
