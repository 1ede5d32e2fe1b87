#!/usr/bin/env python3
"""Measure Formicary's speed and memory, beside ns-2 and ns-3, and print a Markdown table.

Build first with `cargo build --release --workspace`, and run this on an otherwise idle machine.
"""

import argparse
import json
import math
import re
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import clusters  # noqa: E402
import support  # noqa: E402
from validate import CASES, Case, table  # noqa: E402

Row = dict[str, str]
MESH = ("mesh-1024", "--protocol", "aodv")
NS2_CASES = (
    "strip50-static",
    "strip50-pause100",
    "strip50-pause0",
    "strip50-loaded",
    "dense100",
    "field1024",
)


@dataclass(frozen=True)
class Cost:
    """What a whole process took, with its children."""

    cpu_s: float
    wall_s: float
    peak_mb: float
    result: dict[str, Any]


def row(work: str, measured: str) -> Row:
    return {"Work": work, "Measured": measured}


def pace(result: dict[str, Any]) -> str:
    """How a run on agents kept up, from the making of its nodes to its end."""
    timing = result["timing"]
    return (
        f"**{result['duration_s'] / result['wall_s']:.2f}×** real time, with"
        f" {timing['wakes'] / result['frames']:.1f} wakes a frame and a round trip of"
        f" {timing['round_trip_s'] * 1e3:.2f} ms"
    )


def field(nodes: int) -> list[str]:
    """The overrides for so many nodes at the density of ants-1024."""
    side = round(4550 * math.sqrt(nodes / 1024))
    return [f"nodes.count={nodes}", f"nodes.area=[{side},{side}]"]


