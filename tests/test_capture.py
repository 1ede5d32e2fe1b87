"""tshark decodes what `run --pcap` writes."""

import json
from collections import Counter

import pytest
from support import execute, formicary, tool

REQUEST, REPLY, ERROR = "1", "2", "3"
RTS, CTS, ACK, DATA = "0x001b", "0x001c", "0x001d", "0x0020"
GOOD = "1"
FIELDS = (
    "wlan.fc.type_subtype wlan.fc.retry wlan.ta wlan.ra ip.src ip.dst ip.ttl ip.checksum.status "
    "udp.dstport udp.length udp.checksum.status aodv.type aodv.hopcount aodv.orig_ip "
    "ip.proto olsr.message_type olsr.link_type dsr.option.type dsr.option.rreq.address "
    "dsr.option.srcrt.segsleft _ws.malformed _ws.expert.severity"
).split()
WARNING_SEVERITY = 0x600000


def capture(folder, *args):
    """The result of 30 s of strip-50, and tshark's reading of each of its frames."""
    command = ("run", "strip-50", "--set", "duration=30", *args, "--pcap", "--json")
    result = json.loads(formicary(*command, "--out", folder))
    table = execute(
        *(tool("tshark", "tshark"), "-n", "-r", folder / "capture.pcap", "-T", "fields"),
        *("-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE"),
        *(f"-e{field}" for field in FIELDS),
    )
    return result, [dict(zip(FIELDS, row.split("\t"), strict=True)) for row in table.splitlines()]


def assert_well_formed(result, frames):
    assert len(frames) == result["frames"] > 0
    for frame in frames:
        assert not frame["_ws.malformed"], frame
        severities = frame["_ws.expert.severity"].split(",")
        assert all(int(severity or 0) < WARNING_SEVERITY for severity in severities), frame
        if frame["wlan.fc.type_subtype"] == DATA:
            assert frame["ip.checksum.status"] == GOOD, frame
            assert frame["udp.checksum.status"] == GOOD or is_dsr_message(frame), frame


def is_dsr_message(frame):
    return frame["ip.proto"] == "48" and not frame["udp.dstport"]


def address_of(mac):
    return ".".join(map(str, bytes.fromhex(mac.replace(":", ""))[2:]))


def first_attempts(frames, port):
    return [f for f in frames if f["udp.dstport"] == port and f["wlan.fc.retry"] in ("0", "False")]


@pytest.fixture(scope="module")
def aodv(tmp_path_factory):
    return capture(tmp_path_factory.mktemp("aodv"), "--set", "radio.rts_threshold=100")


def test_nothing_is_malformed_and_every_checksum_is_right(aodv):
    assert_well_formed(*aodv)


def test_every_kind_of_802_11_frame_is_decoded(aodv):
    assert {frame["wlan.fc.type_subtype"] for frame in aodv[1]} == {RTS, CTS, ACK, DATA}


def test_each_control_frame_is_an_aodv_request_reply_or_error(aodv):
    result, frames = aodv
    types = Counter(frame["aodv.type"] for frame in first_attempts(frames, "654"))
    assert set(types) == {REQUEST, REPLY, ERROR}
    assert types.total() == result["control_frames"]


def test_a_request_names_its_sender_as_origin_on_its_first_hop_only(aodv):
    requests = [frame for frame in aodv[1] if frame["aodv.type"] == REQUEST]
    assert {frame["aodv.hopcount"] == "0" for frame in requests} == {True, False}
    for frame in requests:
        assert (frame["aodv.orig_ip"] == frame["ip.src"]) == (frame["aodv.hopcount"] == "0")
        assert (frame["wlan.ra"], frame["ip.dst"]) == ("ff:ff:ff:ff:ff:ff", "255.255.255.255")


def test_data_keeps_its_source_and_loses_ttl_from_hop_to_hop(aodv):
    data = first_attempts(aodv[1], "9")
    assert {"255", "254", "253"} <= {frame["ip.ttl"] for frame in data}
    for frame in data:
        assert frame["udp.length"] == str(8 + 64)
        if frame["ip.ttl"] == "255":
            assert address_of(frame["wlan.ta"]) == frame["ip.src"]


def test_olsr_packets_hold_hellos_and_bundled_tcs(tmp_path):
    result, frames = capture(tmp_path, "--protocol", "olsr")
    assert_well_formed(result, frames)
    packets = first_attempts(frames, "698")
    assert len(packets) == result["control_frames"]
    bundles = [packet["olsr.message_type"].split(",") for packet in packets]
    assert {kind for bundle in bundles for kind in bundle} == {"1", "2"}
    assert bundles.count(["1"]) == result["hello_frames"]
    assert max(map(len, bundles)) > 2
    # Heard, lost, symmetric, and MPR.
    codes = {code for packet in packets for code in packet["olsr.link_type"].split(",")}
    assert codes - {""} == {"1", "3", "6", "10"}


def test_dsr_is_ip_protocol_48_with_end_to_end_addresses(tmp_path):
    result, frames = capture(tmp_path, "--protocol", "dsr", "--set", "traffic.start_window=5")
    assert_well_formed(result, frames)
    messages = [frame for frame in first_attempts(frames, "") if is_dsr_message(frame)]
    assert len(messages) == result["control_frames"]
    options = {kind for message in messages for kind in message["dsr.option.type"].split(",")}
    assert options == {REQUEST, REPLY, ERROR, "96"}
    for request in (message for message in messages if message["ip.dst"] == "255.255.255.255"):
        is_first_hop = address_of(request["wlan.ta"]) == request["ip.src"]
        assert is_first_hop == (not request["dsr.option.rreq.address"]), request
    data = first_attempts(frames, "9")
    assert {frame["ip.proto"] for frame in data} == {"17", "48"}
    for frame in data:
        assert frame["udp.length"] == str(8 + 64)
        is_last_hop = address_of(frame["wlan.ra"]) == frame["ip.dst"]
        assert is_last_hop == (frame["dsr.option.srcrt.segsleft"] in ("", "0")), frame


@pytest.mark.parametrize("protocol", ["termite", "greedy", "hsls", "dsdv", "gpsr"])
def test_other_protocols_on_the_ideal_mac_are_well_formed(tmp_path, protocol):
    assert_well_formed(*capture(tmp_path, "--protocol", protocol, "--set", "radio.mac=ideal"))
