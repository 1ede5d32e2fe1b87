#!/usr/bin/env python3
"""Run one case in ns-2 or ns-3 and print the result as one JSON object."""

import argparse
import json
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

from driver import figures, ns2, ns3
from driver.case import Case, Options, PeerError

SIMULATORS = {"ns2": ns2.run, "ns3": ns3.run}
# These appear in the result only if they differ from their defaults.
DEFAULTS = {"rts": "off", "phy": "b2", "traffic": "cbr"}
TCP_WINDOW = 20  # segments, ns-2's default
TCP_MAX_SEGMENT = 2256  # bytes that fit into one frame


def parser() -> argparse.ArgumentParser:
    cli = argparse.ArgumentParser(description=__doc__)
    add = cli.add_argument
    add("simulator", choices=SIMULATORS)
    add("case", type=Path, help="a folder with case.json, moves.ns2 and flows.csv")
    add(
        "--protocol",
        choices=["aodv", "olsr", "dsdv", "dsr", "direct"],
        default="aodv",
        help="direct: no routing, every packet goes straight to its destination",
    )
    add("--seed", type=int, default=1)
    add("--duration", type=float, help="stop after this many simulated seconds")
    add("--hello", choices=["on", "off"], help="AODV hellos (default: on in ns3, off in ns2)")
    add("--rts", choices=["on", "off"], help="RTS/CTS before every unicast frame")
    add(
        "--phy",
        choices=ns3.PHYS,
        metavar="PHY",
        help=f"802.11 letter and Mbit/s: {', '.join(ns3.PHYS)} (default, and ns2's only one: b2)",
    )
    add(
        "--traffic",
        choices=["cbr", "tcp"],
        help="tcp: each flow is a bulk NewReno transfer in segments of its `bytes`",
    )
    add("--window", type=int, help=f"the most TCP segments unacknowledged (default: {TCP_WINDOW})")
    add(
        "--stock",
        action="store_true",
        help="ns3 only: keep its 500 ms queue age limit, 4 dB preamble threshold and endless RTS",
    )
    add("--no-trace", action="store_true", help="ns2 only: count nothing, report only the cost")
    cli.set_defaults(**DEFAULTS)
    return cli


def options_of(args: argparse.Namespace) -> Options:
    is_ns2, is_tcp = args.simulator == "ns2", args.traffic == "tcp"
    bad_window = args.window is not None and not (is_tcp and 1 <= args.window <= 1000)
    for is_refused, reason in [
        (is_ns2 and args.protocol == "olsr", "ns-2.35 has no OLSR"),
        (is_ns2 and args.phy != "b2", f"--phy {args.phy} is for ns3 only"),
        (is_ns2 and args.hello == "on", "ns-2.35 is compiled with AODV hellos off"),
        (is_ns2 and args.stock, "--stock is for ns3 only"),
        (not is_ns2 and args.protocol == "dsr", "--protocol dsr is for ns2 only"),
        (not is_ns2 and args.no_trace, "--no-trace is for ns2 only"),
        (bad_window, "--window needs --traffic tcp and 1 to 1000 segments"),
        (args.seed < 1, "the seed must be 1 or more"),
    ]:
        if is_refused:
            raise PeerError(reason)
    return Options(
        protocol=args.protocol,
        seed=args.seed,
        hello=not is_ns2 and args.hello != "off",
        rts=args.rts == "on",
        phy=args.phy,
        tcp_window=(args.window or TCP_WINDOW) if is_tcp else 0,
        stock=args.stock,
        trace=not args.no_trace,
    )


def result_of(args: argparse.Namespace) -> dict[str, object]:
    options = options_of(args)
    case = Case.read(args.case, args.duration)
    if options.tcp_window and max(flow.size for flow in case.flows) > TCP_MAX_SEGMENT:
        raise PeerError(f"a TCP segment holds at most {TCP_MAX_SEGMENT} bytes")
    with tempfile.TemporaryDirectory(prefix="peers-") as scratch:
        outcome = SIMULATORS[args.simulator](case, options, Path(scratch))

    result = {key: getattr(args, key) for key in ("simulator", "protocol", "seed")}
    result["duration_s"] = case.duration_s
    if options.protocol == "aodv":
        result["hello"] = "on" if options.hello else "off"
    if args.simulator == "ns3":
        result["stock"] = options.stock
    result |= {key: getattr(args, key) for key in DEFAULTS if getattr(args, key) != DEFAULTS[key]}
    if options.tcp_window:
        result["window"] = options.tcp_window
    if options.trace:
        summarise = figures.of_tcp if options.tcp_window else figures.of_udp
        result |= summarise(case.flows, outcome.arrivals) | outcome.frames
    return result | asdict(outcome.cost)


if __name__ == "__main__":
    try:
        print(json.dumps(result_of(parser().parse_args())))
    except PeerError as error:
        sys.exit(f"error: {error}")