class Bench:
    def __init__(self, scratch: Path, repeats: int, ns2_cases: Sequence[str]) -> None:
        self.scratch = scratch
        self.repeats = repeats
        self.ns2_cases = ns2_cases

    def timed(self, *command: object) -> Cost:
        usage = self.scratch / "usage"
        timer = [support.tool("time", "time"), "-f", "%U %S %e %M", "-o", usage]
        support.execute(*timer, *command, timeout=3600)
        user, system, wall, kib = map(float, usage.read_text().split())
        return Cost(user + system, wall, kib / 1024, {})

    def once(self, *args: object) -> Cost:
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            cost = self.timed(support.binary(), *args, "--out", Path(folder) / "out")
            result = Path(folder) / "out/result.json"
            return replace(cost, result=json.loads(result.read_text())) if result.exists() else cost

    def best(self, *args: object) -> Cost:
        return self.best_in_turn(args)[0]

    def best_in_turn(self, *commands: Sequence[object]) -> list[Cost]:
        """Noise only ever adds time, so the quickest run is the most accurate. The commands take
        turns, so that a busy period affects them all."""
        rounds = [[self.once(*args) for args in commands] for _ in range(self.repeats)]
        return [min(costs, key=lambda cost: cost.wall_s) for costs in zip(*rounds, strict=True)]

    def case(self, name: str) -> Path:
        scenario = self.scratch / f"{name}.toml"
        scenario.write_text(Case.read(CASES / name).scenario())
        return scenario

    def against_ns2(self, name: str) -> Row:
        pairs = [
            (support.peer("ns2", CASES / name), self.once("run", self.case(name)))
            for _ in range(self.repeats)
        ]
        their_s, our_s = min(p["cpu_s"] for p, _ in pairs), min(c.cpu_s for _, c in pairs)
        their_mb, our_mb = pairs[0][0]["peak_rss_mb"], pairs[0][1].peak_mb
        return row(
            f"AODV on DCF, `{name}`",
            f"**{their_s / our_s:.1f}×** as fast as ns-2 ({our_s:.2f} against {their_s:.2f} CPU s),"
            f" in {our_mb:.0f} against {their_mb:.0f} MB",
        )

    def ns2(self) -> Iterator[Row]:
        return map(self.against_ns2, self.ns2_cases)

    def ns3(self) -> Iterator[Row]:
        theirs = support.peer("ns3", CASES / "strip50-pause100")["cpu_s"]
        ours = self.once("run", self.case("strip50-pause100"), "--agents", 50)
        yield row(
            "`strip50-pause100`, a process per node",
            f"**{theirs / ours.wall_s:.1f}×** as fast as ns-3 with hellos on"
            f" ({ours.wall_s:.0f} s on the clock and {ours.cpu_s:.0f} CPU s,"
            f" against {theirs:.0f} CPU s)",
        )

    def ants(self) -> Iterator[Row]:
        on_agents = ["--agents", 2, "--set", "stack_delay=1ms"]
        for how, cost in (
            ("embedded", self.best("run", "ants-1024")),
            ("2 agents, `stack_delay` 1 ms", self.once("run", "ants-1024", *on_agents)),
        ):
            factor = cost.result["duration_s"] / cost.wall_s
            yield row(
                f"`ants-1024`, {how}",
                f"**{factor:.1f}×** real time, {cost.result['frames'] / cost.wall_s / 1e6:.2f}"
                f" million frames/s, {cost.peak_mb:.0f} MB in the largest process",
            )

    def step(self) -> Iterator[Row]:
        """Each packet over one hop is two steps of about 40 bytes: its sending and its arrival."""
        scenario = self.scratch / "pair.toml"
        scenario.write_text(
            'duration = 100\nprotocol.name = "oracle"\n'
            'nodes = { placement = "listed", positions = [[0, 0], [1, 0]] }\n'
            "traffic = { flows = 1, rate = 200, size = 64, start = 0, start_window = 0 }\n"
        )
        agent = f"env -u FORMICARY_SOCKET {shlex.quote(str(support.binary()))} agent"
        over_grpc = ["run", scenario, "--agents", 1, "--agent-command", agent]
        alone, remote = self.best_in_turn(["run", scenario], over_grpc)
        steps = 2 * remote.result["delivered"]
        ours = (remote.wall_s - alone.wall_s) / steps
        echo = support.sibling("formicary-echo")
        bare = min(float(support.execute(echo, steps, 40)) for _ in range(self.repeats))
        yield row(
            "a gRPC step",
            f"**{ours / bare:.2f}×** a bare echo ({ours * 1e6:.0f} against {bare * 1e6:.0f} µs)",
        )

    def mesh(self) -> Iterator[Row]:
        cost = self.once("run", *MESH, "--agents", 1024)
        yield row("`mesh-1024` with AODV, `--agents 1024`", pace(cost.result))

    def relays(self) -> Iterator[Row]:
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            result, cpu_s = clusters.behind_relays(MESH, 1024, 4, Path(folder))
        yield row(
            "`mesh-1024` with AODV, 1024 agents behind 4 relays",
            f"**{cpu_s / result['duration_s']:.2f} CPU s** in the controller for each virtual"
            f" second; {pace(result)}",
        )

    def network(self) -> Iterator[Row]:
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            result = clusters.across_a_network(MESH, 4, 500, Path(folder))
        yield row("`mesh-1024` with AODV, 4 agents 0.5 ms of round trip away", pace(result))

    def wake(self) -> Iterator[Row]:
        """Each side's short run pays for starting the processes, and is taken off."""
        short, long = (
            self.once("run", "ants-1024", "--agents", 1024, "--set", f"duration={seconds}")
            for seconds in (0.01, 3)
        )
        wakes, windows = (
            long.result["timing"][key] - short.result["timing"][key] for key in ("wakes", "windows")
        )
        # The bare program holds a socket for each process, and does not raise its own limit.
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        echo = [support.sibling("formicary-echo"), "sockets", 1024]
        idle, busy = (self.timed(*echo, count, round(wakes / windows)) for count in (0, wakes))
        ours, bare = (long.cpu_s - short.cpu_s) / wakes, (busy.cpu_s - idle.cpu_s) / wakes
        yield row(
            "a wake of `ants-1024`, `--agents 1024`",
            f"**{ours / bare:.2f}×** the CPU of a bare Unix socket's"
            f" ({ours * 1e6:.0f} against {bare * 1e6:.0f} µs)",
        )

    def processes(self) -> Iterator[Row]:
        theirs = support.peer("ns2", CASES / "strip50-pause100")["cpu_s"]
        ours = self.best("run", self.case("strip50-pause100"), "--agents", 50)
        yield row(
            "`strip50-pause100`, a process per node",
            f"**{ours.wall_s / theirs:.2f}×** ns-2's time ({ours.wall_s:.1f} s on the clock and"
            f" {ours.cpu_s:.1f} CPU s, against {theirs:.1f} CPU s)",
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
        yield row("an idle agent process", f"**{resident_mb:.1f} MB**")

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
        )

    def length(self) -> Iterator[Row]:
        short, long = (self.once("run", "strip-50", "--set", f"duration={s}") for s in (600, 6000))
        yield row(
            "`strip-50` ten times as long",
            f"**{long.peak_mb:.1f} MB** against {short.peak_mb:.1f} MB",
        )

    def huge(self) -> Iterator[Row]:
        changes = [*field(102400), "radio.mac=ideal", "radio.propagation=disc"]
        changes += ["traffic.flows=20", "traffic.rate=1"]
        cost = self.once("run", "demo", "--protocol", "greedy", "--set", *changes)
        yield row(
            "102,400 moving nodes, `greedy`, 20 flows, 60 s",
            f"**{cost.peak_mb:.0f} MB**, in {cost.wall_s:.0f} s",
        )

    def sweep(self) -> Iterator[Row]:
        sweep = ["compare", "strip-50", "--protocols", "aodv,oracle", "--seeds", 16, "--jobs"]
        one, two = self.best_in_turn([*sweep, 1], [*sweep, 2])
        gain = one.wall_s / two.wall_s
        yield row(
            "a sweep on 2 cores",
            f"**{gain:.2f}×** as fast as on one, with {two.cpu_s / two.wall_s:.2f} cores busy",
        )


def idle_agent_mb(address: str) -> float:
    command: list[str | Path] = [
        support.sibling("formicary-agent"),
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
    + (Bench.mesh, Bench.relays, Bench.network, Bench.wake, Bench.processes)
    + (Bench.scale, Bench.length, Bench.huge, Bench.sweep)
}


def main() -> int:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("parts", nargs="*", help=f"default: all of {', '.join(PARTS)}")
    cli.add_argument("--repeats", type=int, default=3, help="runs of each short measurement")
    cli.add_argument("--case", action="append", choices=NS2_CASES, help="only this case of ns2")
    args = cli.parse_args()
    if args.repeats < 1:
        cli.error("--repeats must be 1 or more")
    if unknown := set(args.parts) - set(PARTS):
        cli.error(f"there is no part {unknown.pop()}; choose from {', '.join(PARTS)}")
    rows = []
    try:
        with tempfile.TemporaryDirectory() as scratch:
            for name in args.parts or PARTS:
                for measured in PARTS[name](
                    Bench(Path(scratch), args.repeats, args.case or NS2_CASES)
                ):
                    print(" | ".join(measured.values()), file=sys.stderr)
                    rows.append(measured)
    except (support.Missing, RuntimeError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(table(rows))
    return 0


if __name__ == "__main__":
    sys.exit(main())
