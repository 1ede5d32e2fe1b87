"""With the defaults of format 2 every protocol works over 802.11."""

import json

import pytest
import support

PLAIN = """\
format = 2
duration = 100
nodes = { count = 50, area = [1500, 300] }
mobility.model = "random-waypoint"
traffic = { flows = 20, rate = 2, size = 64 }
"""


@pytest.fixture(scope="module")
def protocols():
    keys = json.loads(support.formicary("schema"))["properties"]
    return keys["protocol"]["properties"]["name"]["enum"]


def delivery(scenario, protocol):
    return support.run(scenario, "--protocol", protocol)["delivery_ratio"]


def test_every_protocol_delivers_among_50_nodes(protocols, tmp_path):
    scenario = tmp_path / "plain50.toml"
    scenario.write_text(PLAIN)
    ratios = {name: delivery(scenario, name) for name in protocols}
    assert {name: ratio for name, ratio in ratios.items() if ratio < 0.85} == {}
