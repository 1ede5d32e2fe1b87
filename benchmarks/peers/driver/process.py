"""Starting a simulator, and what it reports."""

import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .case import PeerError


class Arrival(NamedTuple):
    flow: int
    seq: int
    at_s: float
    hops: int


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    peak_rss_mb: float


@dataclass(frozen=True)
class Outcome:
    arrivals: list[Arrival]
    # Frames on the air, by their field's name in the result.
    frames: dict[str, int]
    cost: Cost


def program(name: str, packages: str) -> str:
    """The path of a program that Debian's `packages` provide."""
    path = shutil.which(name)
    if path is None:
        raise PeerError(f"{name} is missing; run `apt-get install {packages}`")
    return path


def timed(command: Sequence[object], scratch: Path) -> tuple[str, Cost]:
    """The standard output of a simulator, and what it took."""
    usage = scratch / "usage"
    words = [program("time", "time"), "-f", "%U %S %M", "-o", usage, *command]
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False)
    if done.returncode:
        output = done.stdout[-300:] + done.stderr[-2000:]
        raise PeerError(f"the simulator ended with status {done.returncode}\n{output}")
    user, system, kib = map(float, usage.read_text().split())
    return done.stdout, Cost(round(user + system, 2), round(kib / 1024, 1))
