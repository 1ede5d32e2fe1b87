"""What the live map costs to draw, as the CPU time of Chromium's processes for each frame.

    python benchmarks/map.py mesh-1024 --at 3

The other arguments are those of `formicary view`. It needs what the tests need, and Linux.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import tool  # noqa: E402
from support.browser import opened, scrub, serving  # noqa: E402

FRAMES = 100
# The map draws itself again whenever the pointer leaves it.
DRAW = """async (frames) => {
  for (let frame = 0; frame < frames; frame++) {
    document.querySelector("canvas").dispatchEvent(new Event("pointerleave"));
    await new Promise(requestAnimationFrame);
  }
}"""
# A step fetches a snapshot, as playing does five or ten times a second, and draws twice.
STEP = """async (steps) => {
  for (let step = 0; step < steps; step++) {
    document.getElementById("step").click();
    while (document.getElementById("map").ariaBusy === "true") {
      await new Promise((resume) => setTimeout(resume, 50));
    }
  }
}"""


def cpu_seconds(browser: Browser) -> Counter[str]:
    answer = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")
    totals: Counter[str] = Counter()
    for process in answer["processInfo"]:
        totals[process["type"]] += process["cpuTime"]
    return totals


def measure(browser: Browser, page: Page, label: str, script: str, times: int) -> None:
    before = cpu_seconds(browser)
    page.evaluate(script, times)
    cost = {kind: 1000 * used / times for kind, used in (cpu_seconds(browser) - before).items()}
    print(f"{label}: {cost['renderer']:.0f} ms in the page, {sum(cost.values()):.0f} ms in all")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--at", type=float, default=3, help="the second to show")
    own, scenario = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium", "chromium"))
        with serving(Path(folder), "view", *scenario) as program:
            with opened(browser, program.url) as page:
                scrub(page, own.at)
                page.evaluate(DRAW, FRAMES // 2)
                measure(browser, page, "a frame", DRAW, FRAMES)
                measure(browser, page, "a snapshot and two frames", STEP, FRAMES // 10)


if __name__ == "__main__":
    main()
