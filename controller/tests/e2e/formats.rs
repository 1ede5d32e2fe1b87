//! What a user is told of formats, radios, idle keys and the wrong command.

use crate::support::{Workspace, text};

const SMALL: &str = "duration = 4\nnodes = { count = 6, area = [500, 200] }\n";

#[test]
fn a_file_without_a_format_is_told_in_one_line_and_every_output_names_the_radio() {
    let space = Workspace::new();
    space.write("old.toml", SMALL);
    let output = space.expect(0, &["run", "old.toml", "--out", "old"]);
    let notes = text(&output.stderr);
    assert!(notes.lines().count() == 1 && notes.contains("format = 2"), "{notes}");
    let compared = space.output(&["compare", "old.toml", "--protocols", "oracle", "--out", "all"]);
    let pages = ["old/report.html", "all/report.html"].map(|page| space.read(page));
    let checked = space.output(&["check", "old.toml"]);
    for shown in pages.into_iter().chain([text(&output.stdout), compared, checked]) {
        assert!(shown.contains("ideal MAC, disc propagation"), "{shown}");
    }
    let result = space.result(&["old.toml", "--set", "format=2"]);
    assert_eq!((&result["mac"], &result["propagation"]), (&"dcf".into(), &"two-ray".into()));
}

#[test]
fn a_sweep_reports_a_key_only_if_no_case_uses_it() {
    let space = Workspace::new();
    let sweep = |format: u32, vary: &str| {
        let scenario = format!("[scenario]\nformat = {format}\n{SMALL}");
        space.write(
            "s.toml",
            format!("seeds = 1\n[vary]\nmobility.speed_max = [0, 30]\n{vary}\n{scenario}"),
        );
    };
    sweep(2, "");
    assert!(space.refused(&["sweep", "s.toml"]).contains("s.toml:3: `mobility.speed_max` has no"));
    sweep(1, "");
    let warnings = text(&space.expect(0, &["sweep", "s.toml"]).stderr);
    assert_eq!(warnings.matches("has no effect").count(), 1, "{warnings}");
    assert!(warnings.contains("`mobility.speed_max` changed no digest"), "{warnings}");
    sweep(2, "mobility.model = ['static', 'random-waypoint']");
    assert_eq!(text(&space.expect(0, &["sweep", "s.toml"]).stderr), "");
}

#[test]
fn a_slip_on_the_command_line_names_what_was_meant() {
    let space = Workspace::new();
    space.output(&["init"]);
    space.output(&["init", "sweep"]);
    space.write("own.toml", "[protocol]\nname = 'gossip'\n[protocol.gossip]\nchance = 1");
    for (args, meant) in [
        (&["run", "sweep.toml"][..], "formicary sweep sweep.toml"),
        (&["sweep", "scenario.toml"], "formicary run scenario.toml"),
        (&["sweep", "demo"], "formicary run demo"),
        (&["run", "--duration", "10"], "--set duration="),
        (&["run", "--range=300"], "--set radio.range="),
        (&["run", "own.toml"], "--external gossip="),
    ] {
        let message = space.refused(args);
        assert!(message.contains(meant) && message.matches("error:").count() == 1, "{message}");
    }
}

#[test]
fn help_is_broken_between_words() {
    let help = |columns| {
        let space = Workspace::new();
        let output = space.command(&["run", "-h"]).env("COLUMNS", columns).output();
        text(&output.unwrap().stdout)
    };
    let (narrow, wide) = (help("80"), help("100"));
    assert!(narrow.lines().all(|line| line.chars().count() <= 80), "{narrow}");
    assert!(narrow != wide && narrow.split_whitespace().eq(wide.split_whitespace()));
}
