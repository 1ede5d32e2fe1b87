//! Each kind of mistake in a scenario gets its file, line and help, and exit status 2.

use std::fs;

use crate::support::{Workspace, text};

const FLOWS_HEADER: &str = "src,dst,start_s,stop_s,packets_per_s,bytes\n";

/// Asserts that the first error is at `place`, and that its problem and its help say these things.
#[track_caller]
fn assert_error(message: &str, place: &str, problem: &str, help: &str) {
    let lines: Vec<&str> = message.lines().collect();
    assert!(lines[0].starts_with(&format!("error: {place}: ")), "{message}");
    assert!(lines[0].contains(problem), "{message}");
    assert!(lines[1].starts_with("  help: ") && lines[1].contains(help), "{message}");
}

/// Each scenario has one mistake, on its last line.
#[track_caller]
fn assert_refused(cases: &[(&str, &str, &str)]) {
    let workspace = Workspace::new();
    workspace.write("moves.ns2", "");
    for (toml, problem, help) in cases {
        workspace.write("s.toml", format!("# A comment\n{toml}\n"));
        let message = workspace.refused(&["check", "s.toml"]);
        assert_error(&message, &format!("s.toml:{}", toml.lines().count() + 1), problem, help);
        assert_eq!(message.lines().count(), 2, "{message}");
    }
}

#[test]
fn unknown_names_get_the_nearest() {
    assert_refused(&[
        ("[radio]\nrnage = 300", "unknown key `radio.rnage`", "did you mean `range`?"),
        ("[trafic]", "unknown key `trafic`", "`traffic`"),
        ("range = 300", "unknown key `range`", "`radio.range`"),
        ("[radio]\nseed = 3", "unknown key `radio.seed`", "another table"),
        ("[radio]\nmac = 'tdma'", "cannot be \"tdma\"", "`ideal` or `dcf`"),
        ("[protocol]\nname = 'aovd'", "cannot be \"aovd\"", "`aodv`"),
        ("[protocol.scalable-ants]", "unknown key", "`scalable-ant`"),
        ("[protocol.scalable-ant]\nmax_tll = 3", "unknown key", "`max_ttl`"),
    ]);
}

#[test]
fn wrong_values_get_what_the_key_takes() {
    assert_refused(&[
        ("duration = -5", "too small", "from 0.000001 s to 2000000 s"),
        ("duration = inf", "not a finite number", "a time"),
        ("duration = '5m'", "ambiguous", "`min` or `ms`"),
        ("radio.range = nan", "not a finite number", "a length"),
        ("radio.range = '5 s'", "a time, not a length", "`km`"),
        ("radio.range = true", "cannot be true", "a length"),
        ("nodes.count = 2.5", "not a whole number", "from 1 to"),
        ("nodes.area = [1, 2, 3]", "has 3 items", "a list of 2"),
        ("protocol = 'aodv'", "cannot be \"aodv\"", "`protocol.name`"),
        ("[events]", "cannot be a table", "[[events]]"),
        ("events = [{ at = 1, node = 0 }]", "lacks `action`", "`down`"),
        ("[radio]\nrange = 1\nRange = 2", "given twice", "remove"),
        ("format = 3", "format 3", "newer formicary"),
    ]);
}

#[test]
fn slips_of_syntax_get_their_own_mends() {
    assert_refused(&[
        ("duration = 300s", "not valid TOML", "duration = \"300s\""),
        ("duration = “300s”", "not valid TOML", "curly"),
        ("metrics.loops = False", "not valid TOML", "= false"),
        ("stack delay = 1", "not valid TOML", "`stack_delay`"),
        ("traffic.file = \"C:\\Users\\flows.csv\"", "not valid TOML", "forward slashes"),
        ("```toml", "not valid TOML", "Markdown"),
        ("seed = 1\nseed = 2", "duplicate", "once"),
    ]);
}

#[test]
fn limits_are_refused_at_once() {
    assert_refused(&[
        ("nodes.count = 1e9", "too large", "from 1 to"),
        ("traffic.flows = 99999999999", "too large", "to 1000000"),
        ("traffic.rate = 0", "too small", "a rate"),
        ("metrics.interval = 0", "too small", "a time"),
        ("metrics.interval = '1us'", "60000000 rows", "raise"),
        ("duration = '1d'\ntraffic.rate = 1e6", "packets; the most is", "lower the rate"),
    ]);
}

#[test]
fn contradictions_missing_files_and_missing_nodes_are_found() {
    assert_refused(&[
        ("[mobility]\nmodel = 'manhattan'\nspeed_min = 30", "above `speed_max`", "lower"),
        ("[traffic]\nstart = 5\nstop = 5", "not after `start`", "raise `stop`"),
        ("[mobility]\nmodel = 'trace'\nfile = 'move.ns2'", "cannot read move.ns2", "`moves.ns2`"),
        ("[[traffic.listed]]\nsource = 1\ndestination = 50", "no node `50`", "from 0 to 49"),
        ("[[traffic.listed]]\nsource = 1\ndestination = 1", "to itself", "two different"),
        ("[[events]]\nat = 1\naction = 'up'\nnode = 'bus'", "no node `bus`", "from 0 to 49"),
        ("events = [{ at = 1, node = 0, action = 'move' }]", "needs a position", "[x, y]"),
        (
            "[protocol]\nname = 'uniform-ant'\nuniform-ant = { emitters = 'listed', emitter_names = [50] }",
            "no node `50`",
            "from 0 to 49",
        ),
    ]);
}

#[test]
fn a_file_s_flow_to_a_missing_node_is_placed_in_that_file() {
    let workspace = Workspace::new();
    fs::create_dir(workspace.path("study")).unwrap();
    workspace.write("study/s.toml", "traffic.file = 'flows.csv'");
    let flows = format!("{FLOWS_HEADER}0,1,1,9,4,64\n0,99,1,9,4,64\n");
    workspace.write("study/flows.csv", flows);
    let message = workspace.refused(&["check", "study/s.toml"]);
    assert_error(&message, "study/flows.csv:3", "no node `99`", "from 0 to 49");
}

#[test]
fn a_mistake_on_the_command_line_is_placed_at_its_flag() {
    let workspace = Workspace::new();
    for (args, place, problem, help) in [
        (&["dmeo"][..], "dmeo", "no such file or built-in", "`demo`"),
        (&["."], ".", "a folder", "name a scenario file"),
        (&["--protocol", "adov"], "--protocol", "cannot be \"adov\"", "`aodv`"),
        (&["--set", "radio.range=-1"], "--set radio.range=-1", "too small", "a length"),
        (&["--set", "radio.range"], "--set radio.range", "no `=`", "KEY=VALUE"),
        (&["--set", "seed.x=1"], "--set seed.x=1", "no `x`", "a table's key"),
    ] {
        assert_error(&workspace.refused(&[&["check"], args].concat()), place, problem, help);
    }
}

#[test]
fn a_run_too_short_for_its_flows_is_valid_with_a_warning() {
    let output = Workspace::new().expect(0, &["check", "ants-1024", "--set", "duration=5"]);
    let warning = text(&output.stderr);
    assert!(warning.starts_with("warning: ") && warning.contains("no flow starts"), "{warning}");
}

#[test]
fn an_empty_file_is_valid_with_a_warning() {
    let workspace = Workspace::new();
    workspace.write("s.toml", "");
    let warning = text(&workspace.expect(0, &["check", "s.toml"]).stderr);
    assert!(warning.starts_with("warning: s.toml: the file sets no key"), "{warning}");
}
