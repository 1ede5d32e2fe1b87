"""The baselines and the DCF agree with ns-2 and ns-3 on stored cases, with one set of defaults."""

import csv
import json
import sys
from statistics import fmean

import pytest
import support
from validate import BASELINES, CASES, Case, compare, compare_baseline, stored_runs


def stored(name):
    return Case.read(CASES / name)


@pytest.mark.parametrize(
    "name",
    [
        "strip50-static",
        "strip50-pause100",
        "strip50-pause0",
        "strip50-loaded",
        "dense100",
        "field1024",
    ],
)
def test_aodv_is_close_to_ns2_in_delivery_control_frames_and_delay(name):
    assert compare(stored(name)).misses() == []


@pytest.mark.parametrize("name", ["cell10", "chain6"])
def test_saturated_goodput_lies_between_the_peers(name):
    comparison = compare(stored(name))
    assert "goodput" in [check.name for check in comparison.checks()]
    assert comparison.misses() == []


@pytest.mark.parametrize(
    ("hops", "window", "rts", "tolerance"),
    [(hops, 20, rts, 0.05) for hops in (1, 2) for rts in (False, True)]
    + [(hops, 2, False, 0.10) for hops in (4, 7)],
)
def test_tcp_goodput_is_close_to_ns2s(hops, window, rts, tolerance, tmp_path):
    case = Case.read(support.PEERS / f"more-cases/tcp-hops{hops}")
    options = {"traffic": "tcp", "window": window} | ({"rts": "on"} if rts else {})
    runs = json.loads((case.folder / "more.json").read_text())
    theirs = fmean(r["goodput_kbps"] for r in runs if (r["peer"], r["options"]) == ("ns2", options))

    (tmp_path / "case.toml").write_text(case.scenario())
    changes = [
        "traffic.transport=tcp",
        f"traffic.window={window}",
        *["radio.rts_threshold=0"] * rts,
    ]
    support.formicary("run", tmp_path / "case.toml", "--out", tmp_path / "out", "--set", *changes)
    (flow,) = csv.DictReader((tmp_path / "out/flows.csv").read_text().splitlines())
    ours = float(flow["throughput_bps"]) / 1e3
    print(f"{hops} hops, {options}: {ours:.0f} kbit/s, and {theirs:.0f} in ns-2")
    assert ours == pytest.approx(theirs, rel=tolerance)


@pytest.mark.parametrize("protocol", BASELINES)
def test_a_baseline_is_close_to_its_peer_in_delivery_and_control_frames(protocol):
    assert compare_baseline(stored("strip50-pause100"), protocol, seeds=[1]).misses() == []


def test_link_feedback_puts_dsdv_far_above_its_peer():
    feedback = ["--set", "protocol.dsdv.link_feedback=true"]
    _, gap, _ = compare_baseline(stored("strip50-pause100"), "dsdv", feedback, seeds=[1]).checks()
    assert gap.value > 0.2


def test_a_different_radio_is_out_of_tolerance():
    (miss,) = compare(stored("cell10"), ["--set", "radio.bitrate=1Mbps"]).misses()
    assert miss.startswith("goodput")


@pytest.mark.parametrize("name", ["chain6", "cell10", "strip50-static", "strip50-pause0"])
def test_a_stored_case_is_what_its_arguments_make(name, tmp_path):
    arguments = stored(name).facts["made_with"].split()
    support.execute(sys.executable, support.PEERS / "make_case.py", tmp_path, *arguments)
    for file in ["case.json", "moves.ns2", "flows.csv"]:
        assert (tmp_path / file).read_text() == (CASES / name / file).read_text()


def test_ns2_repeats_its_stored_figures():
    then = next(run for run in stored_runs(stored("chain6"), "aodv") if run["simulator"] == "ns2")
    now = support.peer("ns2", CASES / "chain6", "--seed", then["seed"])
    cost = {"cpu_s": None, "peak_rss_mb": None}
    assert now | cost == then | cost


def test_a_missing_simulator_is_named_with_its_package(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RuntimeError, match="ns is missing; run `apt-get install ns2`"):
        support.peer("ns2", CASES / "chain6")
