"""What tests/random_faults.py works with: a folder with its processes, and a link to break."""

import contextlib
import csv
import json
import os
import select
import socket
import subprocess
import threading
import time
from collections import Counter
from pathlib import Path
from random import Random

from . import binary
from .cluster import wait_for

PROTOCOLS = "aodv oracle termite maras greedy uniform-ant scalable-ant hsls par anthocnet".split()
NODES, PATIENCE = 9, 120
# The documented end of a run that loses four agents in a row.
GIVEN_UP = "times at the same point of the run"

Process = subprocess.Popen[bytes]


class Failure(Exception):
    """A trial has shown a fault."""


def same(what: str, got: object, expected: object) -> None:
    if got != expected:
        raise Failure(f"{what}: {got}, and not {expected}")


class Bench:
    """A folder with a random `s.toml`, and the processes that were started in it."""

    def __init__(self, folder: Path, rng: Random, tally: Counter[str]) -> None:
        self.folder, self.rng, self.tally = folder, rng, tally
        self.processes: list[Process] = []
        self.port = 0
        self.env = {k: v for k, v in os.environ.items() if not k.startswith("FORMICARY_")}
        self.env["FORMICARY_TOKEN"] = f"test-{rng.getrandbits(64)}"
        churn = rng.choice(["model = 'none'", "model = 'random', mean_up = 5, mean_down = 1"])
        (folder / "s.toml").write_text(
            f"duration = 6\nseed = {rng.getrandbits(32)}\nstack_delay = 0.002\n"
            f"nodes = {{ count = {NODES}, area = [700, 400] }}\ntraffic.flows = 4\n"
            f"mobility = {{ model = 'random-waypoint', speed_max = 60 }}\nchurn = {{ {churn} }}\n"
            f"radio.mac = '{rng.choice(['ideal', 'dcf'])}'\n"
            f"protocol.name = '{rng.choice([*PROTOCOLS, 'lp-anthocnet'])}'\n"
            "protocol.uniform-ant = { ant_rate = 2, max_ttl = 8 }\n"
            "protocol.scalable-ant = { ant_rate = 2, max_ttl = 8 }\n"
        )

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text()

    def start(self, log: str, *args: object) -> Process:
        """A process that leads a group of its own, and writes to `log`."""
        with open(self.folder / f"{log}.log", "a") as out:
            command = [str(word) for word in [binary(), *args]]
            process = subprocess.Popen(
                command, cwd=self.folder, env=self.env, stdout=out, stderr=out, process_group=0
            )
        self.processes.append(process)
        return process

    def serve(self) -> Process:
        """Starts a controller: on a free port the first time, and then on the same."""
        log = f"serve-{len(self.processes)}"
        flags = ["--listen", f"127.0.0.1:{self.port}", "--state=state", "--agent-timeout=1s"]
        server = self.start(log, "serve", *flags)
        wait_for("the controller", lambda: "listening" in self.log(log) or server.poll())
        if server.poll():
            raise Failure(f"the controller did not come up: {self.log(log)}")
        self.port = int(self.log(log).partition("http://127.0.0.1:")[2].split()[0])
        return server

    def call(self, *args: object) -> "subprocess.CompletedProcess[str]":
        command = [str(word) for word in [binary(), *args]]
        return subprocess.run(
            command, cwd=self.folder, env=self.env, capture_output=True, text=True, timeout=PATIENCE
        )

    def ask(self, *args: object) -> "subprocess.CompletedProcess[str]":
        return self.call(*args, "--controller", self.url)

    def must(self, *args: object) -> str:
        if (done := self.call(*args)).returncode:
            raise Failure(f"`{' '.join(map(str, args))}`: {done.stderr}")
        return done.stdout

    def digest(self, *args: object) -> str:
        return str(json.loads(self.must(*args, "--json"))["digest"])

    def stored_digest(self, folder: str) -> str:
        return str(json.loads((self.folder / folder / "result.json").read_text())["digest"])

    def write_sweep(self, seeds: int) -> None:
        protocols = self.rng.sample(PROTOCOLS, 3)
        text = f"scenario = 's.toml'\nseeds = {seeds}\nprotocols = {protocols}"
        (self.folder / "sweep.toml").write_text(text)

    def sweep_digests(self, folder: str) -> list[tuple[str, str, str]]:
        with open(self.folder / folder / "runs.csv") as runs:
            return [(row["case"], row["seed"], row["digest"]) for row in csv.DictReader(runs)]

    def note(self, fault: str) -> None:
        self.tally.update(["faults", fault])
        with open(self.folder / "faults.log", "a") as log:
            print(time.strftime("%T"), fault, file=log)

    def has_result(self, client: Process, log: str) -> bool:
        """Waits for a run. It may also have been given up, as documented."""
        status = client.wait(PATIENCE)
        if status and GIVEN_UP not in self.log(log):
            raise Failure(f"the run ended with status {status}: {self.log(log)[-400:]}")
        self.tally["runs given up after four losses" if status else "runs finished"] += 1
        return not status

    def close(self) -> None:
        for process in self.processes:
            process.kill()
            process.wait()


class Link(threading.Thread):
    """Passes connections on to a port. Setting `order` breaks them, or leaves them hanging."""

    def __init__(self, port: int) -> None:
        super().__init__(daemon=True)
        self.port, self.listener = port, socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        self.order: str | None = None
        self.deadline = time.time() + 4 * PATIENCE
        self.peers: dict[socket.socket, socket.socket] = {}
        self.start()

    def run(self) -> None:
        with contextlib.ExitStack() as hanging:
            while time.time() < self.deadline:
                if order := self.order:
                    for end in self.peers:
                        hanging.enter_context(end) if order == "hang" else end.close()
                    self.peers, self.order = {}, None
                for end in select.select([self.listener, *self.peers], [], [], 0.02)[0]:
                    if end is self.listener:
                        self.accept()
                    elif end in self.peers:
                        self.forward(end)
        for end in [self.listener, *self.peers]:
            end.close()

    def accept(self) -> None:
        near = self.listener.accept()[0]
        try:
            far = socket.create_connection(("127.0.0.1", self.port))
        except OSError:
            return near.close()
        for end in near, far:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.peers.update({near: far, far: near})

    def forward(self, end: socket.socket) -> None:
        with contextlib.suppress(OSError):
            if data := end.recv(1 << 16):
                return self.peers[end].sendall(data)
        for side in end, self.peers[end]:
            del self.peers[side]
            side.close()

    def close(self) -> None:
        self.deadline = 0
        self.join()
