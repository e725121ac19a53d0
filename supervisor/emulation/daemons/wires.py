"""The wires of a network with daemons, which record for them what they send and receive.

As on reliable links, scripts count messages: hellos and acknowledgements are never held.
"""

from collections.abc import Mapping
from typing import Any

from dvlab.supervisor.emulation.daemons.router import DaemonRouter
from dvlab.supervisor.emulation.network.packets import (
    ip_payload,
    source_port_and_payload,
    udp_frame,
    with_payload,
)
from dvlab.supervisor.emulation.network.wiring import mac_address
from dvlab.supervisor.emulation.routers.running import RunningRouter
from dvlab.supervisor.emulation.switch.relay import PacketIn, Pair, Relay


class DaemonRelay(Relay):
    def __init__(self, routers: Mapping[str, RunningRouter], *parts: Any) -> None:
        super().__init__(*parts)
        self._routers = routers
        self._wire = next(iter(self._stage.plan.daemons.values())).wire_protocol
        addresses = self._wiring.addresses
        self._reader = self._wire.codec(addresses.stubs | addresses.subnets)
        self._last_said: dict[tuple[Pair, str], float | None] = {}
        # The daemon that got an awaited message, and its news, which must follow the next steps.
        self._reacting: str | None = None
        self._reaction: list[tuple[Pair, PacketIn]] = []

    def _read(self, packet_in: PacketIn) -> None:
        source, data = packet_in.source, packet_in.data
        port, payload = source_port_and_payload(data) if self._wire.port else (0, ip_payload(data))
        on_link = {at: peer for peer, at in source.peers.items()} | {source.address: source.router}
        packet_in.packet = self._reader.message(payload, port, on_link)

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
            self._log("sent", pair, [packet_in])
        super()._admit(pair, packet_in)

    def _hold(self, pair: Pair, packet_in: PacketIn) -> None:
        if self._wire.port:
            greetings, routes = self._wire.split(source_port_and_payload(packet_in.data)[1])
            if greetings:
                self._forward(
                    pair, PacketIn(packet_in.source, with_payload(packet_in.data, greetings))
                )
                packet_in = PacketIn(
                    packet_in.source, with_payload(packet_in.data, routes), packet_in.packet
                )
        super()._hold(pair, packet_in)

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
        wire, prefixes = self._wire, list(self._wiring.addresses.stubs.values())
        requests = wire.table_requests(prefixes, self._stage.plan.infinity(router))
        for own in self._wiring.at(router):
            for peer, address in own.peers.items():
                if only_for in ("", peer) and self._network.passes(peer, router):
                    ends = mac_address(address), mac_address(own.address)
                    for request in requests:
                        frame = udp_frame(*ends, wire.port or 0, request, wire.ip_version == 6)
                        self._send(own.number, frame)
