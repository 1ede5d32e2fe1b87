"""ants-1024 with its agents on three hosts, which are network namespaces, and links that fail."""

import secrets
from contextlib import ExitStack
from functools import partial

import pytest
import support
from support.cluster import Cluster, background, wait_for
from support.network import CONTROLLER_IP, Network

HOSTS = ["north", "south", "west"]
SCENARIO = ["ants-1024", "--set", "duration=1.2s", "--set", "traffic.start=0.1s"]
URL = f"http://{CONTROLLER_IP}:7460"


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.setenv("FORMICARY_TOKEN", secrets.token_hex(24))
    with ExitStack() as undo:
        network = Network(undo, HOSTS)
        serve = [
            "serve",
            f"--listen={CONTROLLER_IP}:7460",
            "--state",
            tmp_path,
            "--agent-timeout=4s",
        ]
        server = undo.enter_context(background(*network.formicary_on("controller"), *serve))
        assert URL in server.stdout.readline()
        for host in HOSTS:
            agent = ["agent", "--controller", URL, "--name", host]
            undo.enter_context(background(*network.formicary_on(host), *agent))
        yield network


def test_a_partition_and_a_heal_change_nothing(network, tmp_path):
    cluster = Cluster(URL, partial(support.execute, *network.formicary_on("controller")))

    def nodes():
        return {name: agent["nodes"] for name, agent in cluster.agents().items()}

    number = cluster.submit(*SCENARIO, "--agents", len(HOSTS), "--paused")
    cluster.await_state(number, "paused")
    cluster("step", "0.3s")
    assert sorted(nodes().values()) == [341, 341, 342]

    network.cut_off("west")
    cluster("step", "0.3s")
    assert nodes()["north"] + nodes()["south"] == 1024
    network.heal("west")
    wait_for("west to dial again", lambda: nodes().get("west") == 0)

    # The host that came back is used again: it hosts every node for the rest of the run.
    network.cut_off("north")
    network.cut_off("south")
    cluster("step", "0.3s")
    assert nodes()["west"] == 1024
    cluster("resume")

    result, embedded = cluster.fetch(number, tmp_path / "result"), support.run(*SCENARIO)
    assert cluster.run(number)["agents_lost"] == 3
    assert result["sent"] > 0 and result["digest"] == embedded["digest"]
