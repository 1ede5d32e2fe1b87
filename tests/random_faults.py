"""Kills, freezes, cuts off and restarts agents, relays, workers, controllers and sweeps.

usage: python3 tests/random_faults.py [COUNT [SEED [FIRST]]]

No digest may change. The seed fixes the scenarios and the faults, but not where in a run each
lands. A failing trial is kept, with its logs, in failures/faults-SEED-I/. FORMICARY_BIN names the
program. It needs Linux, and uses loopback alone.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from random import Random
from signal import SIGCONT, SIGKILL, SIGSTOP, SIGTERM

from support.cluster import wait_for
from support.fault_bench import NODES, PATIENCE, Bench, Failure, Link, Process, same

MOST_FAULTS = 16
HOST_FAULTS = ["kill"] * 4 + ["end", "freeze", "stall", "break link of"] * 2 + ["hang link of"]
CONTROLLER_FAULTS = ["kill controller", "end controller", "stall controller"]


class Cluster:
    """A controller and its hosts, which are of one kind. The first is behind a link."""

    def __init__(self, bench: Bench, count: int, *command: object) -> None:
        self.bench, self.command, self.server = bench, command, bench.serve()
        self.link = Link(bench.port)
        self.hosts = [self.start_host(place) for place in range(count)]
        self.frozen: list[Process] = []
        self.kills = 0

    def start_host(self, place: int) -> Process:
        url = self.bench.url if place else self.link.url
        command = [str(word).format(place=place) for word in self.command]
        return self.bench.start("hosts", *command, "--controller", url)

    def disturb(self, clients: list[Process], others: list[str]) -> Iterator[str]:
        """Injects faults while any of `clients` runs, and yields when it draws one of `others`."""
        rng = self.bench.rng
        for _ in range(MOST_FAULTS):
            time.sleep(rng.choice([0, 0.02, 0.1, 0.3]) * rng.random() * 2)
            fault = rng.choice(HOST_FAULTS + CONTROLLER_FAULTS + others)
            if all(client.poll() is not None for client in clients):
                break
            if fault in HOST_FAULTS:
                self.disturb_host(fault, rng.randrange(len(self.hosts)))
            elif fault in CONTROLLER_FAULTS:
                self.disturb_controller(fault)
            else:
                self.bench.note(fault)
                yield fault
            if self.frozen and rng.random() < 0.2:
                self.frozen.pop().send_signal(SIGCONT)

    def disturb_host(self, fault: str, place: int) -> None:
        self.bench.note(f"{fault} {self.command[0]}")
        if fault == "stall":
            self.stall(self.hosts[place])
        elif "link" in fault:
            self.link.order = fault.split()[0]
        else:
            self.hosts[place].send_signal({"kill": SIGKILL, "end": SIGTERM}.get(fault, SIGSTOP))
            if fault == "freeze" and self.command[0] == "relay":
                # No other can take its socket, so it stays frozen until it is lost.
                time.sleep(2)
                self.hosts[place].kill()
            elif fault == "freeze":
                self.frozen.append(self.hosts[place])
            if self.command[0] == "relay":
                self.hosts[place].wait(PATIENCE)
            self.hosts[place] = self.start_host(place)

    def disturb_controller(self, fault: str) -> None:
        # The third kill would fail a run, as documented.
        self.kills += fault == "kill controller"
        if fault == "kill controller" and self.kills > 2:
            return
        self.bench.note(fault)
        if fault == "stall controller":
            return self.stall(self.server)
        how, status = (SIGKILL, -SIGKILL) if fault == "kill controller" else (SIGTERM, 0)
        self.server.send_signal(how)
        same(f"the status after {how.name}", self.server.wait(10), status)
        self.server = self.bench.serve()

    def stall(self, process: Process) -> None:
        process.send_signal(SIGSTOP)
        time.sleep(self.bench.rng.uniform(0, 1.5))
        process.send_signal(SIGCONT)

    def close(self) -> None:
        self.link.close()


def submit(bench: Bench, name: str, *flags: object) -> Process:
    """A client that follows a paced run into the folder `name`."""
    run = ["run", "s.toml", "--controller", bench.url, "--speed", 4, "--out", name]
    client = bench.start(name, *run, *flags)
    wait_for("the submission", lambda: "queued at" in bench.log(name))
    return client


def one_run(bench: Bench) -> None:
    """A run on all the agents, which is also looked at and steered."""
    rng, expected, is_steered = bench.rng, bench.digest("run", "s.toml"), False
    with contextlib.closing(Cluster(bench, rng.randint(1, 4), "agent")) as cluster:
        there = ["--controller", bench.url]
        agents = ["--agents", len(cluster.hosts)]
        same("the first run", bench.digest("run", "s.toml", *there, *agents), expected)
        client = submit(bench, "out", *agents)
        for fault in cluster.disturb([client], ["look"] + ["steer"] * rng.choice([0, 4])):
            node = rng.randrange(NODES)
            if fault == "steer":
                change = rng.choice([f"down {node}", f"up {node}", f"move {node} 0.1 333.3"])
                is_steered |= bench.ask(*change.split()).returncode == 0
                continue
            for command in ["pause", f"routes {node}", "step 7ms"]:
                bench.ask(*command.split())
            # A run that waits for agents refuses `resume`, and is paused again once they are there.
            wait_for("`resume`", lambda: "waiting" not in bench.ask("resume").stderr)
        if bench.has_result(client, "out"):
            digest = bench.stored_digest("out")
            same("the digest", digest, bench.digest("run", "out") if is_steered else expected)
            same("the fetched digest", bench.digest("fetch", 2, *there), digest)
        same("the earlier result", bench.digest("fetch", 1, *there), expected)


def side_by_side(bench: Bench) -> None:
    """Runs of different seeds that share the agents."""
    rng, seeds = bench.rng, [1, 2, 3]
    with contextlib.closing(Cluster(bench, rng.randint(2, 4), "agent")) as cluster:
        clients = [
            submit(bench, f"out-{seed}", "--seed", seed, "--agents", rng.randint(1, 2))
            for seed in seeds
        ]
        list(cluster.disturb(clients, []))
        for seed, client in zip(seeds, clients, strict=True):
            if bench.has_result(client, f"out-{seed}"):
                expected = bench.digest("run", "s.toml", "--seed", seed)
                same(f"the digest of seed {seed}", bench.stored_digest(f"out-{seed}"), expected)


def relays(bench: Bench) -> None:
    """A run on agents behind relays, which take the faults."""
    rng, expected = bench.rng, bench.digest("run", "s.toml")
    relay = ["relay", "--socket", "{place}.sock"]
    with contextlib.closing(Cluster(bench, rng.randint(1, 2), *relay)) as cluster:
        sockets = [f"{place}.sock" for place in range(len(cluster.hosts))] * rng.randint(1, 3)
        for socket in sockets:
            bench.start("agents", "agent", "--socket", socket)
        client = submit(bench, "out", "--agents", len(sockets))
        list(cluster.disturb([client], []))
        if bench.has_result(client, "out"):
            same("the digest", bench.stored_digest("out"), expected)


def workers(bench: Bench) -> None:
    """A sweep on workers."""
    bench.write_sweep(seeds=12)
    bench.must("sweep", "sweep.toml", "--out", "here")
    rng = bench.rng
    worker = ["worker", "--jobs", rng.randint(1, 2)]
    with contextlib.closing(Cluster(bench, rng.randint(1, 3), *worker)) as cluster:
        sweep = ["sweep", "sweep.toml", "--out", "there", "--controller", bench.url]
        client = bench.start("client", *sweep)
        wait_for("the sweep to begin", (bench.folder / "there/sweep.json").exists)
        list(cluster.disturb([client], []))
        if client.wait(PATIENCE):
            # The documented end of a run that loses four workers. Resuming plays it again.
            if "it lost 4 workers" not in bench.log("client"):
                raise Failure(f"the sweep failed: {bench.log('client')[-400:]}")
            bench.must(*sweep)
    same("the workers' sweep", bench.sweep_digests("there"), bench.sweep_digests("here"))


def local_agents(bench: Bench) -> None:
    """`run --agents`, which replaces its own agents."""
    rng, expected = bench.rng, bench.digest("run", "s.toml")
    flags = ["--agents", rng.randint(1, 4), "--agent-timeout=1s", "--speed=4", "--out=out", "-v"]
    client = bench.start("client", "run", "s.toml", *flags)
    wait_for("the run to begin", lambda: "started" in bench.log("client") or client.poll())
    for _ in range(MOST_FAULTS):
        time.sleep(rng.uniform(0.05, 0.3))
        if client.poll() is not None:
            break
        with contextlib.suppress(OSError, IndexError):
            own = Path(f"/proc/{client.pid}/task/{client.pid}/children").read_text().split()
            how = rng.choice([SIGKILL] * 4 + [SIGTERM, SIGSTOP])
            os.kill(int(rng.choice(own)), how)
            bench.note(f"{how.name} to a local agent")
    # One that is frozen before it has joined holds the run up for --agent-wait, and fails it.
    if client.wait(PATIENCE) and "did not connect" in bench.log("client"):
        bench.tally["runs given up for a frozen replacement"] += 1
    elif bench.has_result(client, "client"):
        same("the digest", bench.stored_digest("out"), expected)


def local_sweep(bench: Bench) -> None:
    """A sweep that is ended and resumed over and over."""

    def kept() -> set[str]:
        journals = (bench.folder / "killed/journal").glob("*.jsonl")
        return {line for path in journals for line in path.read_text().split("\n")[:-1]}

    bench.write_sweep(seeds=12)
    rng, began = bench.rng, time.time()
    bench.must("sweep", "sweep.toml", "--out", "whole")
    span = time.time() - began
    for _ in range(MOST_FAULTS // 2):
        before, process = kept(), bench.start("client", "sweep", "sweep.toml", "--out", "killed")
        time.sleep(rng.uniform(0, span / 3))
        if process.poll() is None:
            how, send = rng.choice([SIGKILL] * 3 + [SIGTERM]), rng.choice([os.kill, os.killpg])
            send(process.pid, how)
            bench.note(f"{how.name} to a sweep")
        process.wait(PATIENCE)
        same("the runs that a kill lost", before - kept(), set())
    bench.must("sweep", "sweep.toml", "--out", "killed")
    same("the resumed sweep", bench.sweep_digests("killed"), bench.sweep_digests("whole"))


# Trials take their turns, so that any six in a row cover every kind.
TRIALS = [one_run, side_by_side, workers, local_agents, local_sweep, relays]


def play(count: int = 20, seed: int = 1, first: int = 0) -> Counter[str]:
    """Carries out `count` trials, prints each failure, and counts what happened."""
    tally = Counter({"trials": count, "failures": 0, "faults": 0})
    for index in range(first, first + count):
        rng, trial = Random(f"{seed}-{index}"), TRIALS[index % len(TRIALS)]
        with tempfile.TemporaryDirectory() as folder:
            try:
                with contextlib.closing(Bench(Path(folder), rng, tally)) as bench:
                    trial(bench)
            except (Failure, TimeoutError, subprocess.TimeoutExpired) as fault:
                tally["failures"] += 1
                home = shutil.copytree(
                    folder, f"failures/faults-{seed}-{index}", dirs_exist_ok=True
                )
                print(f"{home}: {trial.__name__}: {str(fault).strip()}", flush=True)
    return tally


if __name__ == "__main__":
    counts = play(*map(int, sys.argv[1:]))
    print(", ".join(f"{number} {what}" for what, number in counts.items()))
    sys.exit(counts["failures"] > 0)
