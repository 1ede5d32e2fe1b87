"""Hosts that are network namespaces, on a bridge that leads nowhere else."""

import secrets
from collections.abc import Sequence
from contextlib import ExitStack

from . import binary, execute, tool

CONTROLLER_IP = "10.74.60.1"


def ip(*args: object) -> str:
    return execute(tool("ip", "iproute2"), *args)


class Network:
    """The hosts' links end at a bridge in the namespace of the host `controller`."""

    def __init__(self, undo: ExitStack, hosts: Sequence[str]) -> None:
        self.prefix = f"formicary-{secrets.token_hex(4)}"
        for host in ["controller", *hosts]:
            ip("netns", "add", f"{self.prefix}-{host}")
            undo.callback(ip, "netns", "delete", f"{self.prefix}-{host}")
        self.configure("controller", "link set lo up", "link add switch up type bridge")
        self.configure("controller", f"address add {CONTROLLER_IP}/24 dev switch")
        for number, host in enumerate(hosts, 2):
            far_end = f"peer name cable netns {self.prefix}-{host}"
            self.configure("controller", f"link add name {host} up type veth {far_end}")
            self.configure(host, f"address add 10.74.60.{number}/24 dev cable", "link set cable up")
            self.heal(host)

    def configure(self, host: str, *commands: str) -> None:
        for command in commands:
            ip("-n", f"{self.prefix}-{host}", *command.split())

    def on(self, host: str) -> list[object]:
        """The words that make the rest of a command run on `host`."""
        return ["ip", "netns", "exec", f"{self.prefix}-{host}"]

    def formicary_on(self, host: str) -> list[object]:
        return [*self.on(host), binary()]

    def cut_off(self, host: str) -> None:
        """Neither end is told: frames simply stop arriving."""
        self.configure("controller", f"link set dev {host} nomaster")

    def heal(self, host: str) -> None:
        self.configure("controller", f"link set dev {host} master switch")
