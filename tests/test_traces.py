"""Real movement and traffic files against outside references, and exports against ns-2."""

import csv
import gzip
import io
import json
import math
import re
import subprocess
from collections import deque
from itertools import pairwise

import pytest
from support import binary, execute, formicary, peer, run, shared, tool

MOVING = {
    "random-waypoint": "pause = 4",
    "steady-state-waypoint": "pause = 4",
    "random-direction": "pause = 4",
    "gauss-markov": "",
    "manhattan": "",
    "reference-point": "",
}
JUMPS = """
[[events]]
at = 20
node = "3"
action = "move"
position = [5, 390]
[[events]]
at = 0
node = "4"
action = "move"
position = [0, 0]
"""
TIMES = [0, 7.3, 19.9, 20, 33.33, 59.9]

# Runs a movement file in ns-2, and prints every node's position at the given times.
NS2_POSITIONS = """
set times [lassign $argv moves count width height]
set ns_ [new Simulator]
$ns_ trace-all [open /dev/null w]
set ground [new Topography]
$ground load_flatgrid $width $height
create-god $count
$ns_ node-config -adhocRouting DumbAgent -llType LL -macType Mac/802_11 -ifqType Queue/DropTail \\
    -ifqLen 1 -antType Antenna/OmniAntenna -propType Propagation/TwoRayGround \\
    -phyType Phy/WirelessPhy -channel [new Channel/WirelessChannel] -topoInstance $ground
for {set i 0} {$i < $count} {incr i} { set node_($i) [$ns_ node] }
source $moves
proc report {time} {
    foreach {i node} [array get ::node_] {
        $node log-movement
        puts "position $time $i [$node set X_] [$node set Y_]"
    }
}
foreach time $times { $ns_ at $time "report $time" }
$ns_ at [expr {[lindex $times end] + 1}] "$ns_ halt"
$ns_ run
"""


def write(path, text):
    path.write_text(text)
    return path


def following(movement, folder):
    """A scenario whose nodes follow a movement file."""
    text = f"duration = 900\n[mobility]\nmodel = 'trace'\nfile = '{movement}'\n"
    return write(folder / f"{movement.name}.toml", text + "[traffic]\nflows = 0\n")


def topology(scenario, at):
    rows = csv.DictReader(io.StringIO(formicary("topology", scenario, "--at", at)))
    return {row["node"]: row for row in rows}


def positions(scenario, at):
    return {
        name: (float(row["x"]), float(row["y"])) for name, row in topology(scenario, at).items()
    }


def assert_same(actual, expected, offset=(0, 0), tolerance=1e-5):
    assert len(actual) == len(expected)
    for place, (x, y) in zip(actual.values(), expected.values(), strict=True):
        assert math.dist(place, (x + offset[0], y + offset[1])) < tolerance


def warnings(scenario):
    done = subprocess.run([binary(), "check", scenario], capture_output=True, text=True, check=True)
    return done.stderr


@pytest.mark.parametrize(
    ("name", "nodes", "warning"),
    [
        ("setdest-3n-reversed.ns2", range(3), None),
        ("setdest-v1-50n-a.ns2", range(50), None),
        ("setdest-v1-5n.ns2", range(5), None),
        ("setdest-v2-25n-speed0.ns2", range(25), "no node ever moves"),
        ("bonnmotion-rwp10.ns_movements", range(10), None),
        ("bonnmotion-rwp10.movements.gz", range(10), None),
        ("bonnmotion-small.movements", range(2), None),
        ("ns3-default.ns_movements", range(2), None),
        ("core-sample1.scen", range(6, 10), None),
        ("core-tutorial3.scen", [1, 2, 4], "no node ever moves"),
        ("sumo-highway-cut.ns2", range(80), None),
        ("sumo-small.fcd.xml", ["LR0", "LR1", "LR2", "RL0", "RL1", "RL2"], None),
        ("escaped-dollar.ns2", range(3), None),
        ("ns3-cases/malformed.ns2", [0], "malformed.ns2:7: skipped"),
        ("ns3-cases/simple.ns2", [0], "no start position"),
    ],
)
def test_a_movement_file_loads_with_its_ids(name, nodes, warning, tmp_path):
    movement = shared("traces") / name
    scenario = following(movement, tmp_path)
    assert list(topology(scenario, 5)) == [str(node) for node in nodes]
    about_it = [line for line in warnings(scenario).splitlines() if f"{movement.name}:" in line]
    assert any(warning in line for line in about_it) if warning else about_it == []


@pytest.mark.parametrize(
    ("name", "flows", "first", "warning"),
    [
        ("cbrgen-50n-10c.traffic", 10, ("1", "2", 176.708986534), ""),
        (
            "cbr-3n-with-tcp.traffic",
            1,
            ("0", "2", 127.936679222),
            ":23: this file's TCP flows are left out",
        ),
    ],
)
def test_a_traffic_file_loads(name, flows, first, warning, tmp_path):
    text = f"duration = 300\n[traffic]\nfile = '{shared('traces') / name}'\n"
    scenario = write(tmp_path / "scenario.toml", text)
    formicary("export", scenario, "--out", tmp_path)
    rows = list(csv.DictReader(io.StringIO((tmp_path / "flows.csv").read_text())))
    assert len(rows) == flows
    assert (rows[0]["src"], rows[0]["dst"], float(rows[0]["start_s"])) == first
    assert {(r["packets_per_s"], r["bytes"], r["arrivals"]) for r in rows} == {
        ("0.25", "512", "jittered")
    }
    assert warning in warnings(scenario)


