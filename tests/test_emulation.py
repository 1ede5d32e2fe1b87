"""Real programs on TUN and TAP devices. Needs root, iproute2, iputils-ping, iperf3 and babeld.

Nothing here depends on the host keeping up: the tests wait for what they expect, and judge speed
by the run's own clock.
"""

import contextlib
import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
import uuid

import pytest
import support

CHAIN = support.ROOT / "examples/ping/chain.toml"
MESH = support.ROOT / "examples/babel/mesh.toml"
FAR_END = "10.0.0.5"
PATIENCE = 120


def until(what, holds):
    deadline = time.monotonic() + PATIENCE
    while not (value := holds()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.1)
    return value


class Lab:
    """Processes and namespaces that last as long as one test."""

    def __init__(self, folder, cleanup):
        self.folder, self.cleanup = folder, cleanup
        self.prefix = f"test-{uuid.uuid4().hex[:8]}-"
        self.out, self.log = folder / "result", folder / "log"
        cleanup.callback(self.remove_namespaces)

    def namespaces(self):
        return re.findall(rf"^{self.prefix}\S+", support.execute("ip", "netns", "list"), re.M)

    def remove_namespaces(self):
        for namespace in self.namespaces():
            support.execute("ip", "netns", "delete", namespace)

    def spawn(self, *command, **options):
        process = subprocess.Popen([str(word) for word in command], text=True, **options)
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.kill)
        return process

    def scenario(self, example, changes_at):
        """A copy of an example, with its changes at another time."""
        path = self.folder / example.name
        path.write_text(example.read_text().replace('"30s"', f'"{changes_at}s"'))
        return path

    def start(self, scenario, *flags):
        with self.log.open("w") as log:
            command = ["run", scenario, "--netns", self.prefix, "--out", self.out, *flags]
            self.run = self.spawn(support.binary(), *command, stdout=log, stderr=log)
        until("it is ready", lambda: "ready" in self.log.read_text() or self.run.poll() is not None)
        assert self.run.poll() is None, self.log.read_text()

    def finish(self):
        self.run.send_signal(signal.SIGINT)
        assert self.run.wait(PATIENCE) == 130, self.log.read_text()
        assert self.namespaces() == []
        return json.loads((self.out / "result.json").read_text())

    def on(self, node):
        return ["ip", "netns", "exec", f"{self.prefix}{node}"]

    def output(self, node, *command):
        words = [*self.on(node), *map(str, command)]
        done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE)
        return done.stdout + done.stderr

    def ping(self, address, *flags):
        return self.output(0, support.tool("ping", "iputils-ping"), "-n", *flags, address)

    def answer(self, address):
        """The first reply to a ping from node 0."""
        reply = re.compile(r"^64 bytes from .*", re.M)
        return until("a reply", lambda: reply.search(self.ping(address, "-c1", "-W2"))).group()

    def packets(self):
        """The fate of each packet, from a replay."""
        return list(csv.DictReader(support.formicary("inspect", "packets", self.out).splitlines()))

    def path(self, packet):
        journey = support.formicary("inspect", "packet", self.out, "--id", packet["packet"])
        return [
            row["node"]
            for row in csv.DictReader(journey.splitlines())
            if row["event"] == "received"
        ]


@pytest.fixture
def lab(tmp_path):
    support.tool("ip", "iproute2")
    if os.geteuid() != 0:
        raise support.Missing("root is missing; these tests make network namespaces and devices")
    with contextlib.ExitStack() as cleanup:
        yield Lab(tmp_path, cleanup)


def without_privileges(*arguments):
    command = [support.tool("setpriv", "util-linux"), "--bounding-set=-all", support.binary()]
    return subprocess.run([*command, *arguments], capture_output=True, text=True, timeout=PATIENCE)


def assert_replays(lab, live):
    done = without_privileges("run", lab.out, "--json", "--out", lab.folder / "replay")
    assert done.returncode == 0, done.stderr
    replay = json.loads(done.stdout)
    assert live["delivered"] > 0 and replay["speed"] is None
    for field in ("digest", "sent", "delivered", "in_flight", "delay_mean_s", "duration_s"):
        assert replay[field] == live[field], field


