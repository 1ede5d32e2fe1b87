"""How far a real-time run falls behind the wall clock, at 50 and at 1024 nodes.

Prints a Markdown table. Run it on a quiet machine, after `cargo build --release`.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import support  # noqa: E402

EARLY = ["traffic.start=1s", "traffic.start_window=4s"]
# The field of `ants-1024`, with its 100 flows, under AODV and the DCF.
FIELD = ["ants-1024", "--protocol", "aodv", "--set", "radio.mac=dcf", *EARLY]
CASES = {
    "`strip-50`, AODV": ["strip-50", "--protocol", "aodv", "--set", *EARLY],
    "`strip-50`, AODV, 2 agents": [
        "strip-50",
        "--protocol",
        "aodv",
        "--agents",
        "2",
        "--set",
        *EARLY,
    ],
    "`ants-1024`, AODV over the DCF": FIELD,
    "`ants-1024`, scalable ants": ["ants-1024", "--set", *EARLY],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="the length of each run")
    seconds = parser.parse_args().seconds
    print("| Case | Nodes | Frames a second | Median lag | 99th percentile | Worst |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, arguments in CASES.items():
        result = support.run(*arguments, f"duration={seconds}", "--realtime")
        lags = " | ".join(
            f"{result[f'lag_{part}_s'] * 1e3:.2f} ms" for part in ("p50", "p99", "max")
        )
        print(
            f"| {name} | {result['nodes']} | {result['frames'] / seconds:,.0f} | {lags} |",
            flush=True,
        )


if __name__ == "__main__":
    try:
        main()
    except (support.Missing, RuntimeError) as error:
        sys.exit(f"error: {error}")
