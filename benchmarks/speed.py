#!/usr/bin/env python3
"""Measure Formicary against its speed targets, beside ns-2 and ns-3, and print a Markdown table.

Build first with `cargo build --release --workspace`, and run this on an otherwise idle machine.
"""

import argparse
import json
import math
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import support  # noqa: E402
from validate import Case, table  # noqa: E402

Row = dict[str, str]
MOBILE_CASES = (
    "strip50-static",
    "strip50-pause100",
    "strip50-pause0",
    "strip50-loaded",
    "dense100",
)


@dataclass(frozen=True)
class Cost:
    """What a whole process took, with its children."""

    cpu_s: float
    wall_s: float
    peak_mb: float
    result: dict[str, Any]


def row(work: str, measured: str, target: str, met: bool) -> Row:
    return {"work": work, "measured": measured, "target": target, "met": "yes" if met else "no"}


def field(nodes: int) -> list[str]:
    """The overrides for so many nodes at the density of ants-1024."""
    side = round(4550 * math.sqrt(nodes / 1024))
    return [f"nodes.count={nodes}", f"nodes.area=[{side},{side}]"]


class Bench:
    def __init__(self, scratch: Path, repeats: int) -> None:
        self.scratch = scratch
        self.repeats = repeats

    def once(self, *args: object) -> Cost:
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            usage, out = Path(folder) / "usage", Path(folder) / "out"
            timer = [support.tool("time", "time"), "-f", "%U %S %e %M", "-o", usage]
            support.execute(*timer, support.binary(), *args, "--out", out, timeout=3600)
            user, system, wall, kib = map(float, usage.read_text().split())
            result = out / "result.json"
            figures = json.loads(result.read_text()) if result.exists() else {}
            return Cost(user + system, wall, kib / 1024, figures)

    def best(self, *args: object) -> Cost:
        return self.best_in_turn(args)[0]

    def best_in_turn(self, *commands: Sequence[object]) -> list[Cost]:
        """Noise only ever adds time, so the quickest run is the truest. The commands take turns,
        so that a slow spell of the machine meets them all."""
        rounds = [[self.once(*args) for args in commands] for _ in range(self.repeats)]
        return [min(costs, key=lambda cost: cost.wall_s) for costs in zip(*rounds, strict=True)]

    def case(self, name: str) -> Path:
        scenario = self.scratch / f"{name}.toml"
        scenario.write_text(Case.read(support.shared(f"peers/cases/{name}")).scenario())
        return scenario

    def peer(self, simulator: str, name: str) -> dict[str, float]:
        command = [support.shared("peers/run"), simulator, support.shared(f"peers/cases/{name}")]
        figures: dict[str, float] = json.loads(support.execute(*command, timeout=3600))
        return figures

    def against_ns2(self, name: str, speed: float, memory: float) -> Row:
        pairs = [
            (self.peer("ns2", name), self.once("run", self.case(name))) for _ in range(self.repeats)
        ]
        their_s, our_s = min(p["cpu_s"] for p, _ in pairs), min(c.cpu_s for _, c in pairs)
        their_mb, our_mb = pairs[0][0]["peak_rss_mb"], pairs[0][1].peak_mb
        return row(
            f"AODV on DCF, `{name}`",
            f"**{their_s / our_s:.1f}×** as fast as ns-2 ({our_s:.2f} against {their_s:.2f} CPU s),"
            f" in {our_mb:.0f} against {their_mb:.0f} MB",
            f"{speed:g}×, in {'no more memory' if memory == 1 else f'1/{memory:g} of the memory'}",
            their_s >= speed * our_s and their_mb >= memory * our_mb,
        )

    def ns2(self) -> Iterator[Row]:
        for name in MOBILE_CASES:
            yield self.against_ns2(name, speed=10, memory=1)
        yield self.against_ns2("field1024", speed=30, memory=3)

    def ns3(self) -> Iterator[Row]:
        theirs = self.peer("ns3", "strip50-pause100")["cpu_s"]
        ours = self.once("run", self.case("strip50-pause100"), "--agents", 50)
        yield row(
            "`strip50-pause100` over gRPC, a process per node",
            f"**{theirs / ours.wall_s:.1f}×** as fast as ns-3 ({ours.wall_s:.0f} s on the clock"
            f" and {ours.cpu_s:.0f} CPU s, against {theirs:.0f} CPU s)",
            "3×",
            theirs >= 3 * ours.wall_s,
        )

    def ants(self) -> Iterator[Row]:
        over_grpc = ["--agents", 2, "--set", "stack_delay=1ms"]
        for how, cost, speed, memory in (
            ("embedded", self.best("run", "ants-1024"), 30, 200),
            ("2 agents, `stack_delay` 1 ms", self.once("run", "ants-1024", *over_grpc), 2, None),
        ):
            factor = cost.result["duration_s"] / cost.wall_s
            yield row(
                f"`ants-1024`, {how}",
                f"**{factor:.1f}×** real time, {cost.result['frames'] / cost.wall_s / 1e6:.2f}"
                f" million frames/s, {cost.peak_mb:.0f} MB in the largest process",
                f"{speed}×" + (f", under {memory} MB" if memory else ""),
                factor >= speed and cost.peak_mb < (memory or math.inf),
            )

    def step(self) -> Iterator[Row]:
        """Each packet over one hop is two steps of about 40 bytes: its sending and its arrival."""
        scenario = self.scratch / "pair.toml"
        scenario.write_text(
            'duration = 100\nprotocol.name = "oracle"\n'
            'nodes = { placement = "listed", positions = [[0, 0], [1, 0]] }\n'
            "traffic = { flows = 1, rate = 200, size = 64, start = 0, start_window = 0 }\n"
        )
        alone, remote = self.best_in_turn(["run", scenario], ["run", scenario, "--agents", 1])
        steps = 2 * remote.result["delivered"]
        ours = (remote.wall_s - alone.wall_s) / steps
        echo = support.binary().with_name("formicary-echo")
        bare = min(float(support.execute(echo, steps, 40)) for _ in range(self.repeats))
        yield row(
            "a gRPC step",
            f"**{ours / bare:.2f}×** a bare echo ({ours * 1e6:.0f} against {bare * 1e6:.0f} µs)",
            "at most 1.5×",
            ours <= 1.5 * bare,
        )

    def idle(self) -> Iterator[Row]:
        serve: list[str | Path] = [
            support.binary(),
            "serve",
            "--listen",
            "127.0.0.1:0",
            "--state",
            self.scratch / "s",
        ]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as server:
            try:
                assert server.stdout is not None
                addresses = (re.search(rb"127\.0\.0\.1:\d+", line) for line in server.stdout)
                resident_mb = idle_agent_mb(next(filter(None, addresses))[0].decode())
            finally:
                server.terminate()
        yield row("an idle agent process", f"**{resident_mb:.1f} MB**", "8 MB", resident_mb < 8)

    def scale(self) -> Iterator[Row]:
        same = ["demo", "--set", "mobility.model=static", "traffic.rate=1", "traffic.size=64"]
        same += ["traffic.start_window=30"]
        small, large = self.best_in_turn(
            *(["run", *same, *field(n), f"traffic.flows={n // 50}"] for n in (1024, 10240))
        )
        control = [cost.result["control_frames"] / cost.result["frames"] for cost in (small, large)]
        per_frame = [cost.cpu_s / cost.result["frames"] for cost in (small, large)]
        cpu, memory = per_frame[1] / per_frame[0], large.peak_mb / small.peak_mb
        yield row(
            "10,240 nodes against 1024, AODV on DCF",
            f"**{cpu:.2f}×** the CPU per frame ({per_frame[1] * 1e6:.2f} µs), **{memory:.1f}×** the"
            f" memory ({large.peak_mb:.0f} MB); control is {control[1]:.0%} of the frames against"
            f" {control[0]:.0%}",
            "1.5× and 12×",
            cpu <= 1.5 and memory <= 12,
        )

    def length(self) -> Iterator[Row]:
        short, long = (self.once("run", "strip-50", "--set", f"duration={s}") for s in (600, 6000))
        yield row(
            "`strip-50` ten times as long",
            f"**{long.peak_mb:.1f} MB** against {short.peak_mb:.1f} MB",
            "the same, the timeline aside",
            # A timeline row is about 300 bytes in memory and in the file; allow 5% for noise.
            long.peak_mb <= 1.05 * short.peak_mb + 5400 * 300 / 2**20,
        )

    def huge(self) -> Iterator[Row]:
        changes = [*field(102400), "radio.mac=ideal", "radio.propagation=disc"]
        changes += ["traffic.flows=20", "traffic.rate=1"]
        cost = self.once("run", "demo", "--protocol", "greedy", "--set", *changes)
        yield row(
            "102,400 moving nodes, `greedy`, 20 flows, 60 s",
            f"**{cost.peak_mb:.0f} MB**, in {cost.wall_s:.0f} s",
            "under 4 GB",
            cost.peak_mb < 4096,
        )

    def sweep(self) -> Iterator[Row]:
        sweep = ["compare", "strip-50", "--protocols", "aodv,oracle", "--seeds", 16, "--jobs"]
        one, two = self.best_in_turn([*sweep, 1], [*sweep, 2])
        gain = one.wall_s / two.wall_s
        yield row(
            "a sweep on 2 cores",
            f"**{gain:.2f}×** as fast as on one, with {two.cpu_s / two.wall_s:.2f} cores busy",
            "1.8×",
            gain >= 1.8,
        )


