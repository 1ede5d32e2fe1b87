"""Starting a cluster's programs, and reading its status."""

import json
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from . import formicary

T = TypeVar("T")


def wait_for(what: str, look: Callable[[], T], timeout: float = 90) -> T:
    """The first true value of `look`."""
    deadline = time.monotonic() + timeout
    while not (answer := look()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"timed out after {timeout} s waiting for {what}")
        time.sleep(0.2)
    return answer


@contextmanager
def background(*command: object, capture: bool = True) -> Iterator["subprocess.Popen[str]"]:
    """A process that does not outlive the block. To `capture` its output takes an open file."""
    words = [str(word) for word in command]
    output = subprocess.PIPE if capture else None
    with subprocess.Popen(words, stdout=output, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@dataclass
class Cluster:
    """A controller, as its users see it."""

    url: str
    # What runs a command of `formicary` where the controller can be reached, with the token.
    cli: Callable[..., str] = formicary

    def __call__(self, *args: object) -> str:
        return self.cli(*args, "--controller", self.url)

    def agents(self) -> dict[str, Any]:
        """Those attached, by name."""
        return {agent["name"]: agent for agent in json.loads(self("status", "--json"))["agents"]}

    def submit(self, *args: object) -> int:
        return int(self("run", *args, "--detach"))

    def run(self, number: int) -> Any:
        """A run's entry in the list. A run that has failed is an error."""
        run = json.loads(self("list", "--json"))[number - 1]
        if run["error"]:
            raise RuntimeError(f"run {number} failed: {run['error']}")
        return run

    def await_state(self, number: int, state: str) -> None:
        wait_for(f"run {number} to be {state}", lambda: self.run(number)["state"] == state)

    def fetch(self, number: int, folder: Path) -> Any:
        """Its result.json, once it is done."""
        self("fetch", number, "--out", folder)
        return json.loads((folder / "result.json").read_text())
