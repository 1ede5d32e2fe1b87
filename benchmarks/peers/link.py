#!/usr/bin/env python3
"""The distances at which half of the frames cross one 802.11a link in ns-3."""

import subprocess
import sys

from driver import ns3
from driver.case import PeerError

RATES_MBPS = (6, 24, 54)
NAKAGAMI_M = (0, 1)  # 0 is no fading


def main() -> None:
    try:
        program = ns3.build(ns3.SOURCE.with_name("ns3_link.cc"))
    except PeerError as error:
        sys.exit(f"error: {error}")
    print("rate_mbps,nakagami,distance_m")
    for shape in NAKAGAMI_M:
        for rate in RATES_MBPS:
            command = [str(program), f"OfdmRate{rate}Mbps", str(shape)]
            print(f"{rate},{shape or ''},{subprocess.check_output(command, text=True).strip()}")


if __name__ == "__main__":
    main()
