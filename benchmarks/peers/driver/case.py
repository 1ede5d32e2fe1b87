"""A case folder, and the options of one run of it."""

import csv
import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

TX_DBM = 24.5
FREQUENCY_HZ = 914e6
ANTENNA_M = 1.5
LIGHT_M_PER_S = 299_792_458


class PeerError(Exception):
    """The case is bad, a package is missing or the simulator failed."""


class Flow(NamedTuple):
    """The fields are in the order in which both drivers read them."""

    src: int
    dst: int
    start_s: float
    packets_per_s: float
    packets: int
    size: int
    stop_s: float


@dataclass(frozen=True)
class Options:
    protocol: str
    seed: int
    hello: bool
    rts: bool
    phy: str
    # In segments; 0 for constant-rate UDP.
    tcp_window: int
    stock: bool
    trace: bool


@dataclass(frozen=True)
class Case:
    moves: Path
    flows: list[Flow]
    nodes: int
    area_m: list[float]
    duration_s: float
    decode_dbm: float
    sense_dbm: float

    @staticmethod
    def read(folder: Path, duration_s: float | None) -> "Case":
        """The case in `folder`, cut short or extended if `duration_s` is given."""
        try:
            facts = json.loads((folder / "case.json").read_text())
            duration_s = facts["duration_s"] if duration_s is None else duration_s
            case = Case(
                moves=folder / "moves.ns2",
                flows=read_flows(folder / "flows.csv", facts["nodes"], duration_s),
                nodes=facts["nodes"],
                area_m=facts["area_m"],
                duration_s=duration_s,
                decode_dbm=received_dbm(facts["range_m"]),
                sense_dbm=received_dbm(facts["carrier_sense_range_m"]),
            )
            placed = re.findall(r"^\$node_\((\d+)\) set X_", case.moves.read_text(), re.M)
            if set(map(int, placed)) != set(range(case.nodes)):
                raise ValueError(f"moves.ns2 must place exactly the nodes 0 to {case.nodes - 1}")
        except KeyError as error:
            raise PeerError(f"bad case {folder}: {error} is missing") from error
        except (OSError, ValueError, TypeError) as error:
            raise PeerError(f"bad case {folder}: {error}") from error
        if not case.flows:
            raise PeerError(f"{folder} sends no packet within {duration_s:g} s")
        return case

    def write_flows(self, folder: Path) -> Path:
        """Writes the flows as the drivers read them."""
        path = folder / "flows"
        path.write_text("".join(" ".join(map(str, flow)) + "\n" for flow in self.flows))
        return path


def received_dbm(metres: float) -> float:
    """Two-ray ground: free space up to the crossover distance, fourth power beyond it."""
    metres += 1e-3  # a node at exactly the range is in range
    free_space = (LIGHT_M_PER_S / FREQUENCY_HZ / (4 * math.pi * metres)) ** 2
    return TX_DBM + 10 * math.log10(min(free_space, (ANTENNA_M / metres) ** 4))


def read_flows(path: Path, nodes: int, duration_s: float) -> list[Flow]:
    """The flows that send at least one packet."""
    if not 0 < duration_s < math.inf:
        raise ValueError("the duration must be a number of seconds above 0")
    flows = []
    with open(path, newline="") as file:
        for row in csv.DictReader(file):
            src, dst, size = (int(row[key]) for key in ("src", "dst", "bytes"))
            start, stop, rate = (float(row[key]) for key in ("start_s", "stop_s", "packets_per_s"))
            name = f"flow {src} to {dst}"
            if not (0 <= src < nodes and 0 <= dst < nodes and src != dst):
                raise ValueError(f"{name} needs two different nodes below {nodes}")
            if not (start >= 0 and 0 < rate < math.inf and 4 <= size <= 2268):
                raise ValueError(f"{name} needs start_s >= 0, a rate > 0 and 4 to 2268 bytes")
            stop, packets = min(stop, duration_s), 0
            while start + packets / rate < stop:
                packets += 1
            if packets:
                flows.append(Flow(src, dst, start, rate, packets, size, stop))
    return flows
