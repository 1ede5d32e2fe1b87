"""Runs on `formicary serve`, for speed.py: behind relays, and across a slow network."""

import os
import secrets
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import support
from support.cluster import Cluster, background, wait_for
from support.network import CONTROLLER_IP, Network


def own_cpu_s(pid: int) -> float:
    """The CPU time of a process, without its children's."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def quiet_with_token() -> list[object]:
    return ["env", "RUST_LOG=error", f"FORMICARY_TOKEN={secrets.token_hex(24)}"]


def play(cluster: Cluster, scenario: Sequence[object], agents: int, folder: Path) -> Any:
    """The result of a run, which must be the embedded one."""
    result = cluster.fetch(cluster.submit(*scenario, "--agents", agents), folder / "result")
    if result["digest"] != support.run(*scenario)["digest"]:
        raise RuntimeError(f"the digest on {agents} agents is not that of one process")
    return result


def behind_relays(
    scenario: Sequence[object], agents: int, relays: int, folder: Path
) -> tuple[Any, float]:
    """The result, and the CPU seconds that the controller spent on the run."""
    env = quiet_with_token()
    formicary = [*env, support.binary()]
    with ExitStack() as undo:
        serve = ["serve", "--listen=127.0.0.1:0", "--state", folder / "state"]
        server = undo.enter_context(background(*formicary, *serve))
        assert server.stdout is not None
        cluster = Cluster(
            server.stdout.readline().split()[-1], partial(support.execute, *formicary)
        )
        sockets = [folder / f"relay-{number}" for number in range(relays)]
        for socket in sockets:
            relay = ["relay", "--socket", socket, "--controller", cluster.url]
            undo.enter_context(background(*formicary, *relay))
        for number in range(agents):
            agent = [support.sibling("formicary-agent"), "--socket", sockets[number % relays]]
            undo.enter_context(background(*env, *agent, capture=False))
        wait_for("the agents", lambda: len(cluster.agents()) == agents)
        before = own_cpu_s(server.pid)
        result = play(cluster, scenario, agents, folder)
        return result, own_cpu_s(server.pid) - before


def across_a_network(
    scenario: Sequence[object], agents: int, round_trip_us: int, folder: Path
) -> Any:
    """The result with each agent in a network namespace, behind a proxy that delays. Needs root."""
    env, hosts = quiet_with_token(), [f"host{number}" for number in range(agents)]
    direct, delayed = f"{CONTROLLER_IP}:7460", f"{CONTROLLER_IP}:7461"
    with ExitStack() as undo:
        network = Network(undo, hosts)
        formicary = [*env, *network.formicary_on("controller")]
        serve = ["serve", "--listen", direct, "--state", folder / "state"]
        server = undo.enter_context(background(*formicary, *serve))
        assert server.stdout is not None
        cluster = Cluster(
            server.stdout.readline().split()[-1], partial(support.execute, *formicary)
        )
        proxy = [support.sibling("formicary-echo"), "delay", delayed, direct, round_trip_us // 2]
        undo.enter_context(background(*network.on("controller"), *proxy))
        for host in hosts:
            agent = ["agent", "--controller", delayed, "--name", host]
            undo.enter_context(background(*env, *network.formicary_on(host), *agent))
        return play(cluster, scenario, agents, folder)
