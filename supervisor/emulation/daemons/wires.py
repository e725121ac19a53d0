"""The wires of a network with daemons, which record for them what they send and receive.

As on reliable links, scripts count messages: hellos and acknowledgements are never held.
"""

from collections.abc import Mapping
from typing import Any

from dvlab.routers.wire.addresses import mac_address
from dvlab.supervisor.emulation.daemons.router import DaemonRouter
from dvlab.supervisor.emulation.network.packets import (
    udp_frame,
)
from dvlab.supervisor.emulation.routers.running import RunningRouter
from dvlab.supervisor.emulation.switch.relay import PacketIn, Relay
from dvlab.topologies.model import Pair


class DaemonRelay(Relay):
    def __init__(self, routers: Mapping[str, RunningRouter], *parts: Any) -> None:
        super().__init__(*parts)
        self._routers = routers
        self._last_said: dict[tuple[Pair, str], float | None] = {}
        # The daemon that got an awaited message, and its news, which must follow the next steps.
        self._reacting: str | None = None
        self._reaction: list[tuple[Pair, PacketIn]] = []

    def _admit(self, pair: Pair, packet_in: PacketIn) -> None:
        if packet_in.packet and isinstance(sender := self._routers.get(pair[0]), DaemonRouter):
            said = {(pair, to): metric for to, metric in packet_in.packet.adverts()}
            is_news = not said.items() <= self._last_said.items()
            if pair[0] == self._reacting and (is_news or self._reaction):
                self._reaction.append((pair, packet_in))
                return
            if is_news:
                self._last_said.update(said)
                sender.look()
            self.log("sent", pair, [packet_in])
        super()._admit(pair, packet_in)

    def _pass(self, pair: Pair, packet_in: PacketIn) -> None:
        super()._pass(pair, packet_in)
        if packet_in.packet and isinstance(receiver := self._routers.get(pair[1]), DaemonRouter):
            receiver.was_given(pair[0], packet_in.packet)

    def pass_stopped(self) -> bool:
        stopped_at, was_stopped = self.stopped_at, super().pass_stopped()
        if stopped_at and isinstance(receiver := self._routers.get(stopped_at[1]), DaemonRouter):
            self._reacting = stopped_at[1]
            receiver.catch_up()
        return was_stopped

    def move_on(self) -> None:
        super().move_on()
        reaction, self._reaction, self._reacting = self._reaction, [], None
        for pair, packet_in in reaction:
            self._admit(pair, packet_in)

    def request_table(self, router: str, only_for: str) -> None:
        """Ask a daemon for its routes in its neighbours' names, so that it sends them there."""
        wire, stubs = self._wiring.wire_protocol, list(self._wiring.addresses.stubs.values())
        requests = wire.table_requests(stubs, self._stage.plan.infinity(router))
        for own in self._wiring.at(router):
            for peer, address in own.peers.items():
                if wire.port and only_for in ("", peer) and self._network.passes(peer, router):
                    ends = mac_address(address), mac_address(own.address)
                    for request in requests:
                        frame = udp_frame(*ends, wire.port, request, ipv6=wire.ip_version == 6)
                        self._testbed.send(own.number, frame)
