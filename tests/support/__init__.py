"""What the suites share: finding the program, the peers, third-party files and outside tools."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PEERS = ROOT / "benchmarks/peers"


class Missing(Exception):
    """Something that a suite needs is not on this machine."""


def binary() -> Path:
    """The program under test: $FORMICARY_BIN, or else the release build."""
    path = Path(os.environ.get("FORMICARY_BIN", ROOT / "target/release/formicary")).resolve()
    if not path.is_file():
        raise Missing(f"{path} is missing; run `cargo build --release`, or set FORMICARY_BIN")
    return path


def sibling(name: str) -> Path:
    """Another program of the same build as `binary`."""
    path = binary().with_name(name)
    if not path.is_file():
        raise Missing(f"{path} is missing; run `cargo build --release --workspace`")
    return path


def shared(name: str) -> Path:
    """A third-party file or folder, which is kept beside the checkout."""
    path = Path(os.environ.get("FORMICARY_SHARED", ROOT.parent / "shared")) / name
    if not path.exists():
        raise Missing(f"{path} is missing; set FORMICARY_SHARED to the folder that holds {name}")
    return path.resolve()


def tool(name: str, package: str) -> str:
    """The path of a program that Debian's `package` provides."""
    # A Python package may bring another version under the same name.
    folders = sorted(os.get_exec_path(), key=lambda folder: folder == sysconfig.get_path("scripts"))
    path = shutil.which(name, path=os.pathsep.join(folders))
    if path is None:
        raise Missing(f"{name} is missing; install the Debian package {package}")
    return path


def python_tool(name: str, package: str) -> str:
    """The path of a program that `package` from PyPI provides."""
    path = Path(sysconfig.get_path("scripts")) / name
    if not path.is_file():
        raise Missing(f"{path} is missing; install the Python package {package}")
    return str(path)


def execute(*command: object, timeout: float = 600, cwd: Path | None = None) -> str:
    """The standard output of a command that must succeed."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, capture_output=True, text=True, timeout=timeout, cwd=cwd, check=False
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)} ended with {done.returncode}:\n{done.stderr}")
    return done.stdout


def formicary(*args: object, timeout: float = 600) -> str:
    """The standard output of a `formicary` command that must succeed."""
    return execute(binary(), *args, timeout=timeout)


def run(*args: object, timeout: float = 600) -> dict[str, Any]:
    """The result.json of `formicary run`, whose folder is thrown away."""
    with tempfile.TemporaryDirectory() as folder:
        result: dict[str, Any] = json.loads(
            formicary("run", *args, "--json", "--out", folder, timeout=timeout)
        )
        return result


def peer(simulator: str, case: Path, *args: object) -> dict[str, Any]:
    """The figures of a case in "ns2" or "ns3"."""
    output = execute(sys.executable, PEERS / "run.py", simulator, case, *args, timeout=3600)
    figures: dict[str, Any] = json.loads(output)
    return figures
