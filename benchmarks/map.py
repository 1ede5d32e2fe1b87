"""What the live map costs to draw, as the CPU time of all of Chromium's processes for a frame.

    python benchmarks/map.py mesh-1024 --at 10

The other arguments are those of `formicary view`. It needs what the tests need, and Linux.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import tool  # noqa: E402
from support.browser import opened, scrub, serving  # noqa: E402

FRAMES = 150
# Each picture begins by setting its transform.
COUNT_FRAMES = """() => {
  window.drawn = 0;
  const pen = document.querySelector("canvas").getContext("2d");
  const setTransform = pen.setTransform.bind(pen);
  pen.setTransform = (...matrix) => (window.drawn++, setTransform(...matrix));
}"""


def cpu_seconds(browser: Browser) -> float:
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return sum(float(process["cpuTime"]) for process in processes)


def measure(browser: Browser, page: Page, label: str) -> None:
    before = cpu_seconds(browser)
    began = page.evaluate("window.drawn = 0, performance.now()")
    page.click("#play")
    page.wait_for_function(f"window.drawn >= {FRAMES}", polling=250, timeout=600_000)
    page.click("#play")
    frames, ended = page.evaluate("[window.drawn, performance.now()]")
    cost = 1000 * (cpu_seconds(browser) - before) / frames
    rate = 1000 * frames / (ended - began)
    print(f"{label}: {cost:.1f} ms of CPU a frame; {rate:.0f} frames a second by the wall clock")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--at", type=float, default=10, help="the second to play from")
    own, scenario = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium", "chromium"))
        with serving(Path(folder), "view", *scenario) as program:
            with opened(browser, program.url) as page:
                scrub(page, own.at)
                page.evaluate(COUNT_FRAMES)
                measure(browser, page, "the whole field")
                for _ in range(3):
                    page.click("#zoom-in")
                measure(browser, page, "zoomed in")


if __name__ == "__main__":
    main()
