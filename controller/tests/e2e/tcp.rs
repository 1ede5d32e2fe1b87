//! TCP flows from ns-2's files. tests/test_peers.py compares goodput with ns-2's.

use crate::support::{Workspace, rows};

const FTP: &str = "set tcp [$ns_ create-connection TCP $node_(0) TCPSink $node_(1) 0]
    set ftp [$tcp attach-source FTP]
    $ns_ at 0.5 \"$ftp produce 30\"\n";
const CBR: &str = "set cbr [$ns_ create-connection CBR $node_(1) Null $node_(0) 0]
    $cbr set interval_ 0.5
    $ns_ at 1 \"$cbr start\"\n";

/// The result of playing `script` under a scenario of this format, and its flows' transports.
fn play(format: u32, script: &str) -> (serde_json::Value, Vec<String>) {
    let space = Workspace::new();
    space.write("flows", script);
    let nodes = "nodes = { placement = 'listed', positions = [[0, 0], [100, 0]] }";
    space.write(
        "s.toml",
        format!("format = {format}\nduration = 3\n{nodes}\ntraffic.file = 'flows'"),
    );
    let result = space.result(&["s.toml", "--out", "out"]);
    let flows = rows(&space.read("out/flows.csv"));
    (result, flows.iter().map(|flow| flow["transport"].clone()).collect())
}

#[test]
fn a_file_of_tcp_flows_is_played() {
    let (result, transports) = play(1, FTP);
    assert_eq!(transports, ["tcp"]);
    assert!(result["delivered_bytes"] == 30_000 && result["transfers_completed"] == 1, "{result}");
}

#[test]
fn format_1_plays_a_mixed_file_as_the_release_did() {
    let (mixed, transports) = play(1, &format!("{FTP}{CBR}"));
    assert_eq!(transports, ["udp"]);
    assert_eq!(mixed["digest"], play(1, CBR).0["digest"]);
    assert!(mixed["warnings"][0].as_str().unwrap().contains("TCP flows are left out"));
}

#[test]
fn segments_and_windows_have_limits() {
    let space = Workspace::new();
    let refused =
        |set| space.refused(&["run", "--set", "traffic.transport=tcp", "traffic.size=60000", set]);
    assert!(refused("traffic.size=20").contains("from 48 to 65495"));
    assert!(refused("traffic.window=100000").contains("the TCP windows hold"));
}
