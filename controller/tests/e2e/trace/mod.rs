//! `--trace`.

mod figures;

use std::collections::BTreeMap;

use crate::support::{Workspace, rows};

type Row = BTreeMap<String, String>;

const TRANSFER: f64 = 8000.0;
/// Every kind of traffic, in a world harsh enough for every kind of fate.
const SCENARIO: &str = r#"
    format = 1
    duration = 6
    metrics.warm_up = 1.5
    nodes = { count = 14, area = [800, 400] }
    mobility = { model = "random-waypoint", speed_min = 20, speed_max = 60 }
    radio = { mac = "dcf", queue = 2, loss = 0.1, transmit_draw = 1, receive_draw = 0 }
    protocol = { name = "aodv", aodv.hello = true }
    traffic.listed = [
        { source = 0, destination = 1, rate = 40 },
        { source = 2, destination = 3, rate = 30, response = 100 },
        { source = 4, destination = 5, rate = 60, arrivals = "on-off" },
        { source = 6, destination = 7, transport = "tcp", window = 4 },
        { source = 8, destination = 9, transport = "tcp", transfer = 8000, start = 1.6 },
        { source = 10, destination = 11, transport = "tcp", transfer = 8000, start = 1.7 },
        { source = 12, destination = 13, start = 5.9999 },
    ]
"#;

#[track_caller]
fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// How many rows have each value in `column`.
fn count<'a>(rows: impl Iterator<Item = &'a Row>, column: &str) -> BTreeMap<&'a str, u64> {
    let mut counts = BTreeMap::new();
    rows.for_each(|row| *counts.entry(row[column].as_str()).or_default() += 1);
    counts
}

#[test]
fn agents_give_the_same_trace_and_a_trace_changes_nothing() {
    let space = Workspace::new();
    space.write("s.toml", SCENARIO);
    let run = |flags: &[&str]| {
        space.result(&[&["s.toml", "--set=duration=2.5"], flags].concat())["digest"].clone()
    };
    let plain = run(&["--out", "plain"]);
    assert_eq!(run(&["--trace", "--out", "here"]), plain);
    assert_eq!(run(&["--trace", "--agents", "2", "--out", "there"]), plain);
    for table in ["packets.csv.gz", "events.csv.gz"] {
        assert!(!space.path(&format!("plain/{table}")).exists());
        let [here, there] = ["here", "there"].map(|it| space.gzip_rows(&format!("{it}/{table}")));
        assert!(here.len() > 100 && here == there, "{table}");
    }
    run(&["--out", "here", "--force"]);
    assert!(!space.path("here/packets.csv.gz").exists(), "it was of the replaced result");
}

#[test]
fn filters_keep_just_their_rows() {
    let space = Workspace::new();
    space.write("s.toml", SCENARIO);
    let run = ["s.toml", "--set=duration=3", "--out"];
    space.result(&[&run[..], &["all", "--trace"]].concat());
    let filters = [
        "--trace-nodes=0,3",
        "--trace-kinds=transmit,drop,data",
        "--trace-from=1.2",
        "--trace-until=2500ms",
    ];
    space.result(&[&run[..], &["some"], &filters].concat());

    let is_in = |row: &Row, time, node: &str| {
        (1.2..2.5).contains(&number(row, time)) && ["0", "3"].contains(&&*row[node])
    };
    let mut events = space.gzip_rows("all/events.csv.gz");
    events.retain(|row| is_in(row, "time_s", "node") && row["frame"] == "data");
    events.retain(|row| ["transmit", "drop"].contains(&&*row["event"]));
    assert!(!events.is_empty() && space.gzip_rows("some/events.csv.gz") == events);
    let mut packets = space.gzip_rows("all/packets.csv.gz");
    packets.retain(|row| is_in(row, "sent_s", "source") || is_in(row, "sent_s", "destination"));
    assert!(!packets.is_empty() && space.gzip_rows("some/packets.csv.gz") == packets);
}

#[test]
fn a_filter_that_cannot_be_met_is_refused_before_the_run() {
    let space = Workspace::new();
    for (flag, complaint) in [
        ("--trace-nodes=77", "there is no node `77`"),
        ("--trace-kinds=dorp", "no kind `dorp`"),
        ("--trace-until=0", "before it has begun"),
    ] {
        assert!(space.refused(&["run", flag]).contains(complaint), "{flag}");
        assert!(
            space.refused(&["compare", "--protocols=aodv", flag]).contains(complaint),
            "{flag}"
        );
    }
    assert!(!space.path("results").exists());
}

#[test]
fn a_sweep_gains_the_traces_that_it_lacks() {
    let space = Workspace::new();
    let compare =
        ["compare", "--protocols=aodv,oracle", "--seeds=2", "--set=duration=3", "--out=out"];
    space.output(&compare);
    let untraced = space.read("out/runs.csv");
    space.output(&[&compare[..], &["--trace"]].concat());
    assert_eq!(space.read("out/runs.csv"), untraced);
    for run in rows(&untraced) {
        let table = format!("out/traces/case-{}-seed-{}/packets.csv.gz", run["case"], run["seed"]);
        assert_eq!(space.gzip_rows(&table).len().to_string(), run["sent"]);
    }
    let journals = || std::fs::read_dir(space.path("out/journal")).unwrap().flatten();
    let length = || journals().map(|it| it.metadata().unwrap().len()).sum::<u64>();
    let before = length();
    space.output(&[&compare[..], &["--trace"]].concat());
    assert_eq!(length(), before, "nothing was left to run");
}
