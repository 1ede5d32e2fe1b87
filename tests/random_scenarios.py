"""Runs small random scenarios embedded, on agents, from their result folder and in a sweep.

usage: python3 tests/random_scenarios.py [COUNT [SEED [FIRST]]]

All four must agree. Scenario I depends on SEED, I and the program's keys alone. A failing one is
kept in failures/SEED-I/. FORMICARY_BIN names the program.
"""

import csv
import json
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random
from typing import Any

import support
from support.scenario_draw import Draw, Key, Settings, read_keys, toml

MEMORY_BYTES = 4 << 30
# An embedded run that needs more than either is cut short, and tried again.
CPU_SECONDS, MOST_FRAMES = 2, 8000
TABLES = ["flows.csv", "nodes.csv", "timeline.csv"]
# The fields of a result that say how it was played, and not what happened.
CIRCUMSTANCES = re.compile(r"agents|warnings|timing|wall_.*|round_trip.*")


class Failure(Exception):
    """A scenario has shown a fault."""


def formicary(folder: Path, *args: object, cpu: int = 60) -> "subprocess.CompletedProcess[str]":
    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
        resource.setrlimit(resource.RLIMIT_CPU, (cpu, cpu))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    command = [str(word) for word in [support.binary(), *args]]
    return subprocess.run(
        command, cwd=folder, capture_output=True, text=True, timeout=300, preexec_fn=limit
    )


def drop_refused(settings: Settings, complaint: str) -> bool:
    """Drops the keys that a refusal points to or names. False if there is none."""
    names = list(settings)
    lines = {names[int(n) - 1] for n in re.findall(r"error: s\.toml:(\d+)", complaint)}
    words = set(re.findall(r"`(?:[\w-]+\.)*(\w+)`", complaint))
    blamed = (lines or {n for n in names if n.rsplit(".", 1)[-1] in words}) - {"protocol.name"}
    blamed = blamed or {n for n in names if n.startswith("protocol.")} - {"protocol.name"}
    for name in blamed or {"metrics.interval", "traffic.rate"}:
        settings.pop(name, None)
    return len(settings) < len(names)


def findings(folder: Path) -> dict[str, Any]:
    """A result's figures and tables, which must add up."""
    result = json.loads((folder / "result.json").read_text())
    tables = {name: (folder / name).read_text() for name in TABLES}
    fates = result["delivered"] + result["in_flight"] + sum(result["dropped"].values())
    if result["sent"] != fates:
        raise Failure(f"{result['sent']} packets sent, and {fates} accounted for")
    for column in ["sent", "delivered"]:
        total = sum(int(row[column]) for row in csv.DictReader(tables["flows.csv"].splitlines()))
        if total != result[column]:
            raise Failure(f"flows.csv has {total} {column}, and result.json {result[column]}")
    if result["malformed_frames"]:
        raise Failure("a node could not decode a frame")
    for name, text in tables.items():
        if re.search(r"\b(NaN|inf)\b", text):
            raise Failure(f"{name} has a figure that is not a number")
    return {name: it for name, it in result.items() if not CIRCUMSTANCES.fullmatch(name)} | tables


def run_embedded(settings: Settings, folder: Path, tally: Counter[str]) -> dict[str, Any] | None:
    """Changes `settings` until they are valid and light, and gives the run's findings if so."""
    for _ in range(12):
        (folder / "s.toml").write_text("".join(f"{k} = {toml(v)}\n" for k, v in settings.items()))
        run = formicary(folder, "run", "s.toml", "--out", "a", "--force", cpu=CPU_SECONDS)
        duration = settings.get("duration", 60)
        if run.returncode == 2 and drop_refused(settings, run.stderr):
            tally["refusals mended"] += 1
        elif run.returncode == 2 and "help:" in run.stderr:
            break
        elif run.returncode == -9 and duration > 0.01:
            tally["cut for time"] += 1
            settings["duration"] = min(duration / 10, 5)
        elif run.returncode:
            raise Failure(f"embedded: status {run.returncode}: {run.stderr[-400:]}")
        elif (found := findings(folder / "a"))["frames"] > MOST_FRAMES:
            tally["cut for frames"] += 1
            settings["duration"] = max(min(duration * 0.4, 10), 1e-6)
        else:
            return found
    tally["refused or too heavy"] += 1
    return None


def trial(rng: Random, keys: dict[str, Key], folder: Path, tally: Counter[str]) -> None:
    draw, agents = Draw(rng, keys), rng.choice([1, 2, 2, 3, 4, 7])
    for name, text in draw.files.items():
        (folder / name).write_text(text)
    if (expected := run_embedded(draw.settings, folder, tally)) is None:
        return
    tally["compared"] += 1
    tally["with deliveries"] += expected["delivered"] > 0
    protocol = draw.settings["protocol.name"]
    for out, how in [
        ("b", f"run s.toml --agents {agents} --agent-timeout 60s --agent-wait 60s"),
        ("c", "run a"),
        ("d", f"compare s.toml --protocols {protocol} --seeds 1"),
    ]:
        run = formicary(folder, *how.split(), "--out", out)
        if run.returncode or "replaying its nodes" in run.stderr:
            raise Failure(f"{how}: status {run.returncode}: {run.stderr[-400:]}")
        if how.startswith("compare"):
            (row,) = csv.DictReader((folder / out / "runs.csv").read_text().splitlines())
            got = expected | {"digest": row["digest"]}
        else:
            got = findings(folder / out)
        if differing := [name for name in expected if expected[name] != got.get(name)]:
            raise Failure(f"{how} differs in {', '.join(differing)}")


def play(count: int = 100, seed: int = 1, first: int = 0) -> Counter[str]:
    """Tries `count` scenarios, prints each failure, and counts what happened."""
    keys, tally = read_keys(), Counter({"scenarios": count, "failures": 0})
    for index in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                trial(Random(f"{seed}-{index}"), keys, Path(folder), tally)
            except (Failure, subprocess.TimeoutExpired) as fault:
                tally["failures"] += 1
                shutil.copytree(folder, f"failures/{seed}-{index}", dirs_exist_ok=True)
                print(f"failures/{seed}-{index}: {str(fault).strip()}", flush=True)
    return tally


if __name__ == "__main__":
    counts = play(*map(int, sys.argv[1:]))
    print(", ".join(f"{number} {what}" for what, number in counts.items()))
    sys.exit(counts["failures"] > 0)
