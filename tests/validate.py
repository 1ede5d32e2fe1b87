#!/usr/bin/env python3
"""Run cases in Formicary and print its figures beside those of ns-2 and ns-3, as Markdown.

A case is a folder with case.json, moves.ns2 and flows.csv. The peers' figures come from its
peers.json; if it has none, ns-2 is run. For OLSR, DSDV and DSR they come from its more.json, or
else from a run of the peer. The exit status is 1 if a figure is out of tolerance.
"""

import argparse
import csv
import json
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import support

CASES = support.PEERS / "cases"
SEEDS = (1, 2, 3)
# How far delivery may be from ns-2's, and the band for ratios to its control frames and delay.
DELIVERY_MARGIN = 0.03
RATIO_BAND = (0.5, 1.5)
# How far outside the span between the peers the goodput of a saturated layout may be.
GOODPUT_MARGINS = {"cell": 0.03, "chain": 0.05}

# One run, with the field names of peers.json.
Run = dict[str, Any]


@dataclass(frozen=True)
class Case:
    folder: Path
    facts: dict[str, Any]

    @staticmethod
    def read(folder: Path) -> "Case":
        for name in ("case.json", "moves.ns2", "flows.csv"):
            if not (folder / name).is_file():
                maker = support.PEERS / "make_case.py"
                raise support.Missing(f"{folder} has no {name}; {maker} writes a whole case")
        return Case(folder.resolve(), json.loads((folder / "case.json").read_text()))

    @property
    def layout(self) -> str:
        return str(self.facts.get("made_with", "")).partition(" ")[0]

    @property
    def saturated(self) -> bool:
        return self.layout in GOODPUT_MARGINS

    def scenario(self) -> str:
        """The case as a scenario. Whatever the case does not state keeps its default."""
        return f"""\
duration = {self.facts["duration_s"]}
nodes.area = {self.facts["area_m"]}
mobility.model = "trace"
mobility.file = {json.dumps(str(self.folder / "moves.ns2"), ensure_ascii=False)}
radio.mac = "dcf"
radio.propagation = "two-ray"
radio.range = {self.facts["range_m"]}
radio.carrier_sense_range = {self.facts["carrier_sense_range_m"]}
protocol.name = "{"oracle" if self.layout == "cell" else "aodv"}"
traffic.file = {json.dumps(str(self.folder / "flows.csv"), ensure_ascii=False)}
"""


@dataclass(frozen=True)
class Check:
    name: str
    value: float
    low: float
    high: float

    @property
    def holds(self) -> bool:
        return self.low <= self.value <= self.high

    def __str__(self) -> str:
        return f"{self.name} {self.value:.4g} is outside {self.low:.4g} to {self.high:.4g}"


@dataclass(frozen=True)
class Comparison:
    case: Case
    ours: list[Run]
    ns2: list[Run]
    ns3: list[Run]

    def checks(self) -> list[Check]:
        """A saturated case has a tolerance for goodput only if both peers have run it."""
        sent = mean(self.ns2, "sent")
        same_traffic = Check("packets sent", mean(self.ours, "sent"), sent, sent)
        if not self.case.saturated:
            return [
                same_traffic,
                Check("delivery gap", self.delivery_gap(), -DELIVERY_MARGIN, DELIVERY_MARGIN),
                Check("control frame ratio", self.ratio("control_frames"), *RATIO_BAND),
                Check("median delay ratio", self.ratio("delay_median_s"), *RATIO_BAND),
            ]
        if not self.ns3:
            return [same_traffic]
        margin = GOODPUT_MARGINS[self.case.layout]
        low, high = sorted(mean(runs, "goodput_kbps") for runs in (self.ns2, self.ns3))
        goodput = mean(self.ours, "goodput_kbps")
        return [same_traffic, Check("goodput", goodput, low * (1 - margin), high * (1 + margin))]

    def misses(self) -> list[str]:
        return [str(check) for check in self.checks() if not check.holds]

    def delivery_gap(self) -> float:
        return mean(self.ours, "delivery_ratio") - mean(self.ns2, "delivery_ratio")

    def ratio(self, field: str) -> float:
        return mean(self.ours, field) / mean(self.ns2, field)


@dataclass(frozen=True)
class Baseline:
    """A protocol that is compared with one peer, and the setting that makes it like that peer's."""

    peer: str
    delivery_margin: float
    options: tuple[str, ...] = ()


BASELINES = {
    "olsr": Baseline("ns3", 0.05, ("--set", "protocol.olsr.link_feedback=false")),
    "dsdv": Baseline("ns2", 0.05, ("--set", "protocol.dsdv.link_feedback=false")),
    "dsr": Baseline("ns2", 0.02),
}
BASELINE_CASES = ("strip50-static", "strip50-pause100", "strip50-pause0")
BASELINE_CONTROL_BAND = (0.5, 1.5)


