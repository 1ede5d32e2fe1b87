"""The live map as a test sees it: the program that serves it, and its page in Chromium."""

import contextlib
import re
import signal
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser, Locator, Page, ViewportSize, expect

from . import binary

HOSTILE = "</script><script>window.hacked=1</script><img src=x>"
WIDE: ViewportSize = {"width": 1280, "height": 800}
PATIENCE_S = 60

expect.set_options(timeout=PATIENCE_S * 1000)


class Program:
    """A `formicary` command that serves a map. What it prints goes to files in `folder`."""

    def __init__(self, folder: Path, *args: object) -> None:
        self.output, self.log = folder / "stdout", folder / "stderr"
        with self.output.open("w") as output, self.log.open("w") as log:
            command = [str(word) for word in (binary(), *args)]
            self.process = subprocess.Popen(command, stdout=output, stderr=log, cwd=folder)

    def await_text(self, file: Path, pattern: str) -> str:
        """The pattern's first group, once the program has printed it."""
        deadline = time.monotonic() + PATIENCE_S
        while not (found := re.search(pattern, file.read_text())):
            assert self.process.poll() is None, self.log.read_text()
            assert time.monotonic() < deadline, self.log.read_text()
            time.sleep(0.05)
        return found[1]

    @property
    def url(self) -> str:
        return self.await_text(self.log, r"the map is at (\S+)\n")

    def interrupt(self) -> int:
        """Presses Ctrl-C, and gives the exit status."""
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(PATIENCE_S)


@contextlib.contextmanager
def serving(folder: Path, *args: object) -> Iterator[Program]:
    program = Program(folder, *args)
    try:
        yield program
    finally:
        program.process.kill()
        program.process.wait()


@contextlib.contextmanager
def opened(browser: Browser, url: str, tolerated: str | None = None) -> Iterator[Page]:
    """The page at `url`, which must log nothing, run no one's markup, and ask no other site."""
    page = browser.new_page(viewport=WIDE)
    page.set_default_timeout(PATIENCE_S * 1000)
    own = url if url.startswith("file:") else url[: url.index("/", len("https://")) + 1]
    trouble: list[str] = []

    def check_request(address: str) -> None:
        if not address.startswith(own):
            trouble.append(address)

    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: check_request(request.url))
    try:
        page.goto(url)
        yield page
        assert page.evaluate("window.hacked") is None
        assert all(tolerated and tolerated in text for text in trouble), trouble
    finally:
        page.close()


def settle(page: Page) -> None:
    """Waits until the picture shows all that has been asked of a map that stands still."""
    page.wait_for_selector("#map[aria-busy=false]")


def picture(page: Page, pane: int = 0) -> str:
    settle(page)
    return str(page.locator("canvas").nth(pane).evaluate("canvas => canvas.toDataURL()"))


def scrub(page: Page, seconds: float) -> str:
    """Goes to that time, and gives the picture."""
    expect(page.locator("#clock")).not_to_be_empty()
    page.locator("#scrub").fill(f"{seconds:g}")
    expect(page.locator("#clock")).to_contain_text(f"{seconds:.2f} of")
    return picture(page)


def middle(page: Page) -> tuple[float, float]:
    """The middle of the first map, in the window's pixels."""
    page.locator("canvas").first.scroll_into_view_if_needed()
    box = page.locator("canvas").first.bounding_box()
    assert box
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def search(page: Page, text: str) -> None:
    """Searches by keyboard. A node that is found is chosen, and lies in the middle."""
    settle(page)
    page.locator("canvas").first.focus()
    page.keyboard.press("/")
    page.keyboard.type(text)
    page.keyboard.press("Enter")
    settle(page)


def fact(page: Page, name: str) -> Locator:
    """The value of that name in the panel."""
    return page.locator(f'#panel dt:text-is("{name}") + dd')
