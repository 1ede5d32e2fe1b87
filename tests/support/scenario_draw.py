"""Random scenarios, with the keys and ranges that `formicary schema --markdown` lists.

A new key is drawn unasked if it takes a number or one of some words. Lists and text are drawn
by name.
"""

import json
import math
import re
from dataclasses import dataclass
from random import Random
from typing import Any

from . import formicary

# Values by dotted key.
Settings = dict[str, Any]
# Where a key's default is zero or unset, values are drawn around these.
TYPICAL = {"a number": 0.1, "a time": 0.7, "a length": 600, "a size": 300}
NUMBER = r"-?[\d.]+(?:e-?\d+)?"


@dataclass
class Key:
    """What a key takes: one of `words`, or else a number between `bounds`, or else neither."""

    words: list[str]
    bounds: tuple[float, float] | None
    is_whole: bool
    usual: float

    def draw(self, rng: Random, wildness: float) -> Any:
        """A legal value: near the default or, by `wildness`, at an end or anywhere in the range."""
        if self.bounds is None:
            word = rng.choice(self.words)
            return {"true": True, "false": False}.get(word, word)
        low, high = self.bounds
        if rng.random() >= wildness:
            number = self.usual * 4 ** rng.uniform(-1, 1)
        elif rng.random() < 0.7:
            number = rng.choice(self.bounds)
        else:
            number = math.exp(rng.uniform(math.log(max(low, 1e-9)), math.log(max(high, 1e-9))))
        number = min(max(float(f"{number:.4g}"), low), high)
        return int(number) if self.is_whole else number


def read_keys() -> dict[str, Key]:
    keys, table = {}, ""
    for line in formicary("schema", "--markdown").splitlines():
        if heading := re.match(r"#+ `\[+([^]]+)\]", line):
            table = heading[1] + "."
        elif row := re.match(r"\| `(\w+)` \| (.*?) \| (.*?) \|", line):
            name, takes, default = row.groups()
            is_plain = not takes.startswith(("a list", "text"))
            words = re.findall(r"`([^`]+)`", takes) if is_plain else []
            is_whole = takes.startswith(("a whole", "a size"))
            ends = [float(n) for n in re.findall(rf"(?:from|to|least) ({NUMBER})", takes)]
            ends.append(2**62 if is_whole else 1e9)
            bounds = (ends[0], ends[1]) if is_plain and not words and len(ends) > 1 else None
            given = re.match(rf"`({NUMBER})", default)
            usual = (float(given[1]) if given else 0) or TYPICAL.get(takes.split(",")[0], 5)
            keys[table + name] = Key(words, bounds, is_whole, usual)
    return keys