@dataclass(frozen=True)
class BaselineComparison:
    case: Case
    protocol: str
    ours: list[Run]
    theirs: list[Run]

    def checks(self) -> list[Check]:
        sides, margin = (self.ours, self.theirs), BASELINES[self.protocol].delivery_margin
        sent, delivery, control = (
            [mean(runs, field) for runs in sides]
            for field in ("sent", "delivery_ratio", "control_frames")
        )
        return [
            Check("packets sent", sent[0], sent[1], sent[1]),
            Check("delivery gap", delivery[0] - delivery[1], -margin, margin),
            Check("control frame ratio", control[0] / control[1], *BASELINE_CONTROL_BAND),
        ]

    def misses(self) -> list[str]:
        return [str(check) for check in self.checks() if not check.holds]

    def row(self) -> dict[str, str]:
        def both(field: str, form: str, scale: float = 1) -> str:
            sides = (self.ours, self.theirs)
            return " / ".join(format(mean(runs, field) * scale, form) for runs in sides)

        _, gap, ratio = self.checks()
        return {
            "Protocol": f"`{self.protocol}`",
            "Case": f"`{self.case.folder.name}`",
            "Delivery, %": both("delivery_ratio", ".1f", 100),
            "Control frames": both("control_frames", ",.0f"),
            "Median delay, ms": both("delay_median_s", ".1f", 1000),
            "Hops": both("hops_mean", ".2f"),
            "Against the peer": f"{100 * gap.value:+.1f}, ×{ratio.value:.2f}",
            "Tolerances": "; ".join(self.misses()) or "met",
        }


def compare_baseline(
    case: Case,
    protocol: str,
    options: Sequence[str] = (),
    rerun: Sequence[str] = (),
    seeds: Sequence[int] = SEEDS,
) -> BaselineComparison:
    """Like `compare`. ns-3 takes minutes for a run, so it is given only the first seed."""
    baseline = BASELINES[protocol]
    ours = our_runs(case, ["--protocol", protocol, *baseline.options, *options], seeds)
    stored = case.folder / "more.json"
    theirs = [
        run
        for run in (json.loads(stored.read_text()) if stored.exists() else [])
        if (run["peer"], run["protocol"], run["options"]) == (baseline.peer, protocol, {})
    ]
    if baseline.peer in rerun or not theirs:
        theirs = [
            support.peer(baseline.peer, case.folder, "--protocol", protocol, "--seed", seed)
            for seed in (seeds if baseline.peer == "ns2" else seeds[:1])
        ]
    return BaselineComparison(case, protocol, ours, theirs)


def baseline_report(comparisons: Sequence[BaselineComparison]) -> str:
    legend = (
        "Each cell is Formicary / its peer (ns-3 for OLSR, else ns-2), as means over the seeds.\n"
        "The peers' OLSR and DSDV have no link feedback, so ours run without it unless it is set."
    )
    return f"{legend}\n\n{table([comparison.row() for comparison in comparisons])}"


def mean(runs: Sequence[Run], field: str) -> float:
    """NaN, which is within no tolerance, if a run lacks the figure because nothing arrived."""
    return fmean(float("nan") if run[field] is None else run[field] for run in runs)


def compare(case: Case, options: Sequence[str] = (), rerun: Sequence[str] = ()) -> Comparison:
    """Runs a case for each seed. `options` go to `formicary run`, and the simulators in `rerun`
    repeat their stored runs."""
    ours = our_runs(case, options, SEEDS)
    peers = peer_runs(case, rerun)
    ns2, ns3 = ([run for run in peers if run["simulator"] == name] for name in ("ns2", "ns3"))
    if not ns2:
        raise support.Missing(f"{case.folder}/peers.json has no full run of ns-2; remove the file")
    return Comparison(case, ours, ns2, ns3)


def our_runs(case: Case, options: Sequence[str], seeds: Sequence[int]) -> list[Run]:
    with tempfile.TemporaryDirectory() as scratch:
        scenario = Path(scratch) / "case.toml"
        scenario.write_text(case.scenario())
        return [our_run(case, [scenario, "--seed", seed, *options]) for seed in seeds]


def our_run(case: Case, args: Sequence[object]) -> Run:
    result = support.run(*args)
    result["delay_median_s"] = result["delay_p50_s"]
    if case.saturated:
        result["goodput_kbps"] = goodput_kbps(case, args)
    return result


def goodput_kbps(case: Case, args: Sequence[object]) -> float:
    """Payload received while all flows are active, from runs cut at both ends of that time."""
    with open(case.folder / "flows.csv", newline="") as file:
        flows = list(csv.DictReader(file))
    opens = max(float(flow["start_s"]) for flow in flows)
    closes = min(case.facts["duration_s"], *(float(flow["stop_s"]) for flow in flows))
    before, after = (support.run(*args, "--set", f"duration={end}") for end in (opens, closes))
    bits = 8 * fmean(int(flow["bytes"]) for flow in flows)
    return float((after["delivered"] - before["delivered"]) * bits / (closes - opens) / 1000)


