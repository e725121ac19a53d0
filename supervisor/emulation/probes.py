"""Probe streams as real UDP packets, followed from router to router to learn their fate.

ICMP errors would not do: they need a route back, which is just what a fault takes away.
"""

import socket
import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from dvlab.common import runformat
from dvlab.routers.process.control import Clock
from dvlab.steps import Fault, Step
from dvlab.steps.script import measured_faults
from dvlab.supervisor.emulation.network.taps import close_taps, open_tap
from dvlab.supervisor.emulation.switch.testbed import Testbed
from dvlab.supervisor.scenario.model import Probe
from dvlab.supervisor.stage import Stage

_PORT = 5521
_NUMBER = struct.Struct("!Q")
_TTL_AT, _PAYLOAD_AT = 22, 42
_MATCH = {"eth_type": 0x0800, "ip_proto": socket.IPPROTO_UDP, "udp_dst": _PORT}
_SPARE_HOPS = 8
# Real seconds without a sighting, after which a packet is gone: during the run, and at its end.
_GONE_AFTER, _LAST_CALL = 2, 0.2


@dataclass
class _Packet:
    probe: Probe
    sent: float
    seen: float  # in real time
    # How far it got. Taps are read in any order, so the TTL tells which sighting is the latest.
    progress: tuple[int, bool] = (-256, False)
    router: str = ""
    fate: str = ""


class ProbeStreams:
    def __init__(self, stage: Stage, testbed: Testbed, clock: Clock) -> None:
        self._probes = stage.plan.scenario.probes
        self._testbed = testbed
        self._clock = clock
        self._record = stage.record
        self._network = stage.conditions.network
        self._awaits_fault = bool(measured_faults(stage.plan.scenario.steps))
        self._has_begun = self._has_ended = False
        self._packets: dict[int, _Packet] = {}
        self._count = 0
        self._taps: list[socket.socket] = []
        self._senders = {probe.source: self._open_senders(probe.source) for probe in self._probes}
        self._sinks = [self._open(target, _PORT) for target in {p.target for p in self._probes}]
        for router in stage.plan.topology.routers if self._probes else ():
            with testbed.network.inside(router):
                self._taps.append(open_tap(_MATCH, 64, outgoing_too=True))
            testbed.loop.watch(self._taps[-1].fileno(), partial(self._read, router, self._taps[-1]))

    def _open(self, router: str, port: int) -> socket.socket:
        """One on our own port only keeps ICMP errors away."""
        return self._testbed.network.open_at_stub(router, socket.SOCK_DGRAM, port)

    def _open_senders(self, router: str) -> list[socket.socket]:
        """One for each flow, since the kernel picks among next hops by port."""
        senders = [self._open(router, 0) for _ in range(runformat.PROBE_FLOWS)]
        ttl = min(255, len(self._testbed.wiring.topology.routers) + _SPARE_HOPS)
        for sock in senders:
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)
        return senders

    def follow(self, steps: Sequence[Step], now: float, is_cold: bool) -> None:
        """Begin with the first fault after the start, or at once if the script has none."""
        is_fault = not is_cold and any(isinstance(step, Fault) for step in steps)
        if not self._has_begun and (is_fault or not self._awaits_fault):
            self._has_begun = True
            for probe in self._probes:
                self._schedule(probe, now, 0)

    def _schedule(self, probe: Probe, start: float, index: int) -> None:
        due = self._clock.real(start + (index + 0.5) * probe.interval)
        self._testbed.loop.at(due, self._send, probe, start, index)

    def _send(self, probe: Probe, start: float, index: int) -> None:
        if self._has_ended:
            return
        self._schedule(probe, start, index + 1)
        self._count += 1
        packet = _Packet(probe, self._clock.now, time.monotonic(), router=probe.source)
        self._packets[self._count] = packet
        packet.fate = "lost" if probe.source in self._network.crashed else "no_route"
        target = self._testbed.wiring.addresses.stub_address(probe.target), _PORT
        with suppress(OSError):  # with no route, the kernel refuses it
            sender = self._senders[probe.source][index % runformat.PROBE_FLOWS]
            sender.sendto(_NUMBER.pack(self._count), target)
        self._write(time.monotonic() - _GONE_AFTER)

    def _read(self, router: str, tap: socket.socket) -> None:
        with suppress(BlockingIOError):
            while True:
                frame, (_, _, direction, *_) = tap.recvfrom(64)
                number = int.from_bytes(frame[_PAYLOAD_AT : _PAYLOAD_AT + _NUMBER.size])
                if packet := self._packets.get(number):
                    self._sight(packet, router, frame[_TTL_AT], direction != socket.PACKET_OUTGOING)

    def _sight(self, packet: _Packet, router: str, ttl: int, has_arrived: bool) -> None:
        """Set the fate that the packet has if it is never seen again."""
        packet.seen = time.monotonic()
        if (-ttl, has_arrived) < packet.progress:
            return
        packet.progress, packet.router = (-ttl, has_arrived), router
        if not has_arrived or router in self._network.crashed:
            packet.fate = "lost"
        elif router == packet.probe.target and router not in self._network.withdrawn:
            packet.fate = "delivered"
        else:
            packet.fate = "expired" if ttl <= 1 else "no_route"

    def _write(self, unseen_since: float) -> None:
        for number, packet in list(self._packets.items()):
            if packet.seen > unseen_since:
                return
            del self._packets[number]
            probe = packet.probe
            self._record.probe(packet.sent, probe.source, probe.target, packet.fate, packet.router)

    def land(self) -> None:
        """Send no more, and wait for those that are under way."""
        self._has_ended = True

        def all_gone() -> bool:
            return all(p.seen < time.monotonic() - _LAST_CALL for p in self._packets.values())

        self._testbed.loop.wait(all_gone)

    def close(self) -> int:
        """Returns how many sightings were missed."""
        self._write(time.monotonic() - _LAST_CALL)
        for tap in self._taps:
            self._testbed.loop.forget(tap.fileno())
        return close_taps(self._taps)