def idle_agent_mb(address: str) -> float:
    command: list[str | Path] = [
        support.binary().with_name("formicary-agent"),
        "--controller",
        address,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as agent:
        try:
            assert agent.stderr is not None
            next(line for line in agent.stderr if b"attached" in line)
            time.sleep(1)
            status = Path(f"/proc/{agent.pid}/status").read_text()
            return int(status.split("VmRSS:")[1].split()[0]) / 1024
        finally:
            agent.terminate()


PARTS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    part.__name__: part
    for part in (Bench.ns2, Bench.ns3, Bench.ants, Bench.step, Bench.idle)
    + (Bench.scale, Bench.length, Bench.huge, Bench.sweep)
}


def main() -> int:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("parts", nargs="*", help=f"default: all of {', '.join(PARTS)}")
    cli.add_argument("--repeats", type=int, default=3, help="runs of each short measurement")
    args = cli.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        cli.error(f"there is no part {unknown.pop()}; choose from {', '.join(PARTS)}")
    rows = []
    try:
        with tempfile.TemporaryDirectory() as scratch:
            for name in args.parts or PARTS:
                for measured in PARTS[name](Bench(Path(scratch), args.repeats)):
                    print(" | ".join(measured.values()), file=sys.stderr)
                    rows.append(measured)
    except (support.Missing, RuntimeError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(table(rows))
    return 0


if __name__ == "__main__":
    sys.exit(main())
