"""A Formicary agent in Python: subclass `Node`, and pass the class to `serve`.

It follows docs/agent-api.md. The stubs are generated from agent.proto when it starts.
"""

import heapq
import itertools
import json
import os
import queue
import random
import socket
import sys
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import grpc

sys.path.append(
    os.environ.get("FORMICARY_PROTO") or str(Path(__file__).resolve().parent / "../../proto")
)
api, services = grpc.protos_and_services("formicary/v1/agent.proto")

# A protobuf message. Its class is made at run time, so only this file handles one.
Message: TypeAlias = Any

API_VERSION = 1
# A reply is split at this size, well below the 4 MiB that a message may have.
PART_BYTES = 1 << 20


@dataclass(frozen=True)
class Packet:
    """One copy of an application's packet. Forward, deliver or drop it, now or later."""

    id: int
    source: int
    destination: int
    hops: int
    size: int


class Drop(Enum):
    """Why a packet is given up."""

    NO_ROUTE = 1
    TTL_EXPIRED = 2
    LINK_FAILURE = 4
    NODE_DOWN = 5
    BUFFER_FULL = 6
    BUFFER_TIMEOUT = 7
    DUPLICATE = 8
    DEAD_END = 11
    TOO_LARGE = 12


class Node:
    """One node, for as long as it is up. Override `start` and the `on_` methods."""

    kinds: ClassVar[tuple[str, ...]] = ()
    """The names of the control messages."""

    def __init__(self, shard: "Shard", setup: Message) -> None:
        self.id: int = setup.id
        self.is_sink: bool = setup.is_sink
        self.params = shard.params
        self.random = shard.streams[self.id]
        self._shard = shard
        self._held: list[Packet] = []

    def start(self) -> None:
        """The node comes up."""

    def on_packet(self, packet: Packet) -> None:
        """A packet comes from the application or from a neighbour."""
        raise NotImplementedError

    def on_message(self, sender: int, content: bytes) -> None:
        """A neighbour's control message arrives."""

    def on_link_failure(self, neighbor: int, packet: Packet | None) -> None:
        """A unicast was not acknowledged. Its packet, if it had one, is the node's again."""
        if packet:
            self.drop(packet, Drop.LINK_FAILURE)

    @property
    def now_ns(self) -> int:
        """The virtual time."""
        return self._shard.now_ns

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        """Sets a timer."""
        self._shard.set_timer(self.now_ns + max(0, round(seconds * 1e9)), self, action)

    def send(self, kind: str, content: bytes, to: int | None = None) -> None:
        """Sends a control message to a neighbour, or to all."""
        frame = api.Frame(to=to, kind=self.kinds.index(kind), ttl=1, content=content)
        self._shard.act(self.id, send=frame)

    def forward(self, packet: Packet, to: int | None = None) -> None:
        """Sends a packet on to a neighbour, or to all. A handler may send it to several."""
        self._release(packet, send=api.Frame(to=to, low_priority=True, packet=vars(packet)))

    def deliver(self, packet: Packet) -> None:
        """Hands a packet that is for this node to its application."""
        self._release(packet, deliver=packet.id)

    def drop(self, packet: Packet, reason: Drop) -> None:
        """Gives a packet up."""
        self._release(packet, drop=api.Dropped(packet=packet.id, reason=reason.value))

    def copy(self, packet: Packet) -> Packet:
        """Makes another copy of a packet, to keep after this one has been forwarded."""
        self._check_held(packet)
        self._held.append(packet)
        self._shard.act(self.id, copy=packet.id)
        return packet

    def _check_held(self, packet: Packet) -> None:
        if packet not in self._held:
            raise ValueError(f"packet {packet.id} has left this node; `copy` it before it does")

    def _hold(self, given: Message) -> Packet:
        self._held.append(Packet(given.id, given.source, given.destination, given.hops, given.size))
        return self._held[-1]

    def _release(self, packet: Packet, **effect: Message) -> None:
        shard = self._shard
        if packet not in self._held and packet in shard.forwarded:
            # The copy must be made while the node still holds the packet.
            copy = api.Action(time_ns=shard.now_ns, node=self.id, copy=packet.id)
            shard.actions.insert(shard.handler_began, copy)
        else:
            self._check_held(packet)
            self._held.remove(packet)
        if "send" in effect:
            shard.forwarded.add(packet)
        shard.act(self.id, **effect)