def peer_runs(case: Case, rerun: Sequence[str]) -> list[Run]:
    protocol = "direct" if case.layout == "cell" else "aodv"

    def run_now(simulator: str, seed: int, hello: str | None = None) -> Run:
        flags = ["--protocol", protocol, "--seed", seed, *(["--hello", hello] if hello else [])]
        return support.peer(simulator, case.folder, *flags)

    if not (case.folder / "peers.json").exists():
        return [run_now(name, seed) for name in sorted({"ns2", *rerun}) for seed in SEEDS]
    return [
        run_now(run["simulator"], run["seed"], run.get("hello"))
        if run["simulator"] in rerun
        else run
        for run in stored_runs(case, protocol)
    ]


def stored_runs(case: Case, protocol: str) -> list[Run]:
    """The peers' runs of the whole case, each with its own default for hellos if it has those."""
    runs = [
        run
        for run in json.loads((case.folder / "peers.json").read_text())["runs"]
        if run["protocol"] == protocol
        and run["duration_s"] == case.facts["duration_s"]
        and not run.get("stock")
    ]
    if any(run.get("hello") == "on" for run in runs):
        return [run for run in runs if run["simulator"] == "ns2" or run["hello"] == "on"]
    return runs


def side_by_side(comparison: Comparison, field: str, form: str, scale: float = 1) -> str:
    sides = (comparison.ours, comparison.ns2, comparison.ns3)
    return " / ".join(format(mean(runs, field) * scale, form) if runs else "-" for runs in sides)


def row(comparison: Comparison) -> dict[str, str]:
    cells = {"Case": f"`{comparison.case.folder.name}`"}
    if comparison.case.saturated:
        cells["Goodput, kbit/s"] = side_by_side(comparison, "goodput_kbps", ".0f")
    cells["Delivery, %"] = side_by_side(comparison, "delivery_ratio", ".1f", 100)
    cells["Control frames"] = side_by_side(comparison, "control_frames", ",.0f")
    if comparison.case.saturated:
        cells["Median delay, s"] = side_by_side(comparison, "delay_median_s", ".2f")
    else:
        cells["Median delay, ms"] = side_by_side(comparison, "delay_median_s", ".1f", 1000)
        cells["Hops"] = side_by_side(comparison, "hops_mean", ".2f")
        cells["Against ns-2"] = (
            f"{100 * comparison.delivery_gap():+.1f}, ×{comparison.ratio('control_frames'):.2f}, "
            f"×{comparison.ratio('delay_median_s'):.2f}"
        )
    judged = comparison.ns3 or not comparison.case.saturated
    cells["Tolerances"] = "; ".join(comparison.misses()) or ("met" if judged else "needs ns-3")
    return cells


def table(rows: Sequence[dict[str, str]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(cells.values()) for cells in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def report(comparisons: Sequence[Comparison]) -> str:
    groups = ([row(c) for c in comparisons if c.case.saturated == kind] for kind in (False, True))
    legend = "Each cell is Formicary / ns-2 / ns-3, as means over the seeds."
    return "\n\n".join([legend, *(table(rows) for rows in groups if rows)])


def validate_baselines(
    protocols: Sequence[str], folders: Sequence[Path], options: Sequence[str], rerun: Sequence[str]
) -> int:
    cases = [Case.read(folder) for folder in folders or [CASES / name for name in BASELINE_CASES]]
    comparisons = []
    for protocol in protocols:
        for case in cases:
            print(f"running {protocol} on {case.folder.name}", file=sys.stderr)
            comparisons.append(compare_baseline(case, protocol, options, rerun))
    print(baseline_report(comparisons))
    return int(any(comparison.misses() for comparison in comparisons))


def main() -> int:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("cases", nargs="*", type=Path, help="default: all of benchmarks/peers/cases")
    cli.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override the scenarios"
    )
    cli.add_argument(
        "--rerun",
        action="append",
        default=[],
        choices=["ns2", "ns3"],
        help="run this simulator now, instead of reading its stored figures",
    )
    cli.add_argument(
        "--protocol",
        action="append",
        default=[],
        choices=BASELINES,
        help="compare this protocol instead of AODV, by default on the three light strip50 cases",
    )
    args = cli.parse_args()
    options = [word for override in args.set for word in ("--set", override)]
    try:
        if args.protocol:
            return validate_baselines(args.protocol, args.cases, options, args.rerun)
        folders = args.cases or sorted(CASES.iterdir())
        comparisons = []
        for case in [Case.read(folder) for folder in folders]:
            print(f"running {case.folder.name}", file=sys.stderr)
            comparisons.append(compare(case, options, args.rerun))
    except (support.Missing, RuntimeError, json.JSONDecodeError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(report(comparisons))
    return int(any(comparison.misses() for comparison in comparisons))


if __name__ == "__main__":
    sys.exit(main())
