"""ants-1024 with its agents on three hosts, which are network namespaces, and links that fail."""

import secrets
from contextlib import ExitStack
from functools import partial

import pytest
import support
from support.cluster import Cluster, background, wait_for

HOSTS = ["north", "south", "west"]
SCENARIO = ["ants-1024", "--set", "duration=1.2s", "--set", "traffic.start=0.1s"]
URL = "http://10.74.60.1:7460"


def ip(*args):
    return support.execute(support.tool("ip", "iproute2"), *args)


class Network:
    """The hosts' links end at a bridge in the controller's namespace, and lead nowhere else."""

    def __init__(self, undo):
        self.prefix = f"formicary-{secrets.token_hex(4)}"
        for host in ["controller", *HOSTS]:
            ip("netns", "add", f"{self.prefix}-{host}")
            undo.callback(ip, "netns", "delete", f"{self.prefix}-{host}")
        self.configure("controller", "link set lo up", "link add switch up type bridge")
        self.configure("controller", "address add 10.74.60.1/24 dev switch")
        for number, host in enumerate(HOSTS, 2):
            far_end = f"peer name cable netns {self.prefix}-{host}"
            self.configure("controller", f"link add name {host} up type veth {far_end}")
            self.configure(host, f"address add 10.74.60.{number}/24 dev cable", "link set cable up")
            self.heal(host)

    def configure(self, host, *commands):
        for command in commands:
            ip("-n", f"{self.prefix}-{host}", *command.split())

    def formicary_on(self, host):
        return ["ip", "netns", "exec", f"{self.prefix}-{host}", support.binary()]

    def cut_off(self, host):
        """Neither end is told: frames simply stop arriving."""
        self.configure("controller", f"link set dev {host} nomaster")

    def heal(self, host):
        self.configure("controller", f"link set dev {host} master switch")


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.setenv("FORMICARY_TOKEN", secrets.token_hex(24))
    with ExitStack() as undo:
        network = Network(undo)
        serve = ["serve", "--listen=10.74.60.1:7460", "--state", tmp_path, "--agent-timeout=4s"]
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