@pytest.mark.parametrize("protocol", ["aodv", "anthocnet"])
def test_tcp_crosses_four_hops_at_a_plausible_rate(lab, protocol):
    iperf = support.tool("iperf3", "iperf3")
    lab.start(lab.scenario(CHAIN, 3000), "--protocol", protocol)
    lab.spawn(*lab.on(4), iperf, "--server", "--one-off", stdout=subprocess.DEVNULL)
    until("iperf3 listens", lambda: ":5201" in lab.output(4, "ss", "-ltn"))
    lab.answer(FAR_END)
    # The small window keeps the sender from counting what is still in its own buffer.
    report = json.loads(
        lab.output(0, iperf, "-c", FAR_END, "-n", "300K", "-l", "8K", "-w", "8K", "-J")
    )
    assert report["end"]["sum_received"]["bytes"] > 250_000
    result = lab.finish()
    assert result["hops_mean"] == 4

    rows = list(csv.DictReader((lab.out / "outside.csv").read_text().splitlines()[1:]))
    segments = [
        (float(fate["ended_s"]), int(row["bytes"]))
        for fate, row in zip(
            lab.packets(), sorted(rows, key=lambda row: int(row["time_ns"])), strict=False
        )
        if fate["fate"] == "delivered" and int(row["bytes"]) > 1000
    ]
    best_second = max(sum(n for t, n in segments if 0 <= t - start < 1) for start, _ in segments)
    # At most one of the first three hops carries a frame at a time, so 2 Mbit/s leaves a third.
    assert 150e3 < best_second * 8 < 2e6 / 3


@pytest.mark.parametrize("protocol", ["aodv", "anthocnet"])
def test_ping_recovers_through_the_spare_relay_and_replays(lab, protocol):
    failure = 5
    lab.start(lab.scenario(CHAIN, failure), "--protocol", protocol)
    began = time.monotonic()
    assert "bytes from" in lab.ping(FAR_END, "-i0.2", f"-w{failure + 2}")
    assert time.monotonic() - began > failure
    replies = lab.ping(FAR_END, "-i0.2", "-c5", f"-w{PATIENCE - 10}")
    # Four hops each way take at least this long on the air, whatever the host does.
    assert float(re.search(r"min/avg/max/mdev = ([\d.]+)", replies).group(1)) > 5
    result = lab.finish()

    requests = [p for p in lab.packets() if p["src"] == "0" and p["fate"] == "delivered"]
    assert lab.path(requests[0]) == ["1", "2", "3", "4"]
    assert lab.path(requests[-1]) == ["1", "5", "3", "4"]
    assert_replays(lab, result)


ECHO = """
import socket
s = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
s.bind(("", 7))
for _ in range(100):
    s.sendto(*s.recvfrom(65535))
"""
ASK = f"""
import os, socket
s = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
s.settimeout(60)
for size in (0, 1, 972, 973, 2500):
    sent = os.urandom(size)
    s.sendto(sent, ("{FAR_END}", 7))
    print(s.recv(65535) == sent)
"""


def test_bytes_arrive_unchanged_and_what_cannot_go_is_answered(lab):
    lab.start(
        lab.scenario(CHAIN, 3000),
        "--protocol",
        "oracle",
        "--set",
        "emulation.mtu=1000",
        "radio.mac=ideal",
    )
    lab.spawn(*lab.on(4), sys.executable, "-c", ECHO)
    until("the echo listens", lambda: ":7 " in lab.output(4, "ss", "-lun"))
    assert lab.output(0, sys.executable, "-c", ASK).split() == ["True"] * 5
    assert "Destination Host Unreachable" in lab.ping("10.0.0.7", "-c1", "-W60")
    lab.output(0, "ip", "link", "set", "radio0", "mtu", 1500)
    assert "mtu = 1000" in lab.ping(FAR_END, "-c1", "-W60", "-s1200", "-Mdo")
    result = lab.finish()
    # The last two datagrams go as two and as three fragments.
    assert result["sent"] == result["delivered"] == 2 * (3 + 2 + 3)
    assert result["refused"]["unknown_address"] == result["refused"]["too_long"] == 1


