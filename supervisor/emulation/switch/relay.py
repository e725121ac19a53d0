"""What the controller does with routing packets: hold, delay, lose, stop and pass them.

As in simulation, a packet is held or not when it is sent, and is awaited or lost to a failure
when it arrives. When a wait ends the relay stands still, so that the script's next steps find
every packet where it was.
"""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from random import Random

from dvlab.routers.messages import Packet
from dvlab.routers.process.briefing import Clock, Interface
from dvlab.routers.wire.errors import MalformedError
from dvlab.routers.wire.frames import Frame
from dvlab.routers.wire.rip import RipCodec
from dvlab.supervisor.emulation.network.capture import CaptureWriter
from dvlab.supervisor.emulation.network.packets import source_port_and_payload
from dvlab.supervisor.emulation.network.wiring import Wiring, mac_address
from dvlab.supervisor.emulation.sandbox.loop import EventLoop
from dvlab.supervisor.stage import Stage

Pair = tuple[str, str]

_TRIP_THROUGH_CONTROLLER = 0.0005  # real seconds that are part of any delay already


@dataclass(eq=False, slots=True)
class PacketIn:
    """One packet from a router. On a LAN, all its receivers share it."""

    source: Interface
    data: bytes
    packet: Packet | None = None  # None unless it is a protocol's message
    frame: Frame | None = None
    is_captured: bool = False


class Relay:
    def __init__(
        self,
        stage: Stage,
        wiring: Wiring,
        loop: EventLoop,
        clock: Clock,
        capture: CaptureWriter,
        send: Callable[[int, bytes], None],
    ) -> None:
        self.queues: dict[Pair, deque[PacketIn]] = {}  # what is held
        self.awaited: tuple[Pair, Callable[[Packet], bool]] | None = None
        self.stopped_at: Pair | None = None  # where the awaited message stands
        self.is_still = False
        self.taken: Counter[int] = Counter()  # packets from each port
        self.given: Counter[int] = Counter()  # and to it
        self.absent: set[str] = set()  # routers whose next process does not listen yet
        self._stage = stage
        self._conditions = stage.conditions
        self._network = stage.conditions.network
        self._wiring = wiring
        self._loop = loop
        self._clock = clock
        self._capture = capture
        self._send = send
        self._codec = RipCodec(wiring.addresses.stubs | wiring.addresses.subnets)
        self._random = Random(stage.plan.scenario.seed).random
        self._standing: list[tuple[Pair, PacketIn]] = []
        self._delivering: tuple[Pair, PacketIn] | None = None
        self._last_arrival: dict[Pair, float] = {}

    # From the switch to the switch

    def take(self, port: int, data: bytes) -> None:
        self.taken[port] += 1
        packet_in = PacketIn(source := self._wiring.ports[port], data)
        with suppress(MalformedError):  # dropping it is the receiver's job
            self._read(packet_in)
        is_multicast = data[0] & 1
        for peer, address in source.peers.items():
            if is_multicast or data[:6] == mac_address(address):
                self._admit((source.router, peer), packet_in)

    def _read(self, packet_in: PacketIn) -> None:
        source_port, payload = source_port_and_payload(packet_in.data)
        packet_in.packet = self._codec.decode(payload, source_port, {})[0]

    def _admit(self, pair: Pair, packet_in: PacketIn) -> None:
        if not self._network.passes(*pair):
            self._log("lost", pair, [packet_in])
        elif packet_in.packet and pair in self._conditions.held:
            self._hold(pair, packet_in)
        else:
            self._forward(pair, packet_in)

    def _hold(self, pair: Pair, packet_in: PacketIn) -> None:
        self._log("held", pair, [packet_in])
        self.queues.setdefault(pair, deque()).append(packet_in)

    def _forward(self, pair: Pair, packet_in: PacketIn, lossless: bool = False) -> None:
        link = packet_in.source.link
        if not lossless and self._random() < self._conditions.losses[link]:
            self._lose(pair, packet_in)
            return
        delay = self._conditions.delays[link] / self._clock.scale - _TRIP_THROUGH_CONTROLLER
        # Packets on a link never overtake each other.
        arrival = max(time.monotonic() + delay, self._last_arrival.get(pair, 0))
        self._last_arrival[pair] = arrival
        self._loop.at(arrival, self._arrive, pair, packet_in)

    def _arrive(self, pair: Pair, packet_in: PacketIn) -> None:
        if self.is_still and packet_in.packet:
            self._standing.append((pair, packet_in))
            return
        if not self._network.passes(*pair):
            self._lose(pair, packet_in)
        elif self._is_awaited(pair, packet_in):
            self.stopped_at, self.is_still = pair, True
            self._standing.append((pair, packet_in))
        else:
            self._pass(pair, packet_in)
        if self._delivering == (pair, packet_in):
            self._delivering, self.is_still = None, True

    def _is_awaited(self, pair: Pair, packet_in: PacketIn) -> bool:
        if self.awaited is None or packet_in.packet is None:
            return False
        return self.awaited[0] == pair and self.awaited[1](packet_in.packet)

    def _pass(self, pair: Pair, packet_in: PacketIn) -> None:
        if pair[1] in self.absent:
            return
        link = packet_in.source.link
        if not packet_in.is_captured:
            packet_in.is_captured = True
            self._capture.add(link, packet_in.data)
        port = self._wiring.interfaces[pair[1], link].number
        self.given[port] += 1
        self._send(port, packet_in.data)

    def _lose(self, pair: Pair, packet_in: PacketIn) -> None:
        self._log("lost", pair, [packet_in])

    def _log(self, event: str, pair: Pair, packet_ins: Iterable[PacketIn]) -> None:
        stage = self._stage
        for packet_in in packet_ins:
            if packet_in.packet:
                stage.plan.recording.packet(stage.record, stage.now, event, *pair, packet_in.packet)

    # The script's steps

    def release(self, pair: Pair) -> None:
        for packet_in in self.queues.pop(pair, ()):
            self._forward(pair, packet_in)

    def discard(self, pair: Pair) -> None:
        self._log("discarded", pair, self.queues.pop(pair, ()))

    def deliver(self, pair: Pair) -> None:
        """Send the oldest held message on its way. The relay stands still once it arrives."""
        self._delivering = pair, self.queues[pair].popleft()
        self._forward(*self._delivering, lossless=True)

    def drop_all(self, pair: Pair) -> None:
        self._log("lost", pair, self.queues.pop(pair, ()))

    def pass_stopped(self) -> bool:
        """Let the awaited message in, with those right behind it. Whether there was one."""
        stopped_at, self.stopped_at, self.awaited = self.stopped_at, None, None
        for pair, packet_in in self._standing:
            if pair == stopped_at:
                self._pass(pair, packet_in)
        self._standing = [standing for standing in self._standing if standing[0] != stopped_at]
        return stopped_at is not None

    def move_on(self) -> None:
        standing, self._standing, self.is_still = self._standing, [], False
        for pair, packet_in in standing:
            self._arrive(pair, packet_in)