class Shard:
    """A group of nodes with one queue of timers."""

    def __init__(self, protocol: type[Node], setup: Message) -> None:
        self.protocol = protocol
        self.params: dict[str, Any] = json.loads(setup.params_json)
        self.setups = {node.id: node for node in setup.nodes}
        self.streams = {node: random.Random(f"{setup.seed}/{node}") for node in self.setups}
        self.up: dict[int, Node] = {}
        self.timers: list[tuple[int, int, Node, Callable[[], None]]] = []
        self.timers_set = itertools.count()
        self.now_ns = 0
        self.acting = 0
        self.actions: list[Message] = []
        # Of the handler that is running: the place of its first action, and the packets it sent.
        self.handler_began = 0
        self.forwarded: set[Packet] = set()

    def begin_handler(self, node: int) -> None:
        self.acting, self.handler_began = node, len(self.actions)
        self.forwarded.clear()

    def act(self, node: int, **effect: Message) -> None:
        self.actions.append(api.Action(time_ns=self.now_ns, node=node, **effect))

    def set_timer(self, at_ns: int, node: Node, action: Callable[[], None]) -> None:
        heapq.heappush(self.timers, (at_ns, next(self.timers_set), node, action))

    def step(self, step: Message) -> Iterator[Message]:
        """The parts of the reply."""
        self.actions = []
        for event in step.events:
            self.fire_before(event.time_ns)
            self.now_ns = event.time_ns
            self.begin_handler(event.node)
            self.handle(event, step.frames)
        self.fire_before(step.until_ns)

        part, size = [], 0
        for action in self.actions:
            part.append(action)
            if (size := size + action.ByteSize()) > PART_BYTES:
                yield api.Reply(actions=part, more=True)
                part, size = [], 0
        yield api.Reply(actions=part, next_wake_ns=self.timers[0][0] if self.timers else None)

    def fire_before(self, limit_ns: int) -> None:
        while self.timers and self.timers[0][0] < limit_ns:
            self.now_ns, _, node, action = heapq.heappop(self.timers)
            if self.up.get(node.id) is node:
                self.begin_handler(node.id)
                action()

    def handle(self, event: Message, frames: Message) -> None:
        match event.WhichOneof("input"), self.up.get(event.node):
            case "inspect", _:
                self.act(event.node, routes=api.Routes())
            case "start", None:
                self.up[event.node] = self.protocol(self, self.setups[event.node])
                self.up[event.node].start()
            case "stop", Node() as node:
                for packet in list(node._held):
                    node.drop(packet, Drop.NODE_DOWN)
                del self.up[node.id]
            case "packet", Node() as node:
                node.on_packet(node._hold(event.packet))
            case "reception", Node() as node:
                frame = frames[event.reception.frame]
                if frame.HasField("packet"):
                    node.on_packet(node._hold(frame.packet))
                else:
                    node.on_message(event.reception.sender, frame.content)
            case "returned", Node() as node:
                frame = frames[event.returned.frame]
                held = node._hold(frame.packet) if frame.HasField("packet") else None
                node.on_link_failure(frame.to, held)
            case "audit", Node() as node:
                for packet in node._held:
                    self.act(node.id, buffered=packet.id)

    def fault(self) -> Message:
        """Tells the controller of the exception that is being handled."""
        name, trace = self.setups[self.acting].name, traceback.format_exc()
        return api.Fault(cause="CAUSE_PANIC", message=trace, node_name=name, time_ns=self.now_ns)


def answers(protocol: type[Node], requests: Iterator[Message]) -> Iterator[Message]:
    """The agent's side of the stream, after its Hello."""
    shards: dict[int, Shard] = {}
    setup, params_head = api.Setup(), ""
    for question in requests:
        match question.WhichOneof("message"):
            case "setup":
                if question.setup.more and not question.setup.nodes:
                    params_head += question.setup.params_json
                    continue
                setup.MergeFrom(question.setup)
                if not question.setup.more:
                    setup.params_json, params_head = params_head + setup.params_json, ""
                    shards[setup.shard], setup = Shard(protocol, setup), api.Setup()
                    yield api.AgentMessage(manifest=api.Manifest(kinds=protocol.kinds))
            case "step":
                shard = shards[question.step.shard]
                try:
                    yield from (api.AgentMessage(reply=part) for part in shard.step(question.step))
                except Exception:
                    yield api.AgentMessage(fault=shard.fault())
            case "finish":
                shards.clear()


def serve(name: str, protocol: type[Node]) -> None:
    """Hosts `protocol` under `name` until the controller closes the stream."""
    address = os.environ.get("FORMICARY_CONTROLLER", "127.0.0.1:7460").removeprefix("http://")
    agent = os.environ.get("FORMICARY_AGENT_NAME", f"{socket.gethostname()}-{os.getpid()}")
    token = os.environ.get("FORMICARY_TOKEN")
    outbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
    hello = api.Hello(api_version=API_VERSION, name=agent, protocols=[name])
    outbox.put(api.AgentMessage(hello=hello))
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        requests = services.AgentServiceStub(channel).Attach(
            iter(outbox.get, None), metadata=[("authorization", f"Bearer {token}")] if token else []
        )
        try:
            for answer in answers(protocol, requests):
                outbox.put(answer)
        except grpc.RpcError as error:
            sys.exit(f"error: the controller at {address}: {error.details()}")
        finally:
            outbox.put(None)