@pytest.mark.parametrize(
    ("chunk", "times", "limit"),
    [(b"0 1 1\n", 1_000_001, "1000000 nodes"), (b" " * 2**20, 513, "512 MiB")],
    ids=["nodes", "bytes"],
)
def test_a_small_gzip_file_cannot_pass_the_limits(chunk, times, limit, tmp_path):
    movement = tmp_path / "moves.gz"
    movement.write_bytes(gzip.compress(chunk * times, compresslevel=1))
    with pytest.raises(RuntimeError, match=f"ended with 2:\n.*limit of {limit}"):
        formicary("check", following(movement, tmp_path))


def test_positions_are_those_of_the_ns3_test_suite(tmp_path):
    cases = shared("traces/ns3-cases")
    rows = list(csv.DictReader(io.StringIO((cases / "expected.csv").read_text())))
    assert {row["file"] for row in rows} == {path.name for path in cases.glob("*.ns2")}
    for row in rows:
        place = positions(following(cases / row["file"], tmp_path), row["time_s"])[row["node"]]
        assert math.dist(place, (float(row["x"]), float(row["y"]))) < 0.001, row


def test_both_forms_of_a_bonnmotion_scenario_agree(tmp_path):
    native = following(shared("traces/bonnmotion-rwp10.movements.gz"), tmp_path)
    exported = following(shared("traces/bonnmotion-rwp10.ns_movements"), tmp_path)
    for at in range(0, 601, 20):
        assert_same(positions(exported, at), positions(native, at), offset=(10, 10))


def hop_counts(rows, source):
    hops, queue = {source: 0}, deque([source])
    while queue:
        node = queue.popleft()
        for neighbor in rows[node]["neighbors"].split():
            if neighbor not in hops:
                hops[neighbor] = hops[node] + 1
                queue.append(neighbor)
    return hops


def test_links_give_the_hop_counts_that_setdest_recorded(tmp_path):
    movement = shared("traces/setdest-v1-50n-a.ns2")
    pattern = r'^(?:\$ns_ at (\S+) ")?\$god_ set-dist (\d+) (\d+) (\d+)'
    updates = [
        (float(at or 0), (a, b), int(hops))
        for at, a, b, hops in re.findall(pattern, movement.read_text(), re.MULTILINE)
    ]
    times = sorted({at for at, _, _ in updates})
    quiet = [(a + b) / 2 for a, b in pairwise(times) if b - a >= 0.15]
    assert len(quiet) > 200
    scenario = following(movement, tmp_path)
    for now in [0, *quiet]:
        recorded = {pair: hops for at, pair, hops in updates if at <= now}
        rows = topology(scenario, now)
        found = {source: hop_counts(rows, source) for source in rows}
        assert len(recorded) == 50 * 49 // 2
        assert {(a, b): found[a][b] for a, b in recorded} == recorded, now


def exported(model, folder, more=JUMPS):
    text = (
        f"duration = 60\n[nodes]\ncount = 12\narea = [600, 400]\n[traffic]\nflows = 4\n"
        f"[mobility]\nmodel = '{model}'\n{MOVING[model]}\n{more}"
    )
    scenario = write(folder / "scenario.toml", text)
    formicary("export", scenario, "--out", folder / "case")
    return scenario, folder / "case"


def assert_ns2_agrees(scenario, case, times):
    facts = json.loads((case / "case.json").read_text())
    script = write(case / "positions.tcl", NS2_POSITIONS)
    area = map(math.ceil, facts["area_m"])
    output = execute(tool("ns", "ns2"), script, case / "moves.ns2", facts["nodes"], *area, *times)
    for at in times:
        found = re.findall(rf"^position {at} (\d+) (\S+) (\S+)$", output, re.MULTILINE)
        in_ns2 = dict(sorted((int(node), (float(x), float(y))) for node, x, y in found))
        assert_same(in_ns2, positions(scenario, at), facts["offset_m"])


@pytest.mark.parametrize("model", MOVING)
def test_an_export_gives_the_same_positions_read_back_and_in_ns2(model, tmp_path):
    scenario, case = exported(model, tmp_path)
    for name in ["moves.ns2", "moves.csv"]:
        for at in TIMES:
            assert_same(positions(following(case / name, tmp_path), at), positions(scenario, at))
    assert_ns2_agrees(scenario, case, TIMES)


@pytest.mark.parametrize(
    "name", ["sumo-small.fcd.xml", "sumo-highway-cut.ns2", "core-sample1.scen"]
)
def test_ns2_runs_an_exported_trace_whatever_its_ids_and_coordinates(name, tmp_path):
    scenario = following(shared("traces") / name, tmp_path)
    formicary("export", scenario, "--out", tmp_path / "case")
    assert_ns2_agrees(scenario, tmp_path / "case", [0, 2.55, 6.5, 13.2, 40])


def test_ns2_sends_the_same_packets_through_the_peer_runner(tmp_path):
    scenario, case = exported("random-direction", tmp_path)
    theirs = peer("ns2", case)
    assert theirs["sent"] == run(scenario, "--protocol", "oracle")["sent"]
    assert theirs["delivered"] > theirs["sent"] / 2