class Draw:
    """One scenario: its settings, and the files that they name."""

    def __init__(self, rng: Random, keys: dict[str, Key]) -> None:
        self.rng, self.keys = rng, keys
        self.share, self.wildness = rng.choice([0.1, 0.3, 0.6]), rng.choice([0, 0.15, 0.3, 0.7])
        self.count = rng.choice([1, 2, 3, 5, 8, 8, 12, 12, 16, 24])
        self.duration = rng.choice([3, 5, 8, 15])
        self.settings: Settings = {}
        self.files: dict[str, str] = {}
        self.protocol_and_radio()
        reach = self.settings.get("radio.range", 250) * math.sqrt(self.count)
        self.side: float = min(max(reach * rng.uniform(0.2, 0.8), 1), 1e8)
        self.nodes()
        self.movement()
        self.traffic()
        self.events()

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def some(self, table: str, share: float = 1) -> Settings:
        """Values for some of the keys of `table` itself."""
        own = {n.removeprefix(table): k for n, k in self.keys.items() if n.startswith(table)}
        plain = {n: k for n, k in own.items() if (k.words or k.bounds) and "." not in n}
        drawn = [name for name in plain if self.chance(self.share * share)]
        return {name: plain[name].draw(self.rng, self.wildness) for name in drawn}

    def fill(self, table: str, share: float = 1) -> None:
        self.settings.update({table + name: it for name, it in self.some(table, share).items()})

    def choose(self, name: str) -> str:
        self.settings[name] = word = self.rng.choice(self.keys[name].words)
        return word

    def node(self) -> str:
        return str(self.rng.randrange(self.count))

    def moment(self) -> float:
        return self.rng.choice([0, 1, self.duration, round(self.rng.uniform(0, self.duration), 3)])

    def place(self) -> list[float]:
        if self.chance(self.wildness / 4):
            return [self.rng.choice([-1e8, 1e8]) for _ in "xy"]
        return [round(self.rng.uniform(0, self.side)) for _ in "xy"]

    def protocol_and_radio(self) -> None:
        rng, settings = self.rng, self.settings
        own = f"protocol.{self.choose('protocol.name')}."
        for table in ["", "mobility.", "churn.", "radio.", "metrics.", own, own + "neighbors."]:
            self.fill(table)
        if settings.get(own + "emitters") == "listed":
            settings[own + "emitter_names"] = sorted({self.node(), self.node()})
        # A format that this build does not know is refused, and then dropped.
        settings["format"] = rng.choice([1, 2])
        settings["seed"] = rng.choice([0, 2**63 - 1] + [rng.getrandbits(32)] * 8)
        is_extreme = self.chance(self.wildness / 8)
        settings["duration"] = rng.choice([1e-6, 1e-3, 2e6]) if is_extreme else self.duration
        self.choose("radio.mac")
        if self.choose("radio.propagation") != "log-distance":
            settings.pop("radio.shadowing", None)
        if self.chance(0.2):
            settings["radio.battery"] = rng.choice(
                [1e-6, round(rng.uniform(0.5, self.duration), 2)]
            )
        if self.choose("churn.model") != "none" and self.chance(0.7):
            settings.update({"churn.mean_up": 2, "churn.mean_down": 0.5, "churn.probability": 0.2})

    def nodes(self) -> None:
        rng, settings = self.rng, self.settings
        is_odd = [self.chance(self.wildness / 4) for _ in "xy"]
        settings["nodes.area"] = [rng.choice([1, 1e8]) if odd else self.side for odd in is_odd]
        settings["nodes.count"] = self.count
        placement = self.choose("nodes.placement")
        if placement == "listed":
            settings["nodes.positions"] = [self.place() for _ in range(self.count)]
        if placement in ("grid", "line") and self.chance(0.5):
            spacings = [0.001, 100, settings.get("radio.range", 250), 1e6]
            settings["nodes.spacing"] = rng.choice(spacings)
        if placement == "grid" and self.chance(0.5):
            settings["nodes.columns"] = self.keys["nodes.columns"].draw(rng, self.wildness)

    def movement(self) -> None:
        rng = self.rng
        if self.choose("mobility.model") == "trace":
            lines = [
                f"$node_({node}) set {axis}_ {value}"
                for node in range(self.count)
                for axis, value in zip("XY", self.place(), strict=True)
            ]
            for _ in range(2 * self.count):
                (x, y), speed = self.place(), rng.choice([0, 5, 50, 1000])
                change = rng.choice([f"setdest {x} {y} {speed}"] * 4 + [f"set X_ {x}", "off", "on"])
                lines.append(f'$ns_ at {self.moment()} "$node_({self.node()}) {change}"')
            self.attach("mobility.file", "moves.ns2", lines)
        elif self.chance(0.2):
            models = [word for word in self.keys["mobility.model"].words if word != "trace"]
            own = {"model": rng.choice(models), "count": rng.randint(1, self.count)}
            self.settings["mobility.groups"] = [{**self.some("mobility.groups."), **own}]

    def traffic(self) -> None:
        rng, settings = self.rng, self.settings
        self.fill("traffic.", share=0.5)
        if self.chance(0.7):
            settings.pop("traffic.stop", None)
        settings["traffic.flows"] = rng.choice([0, 1, 2, 3, 3, 5, 5, 8, 8, 30])
        if self.choose("traffic.pattern") == "sink" and self.chance(0.5):
            settings["traffic.sink"] = self.node()
        pairs = [rng.sample(range(self.count), 2) for _ in range(3 if self.count > 1 else 0)]
        if pairs and self.chance(0.2):
            settings["traffic.listed"] = [
                {**self.some("traffic.listed."), "source": str(a), "destination": str(b)}
                for a, b in pairs
            ]
        if pairs and self.chance(0.1):
            rows = [
                f"{a},{b},{self.moment()},99,{rng.choice([1, 20])},{rng.choice([1, 65507])}"
                for a, b in pairs
            ]
            header = "src,dst,start_s,stop_s,packets_per_s,bytes"
            self.attach("traffic.file", "flows.csv", [header, *rows])

    def events(self) -> None:
        for _ in range(self.rng.choice([0, 0, 2, 8])):
            action = self.rng.choice(["down", "up", "move"])
            event: Settings = {"at": self.moment(), "node": self.node(), "action": action}
            if action == "move":
                event["position"] = self.place()
            self.settings.setdefault("events", []).append(event)

    def attach(self, key: str, name: str, lines: list[str]) -> None:
        self.settings[key], self.files[name] = name, "\n".join(lines) + "\n"


def toml(item: Any) -> str:
    """A value, on one line."""
    if isinstance(item, dict):
        return "{" + ", ".join(f"{name} = {toml(value)}" for name, value in item.items()) + "}"
    return "[" + ", ".join(map(toml, item)) + "]" if isinstance(item, list) else json.dumps(item)
