"""The example protocols run beside the built-in ones, and repeat their digests.

Needs the PyPI packages grpcio and grpcio-tools, and the Rust example beside the program under test
(`cargo build --release --workspace`).
"""

import csv
import importlib.util
import re
import shutil
import subprocess
import sys

import pytest
import support

PYTHON = support.ROOT / "examples/python"
SMALL = [
    "demo",
    "--set",
    "duration=10s",
    "nodes.count=12",
    "nodes.area=[600,400]",
    "traffic.flows=2",
]


@pytest.fixture(autouse=True)
def grpc():
    if not importlib.util.find_spec("grpc_tools"):
        raise support.Missing(f"grpcio-tools is missing; pip install -r {PYTHON}/requirements.txt")


def gradient():
    path = support.binary().with_name("gradient")
    if not path.is_file():
        raise support.Missing(f"{path} is missing; build with `--workspace`")
    return path


def gossip(script=PYTHON / "gossip.py"):
    return ["--external", f"gossip={sys.executable} {script}"]


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """The Python example, outside the repository."""
    monkeypatch.setenv("FORMICARY_PROTO", str(support.ROOT / "proto"))
    shutil.copy(PYTHON / "host.py", tmp_path)
    return shutil.copy(PYTHON / "gossip.py", tmp_path)


def rewrite(path, old, new):
    with open(path) as file:
        text = file.read()
    assert old in text
    with open(path, "w") as file:
        file.write(text.replace(old, new))


def test_both_examples_appear_in_a_comparison_and_repeat(tmp_path):
    def compare(name):
        flags = ["--protocols", "aodv,gradient,gossip", "--seeds", 2, "--out", tmp_path / name]
        summary = support.execute(gradient(), "compare", *SMALL, *flags, *gossip())
        assert all(protocol in summary for protocol in ("aodv", "gradient", "gossip"))
        rows = csv.DictReader((tmp_path / name / "runs.csv").read_text().splitlines())
        return {(row["protocol"], row["seed"]): row for row in rows}

    first, second = compare("first"), compare("second")
    assert len({row["digest"] for row in first.values()}) == 6
    for (protocol, seed), row in first.items():
        assert row["digest"] == second[protocol, seed]["digest"]
        assert row["sent"] == first["aodv", seed]["sent"]
        assert float(row["delivery_ratio"]) > 0.5


def test_the_python_agent_gives_one_digest_however_the_nodes_are_split():
    restart = 'events=[{at=6,node=3,action="down"},{at=7,node=3,action="up"}]'
    one, three = (
        support.run(*SMALL, restart, "--protocol", "gossip", *gossip(), *agents)
        for agents in ([], ["--agents", 3])
    )
    assert (one["agents"], three["agents"]) == (1, 3)
    assert one["digest"] == three["digest"]


def test_parameters_reach_the_python_agent():
    timid, eager = (
        support.run(*SMALL, f"protocol.gossip.probability={p}", "--protocol", "gossip", *gossip())
        for p in (0, 1)
    )
    assert timid["data_frames"] < eager["data_frames"]


@pytest.mark.parametrize(
    "body",
    [
        "for to in (1, 2): self.forward(packet, to)",
        "kept = self.copy(packet); self.forward(packet, 1); "
        "self.after(0.01, lambda: self.forward(kept, 2))",
    ],
)
def test_a_packet_can_be_forwarded_to_two_neighbours(copy, tmp_path, body):
    with open(copy, "w") as file:
        file.write(f"""
from host import Node, serve
class Fork(Node):
    def on_packet(self, packet):
        if self.id == 3: return self.deliver(packet)
        if self.id != 0: return self.forward(packet, 3)
        {body}
serve("gossip", Fork)
""")
    (tmp_path / "diamond.toml").write_text("""
        duration = 5
        nodes = { placement = "listed", positions = [[0, 0], [200, 50], [200, -50], [400, 0]] }
        radio.mac = "ideal"
        traffic.listed = [{ source = 0, destination = 3, max_packets = 10 }]
    """)
    result = support.run(tmp_path / "diamond.toml", "--protocol", "gossip", *gossip(copy))
    assert (result["delivered"], result["data_frames"]) == (10, 40)


def test_an_exception_names_the_node_and_the_line(copy, tmp_path):
    rewrite(copy, "self.deliver(packet)", "1 / 0")
    flags = ["--protocol", "gossip", "--out", tmp_path / "out", *gossip(copy)]
    done = subprocess.run([support.binary(), "run", *SMALL, *flags], capture_output=True, text=True)
    assert done.returncode == 1
    assert re.search(r"at node \d+.*gossip.py\", line \d+.*ZeroDivisionError", done.stderr, re.S)


def test_a_comparison_does_not_resume_from_the_runs_of_older_code(copy, tmp_path):
    command = ["compare", *SMALL, "--protocols", "gossip", "--seeds", 1, *gossip(copy)]
    for probability, folders in (("0.8", 1), ("0.8", 1), ("0.5", 2)):
        rewrite(copy, "0.8", probability)
        support.execute(support.binary(), *command, cwd=tmp_path)
        assert len(list((tmp_path / "results").iterdir())) == folders


def test_the_tutorial_builds_the_example_and_ends_in_a_plot(tmp_path):
    tutorial = (support.ROOT / "docs/tutorial-protocol.md").read_text()
    code = "\n".join(re.findall(r"```python\n(.*?)```", tutorial, re.S))
    assert code.split() == (PYTHON / "gossip.py").read_text().split()

    (sweep,) = re.findall(r"```toml\n(.*?)```", tutorial, re.S)
    assert sweep in (PYTHON / "sweep.toml").read_text()
    (tmp_path / "load.toml").write_text(sweep.replace('"20s"', '"4s"'))
    support.formicary(
        "sweep", tmp_path / "load.toml", "--seeds", 1, "--out", tmp_path / "out", *gossip()
    )
    (plot,) = set(re.findall(r"plots/\S+\.svg", tutorial))
    assert all(name in (tmp_path / "out" / plot).read_text() for name in ("aodv", "gossip"))
