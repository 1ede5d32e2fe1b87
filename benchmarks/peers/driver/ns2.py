"""Runs ns2.tcl and reads its trace."""

import math
import re
from collections import Counter
from pathlib import Path

from .case import TX_DBM, Case, Options, PeerError
from .process import Arrival, Outcome, program, timed

SCRIPT = Path(__file__).resolve().with_name("ns2.tcl")


def run(case: Case, options: Options, scratch: Path) -> Outcome:
    trace = scratch / "trace"
    trace.touch()
    files = [case.moves, case.write_flows(scratch), trace if options.trace else "-"]
    world = [case.nodes, *map(math.ceil, case.area_m), case.duration_s, options.seed]
    watts = [10 ** (dbm / 10) / 1000 for dbm in (TX_DBM, case.decode_dbm, case.sense_dbm)]
    rts = "on" if options.rts else "off"
    arguments = [*files, options.protocol, *world, *watts, rts, options.tcp_window]
    output, cost = timed([program("ns", "ns2"), SCRIPT, *arguments], scratch)
    if "finished" not in output:
        raise PeerError(f"ns-2 stopped early\n{output[-2000:]}")

    flow_of = {sender: i for i, sender in enumerate(re.findall(r"^flow (\S+)$", output, re.M))}
    read_arrival = tcp_arrival if options.tcp_window else udp_arrival
    arrivals = []
    sent: Counter[str] = Counter()
    with open(trace) as lines:
        for fields in map(str.split, lines):
            if fields[3] == "AGT":
                arrivals.append(read_arrival(fields, flow_of))
            else:
                sent[fields[6]] += 1
    frames = {
        "control_frames": sent["AODV"] + sent["message"] + sent["DSR"],
        "data_frames": sent["cbr"] + sent["tcp"],
        "arp_frames": sent["ARP"],
    }
    if options.tcp_window:
        frames["tcp_ack_frames"] = sent["ack"]
    return Outcome(arrivals, frames, cost)


def udp_arrival(fields: list[str], flow_of: dict[str, int]) -> Arrival:
    """The line ends in `[src:port dst:port ttl next] [seq] hops optimal`."""
    seq = int(fields[-3][1:-1])
    return Arrival(flow_of[fields[-7][1:]], seq, float(fields[1]), int(fields[-2]))


def tcp_arrival(fields: list[str], flow_of: dict[str, int]) -> Arrival:
    """The line ends in `[src:port dst:port ttl next] [seq ack] hops optimal`; the SYN is 0."""
    seq = int(fields[-4][1:]) - 1
    return Arrival(flow_of[fields[-8][1:]], seq, float(fields[1]), int(fields[-2]))