STEADY = f"""
import socket, time
s = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
for _ in range(200):
    s.sendto(bytes(50), ("{FAR_END}", 9))
    time.sleep(0.02)
"""


def send_through_a_stall(lab, process):
    """200 packets, of which twice what a radio's queue holds come while `process` is stopped."""
    sender = lab.spawn(*lab.on(0), sys.executable, "-c", STEADY)
    time.sleep(0.5)
    process.send_signal(signal.SIGSTOP)
    time.sleep(2.5)
    process.send_signal(signal.SIGCONT)
    assert sender.wait(PATIENCE) == 0
    lab.answer(FAR_END)


def test_lag_is_measured_and_loses_nothing(lab):
    lab.start(lab.scenario(CHAIN, 3000), "--protocol", "oracle", "--set", "radio.mac=ideal")
    send_through_a_stall(lab, lab.run)
    result = lab.finish()
    assert result["lag_max_s"] > 2.4
    assert result["delivered"] > 200 and result["dropped"] == {}


def test_babeld_finds_three_hops_and_another_way_after_a_move(lab):
    babeld = support.tool("babeld", "babeld")
    lab.start(lab.scenario(MESH, 15))
    for node in range(5):
        files = ["-c", "/dev/null", "-I", "", "-S", lab.folder / f"babel-{node}"]
        lab.spawn(*lab.on(node), babeld, *files, "-w", "-h", 0.5, "radio0")

    def relay_is(address):
        return f"via {address} " in lab.output(1, "ip", "route", "show", "10.0.0.4")

    for relay in ("10.0.0.3", "10.0.0.5"):
        until(f"node 1 routes through {relay}", lambda relay=relay: relay_is(relay))
        # Two routers on the way back have each taken one from the TTL.
        assert "ttl=62" in lab.answer("10.0.0.4")
    result = lab.finish()
    assert (result["protocol"], result["hops_mean"], result["control_frames"]) == ("bridge", 1, 0)
    assert_replays(lab, result)


def test_agents_hold_the_devices_of_a_cluster_run(lab):
    program = support.binary()
    serve = [program, "serve", "--listen", "127.0.0.1:0", "--state", lab.folder / "state"]
    url = lab.spawn(*serve, stdout=subprocess.PIPE).stdout.readline().split()[-1]
    agents = []
    for node in (0, 4):
        namespace = f"{lab.prefix}{node}"
        support.execute("ip", "netns", "add", namespace)
        agents.append(
            lab.spawn(program, "agent", "--controller", url, "--device", node, "--netns", namespace)
        )
    flags = ["--controller", url, "--agents", 2, "--out", lab.out, "--json"]
    settings = ["--protocol", "oracle", "--set", "radio.mac=ideal", "duration=12s"]
    run = lab.spawn(program, "run", CHAIN, *flags, *settings, stdout=subprocess.PIPE)
    lab.answer(FAR_END)
    send_through_a_stall(lab, agents[0])
    result = json.loads(run.communicate(timeout=PATIENCE)[0])
    assert result["agents"] == 2 and result["lag_max_s"] > 2.4
    assert result["delivered"] > 200 and result["dropped"] == {}
    until("the device is gone", lambda: "radio0" not in lab.output(0, "ip", "link"))
    assert_replays(lab, result)


def test_a_missing_permission_is_named(lab):
    def error_without(capability):
        command = ["setpriv", f"--bounding-set=-{capability}", support.binary(), "run", CHAIN]
        flags = ["--netns", lab.prefix, "--out", lab.out]
        done = subprocess.run([*command, *flags], capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 1 and lab.namespaces() == [] and not lab.out.exists()
        return done.stderr

    assert "needs CAP_SYS_ADMIN" in error_without("sys_admin")
    assert "needs CAP_NET_ADMIN" in error_without("net_admin")
