"""Builds ns3.cc, runs it and reads its output."""

import hashlib
import os
import subprocess
from pathlib import Path
from typing import NamedTuple

from .case import TX_DBM, Case, Options, PeerError
from .process import Arrival, Outcome, program, timed

SOURCE = Path(__file__).resolve().with_name("ns3.cc")
BUILD_FOLDER = SOURCE.parents[3] / "target/peers"
MODULES = "aodv dsdv olsr internet wifi propagation mobility network core".split()
PACKAGES = "g++ libns3-dev libgsl-dev libsqlite3-dev"


class Phy(NamedTuple):
    """The width in MHz, and ns-3's modes for unicast and broadcast, named as ns3.cc's flags."""

    standard: str
    width: int
    data: str
    basic: str


OFDM_MBPS = (6, 9, 12, 18, 24, 36, 48, 54)
PHYS = {
    "b2": Phy("b", 22, "DsssRate2Mbps", "DsssRate1Mbps"),
    **{f"a{r}": Phy("a", 20, f"OfdmRate{r}Mbps", "OfdmRate6Mbps") for r in OFDM_MBPS},
    **{f"g{r}": Phy("g", 20, f"ErpOfdmRate{r}Mbps", "ErpOfdmRate6Mbps") for r in OFDM_MBPS},
    "p6": Phy("p", 10, "OfdmRate6MbpsBW10MHz", "OfdmRate6MbpsBW10MHz"),
}

# NewReno as ns-2 has it.
TCP = {
    "ns3::TcpL4Protocol::SocketType": "ns3::TcpNewReno",
    "ns3::TcpL4Protocol::RecoveryType": "ns3::TcpClassicRecovery",
    "ns3::TcpSocketBase::Sack": "false",
    "ns3::TcpSocketBase::Timestamp": "false",
    "ns3::TcpSocketBase::MinRto": "200ms",
    "ns3::TcpSocket::InitialCwnd": 2,
    "ns3::TcpSocket::DelAckCount": 1,
    "ns3::TcpSocket::ConnCount": 30,  # never give up
    "ns3::TcpSocket::DataRetries": 1000,
}


def run(case: Case, options: Options, scratch: Path) -> Outcome:
    settings = flags(case, options) | {"flows": case.write_flows(scratch)}
    output, cost = timed([build(), *(f"--{k}={v}" for k, v in settings.items())], scratch)
    arrivals, frames = [], {}
    for word, *rest in map(str.split, output.splitlines()):
        if word == "rx":
            arrivals.append(Arrival(int(rest[0]), int(rest[1]), float(rest[2]), int(rest[3])))
        else:
            frames[word] = int(rest[0])
    if frames.pop("sent") != sum(flow.packets for flow in case.flows) and not options.tcp_window:
        raise PeerError("ns-3 did not send every scheduled packet")
    return Outcome(arrivals, frames, cost)


def flags(case: Case, options: Options) -> dict[str, object]:
    settings: dict[str, object] = {
        "moves": case.moves,
        "protocol": options.protocol,
        "nodes": case.nodes,
        "duration": case.duration_s,
        "tx": TX_DBM,
        "decode": case.decode_dbm,
        "sense": case.sense_dbm,
        **PHYS[options.phy]._asdict(),
        "rts": int(options.rts),
        "window": options.tcp_window,
        "RngRun": options.seed,
        "ns3::aodv::RoutingProtocol::EnableHello": str(options.hello).lower(),
    }
    if not options.stock:
        # As in ns-2: no age limit in the queue, 10 dB to win a collision, and a limit on RTS.
        settings["ns3::WifiMacQueue::MaxDelay"] = "24h"
        settings["ns3::ThresholdPreambleDetectionModel::Threshold"] = 10
        settings["limit-rts"] = int(options.rts)
    if options.tcp_window:
        settings.update(TCP)
    return settings


def build(source: Path = SOURCE) -> Path:
    """The compiled driver, which is kept until its source changes."""
    binary = BUILD_FOLDER / f"ns3-{hashlib.sha256(source.read_bytes()).hexdigest()[:16]}"
    if binary.exists():
        return binary
    compiler = program("g++", PACKAGES)
    BUILD_FOLDER.mkdir(parents=True, exist_ok=True)
    draft = binary.with_suffix(f".{os.getpid()}")
    libraries = [f"-lns3-{module}" for module in MODULES]
    command = [compiler, "-std=c++17", "-O2", str(source), "-o", str(draft), *libraries]
    built = subprocess.run(command, capture_output=True, text=True, check=False)
    if built.returncode:
        raise PeerError(
            f"cannot build the driver, which needs ns-3.37; run `apt-get install {PACKAGES}`\n"
            + built.stderr[:2000]
        )
    return draft.rename(binary)
