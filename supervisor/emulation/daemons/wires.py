"""The wires of a network with daemons, which record for them what they send and receive.

As on reliable links, scripts count messages: hellos and acknowledgements are never held.
"""

from collections.abc import Mapping
from typing import Any

from dvlab.routers.daemons.babel import FAMILY as BABEL
from dvlab.routers.daemons.frr import OSPF_FAMILY as OSPF
from dvlab.routers.messages import Message, Packet, RipPacket
from dvlab.routers.wire import babel, ospf, rip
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

_REQUESTS_A_PACKET = 100


class DaemonRelay(Relay):
    def __init__(self, routers: Mapping[str, RunningRouter], *parts: Any) -> None:
        super().__init__(*parts)
        self._routers = routers
        self._family = next(iter(self._stage.plan.kinds.values())).family
        self._stub_names = {prefix: name for name, prefix in self._wiring.addresses.stubs.items()}
        self._last_said: dict[tuple[Pair, str], float | None] = {}
        # The daemon that got an awaited message, and its news, which must follow the next steps.
        self._reacting: str | None = None
        self._reaction: list[tuple[Pair, PacketIn]] = []

    def _read(self, packet_in: PacketIn) -> None:
        if self._family == OSPF:
            if kind := ospf.message_kind(ip_payload(packet_in.data)):
                packet_in.packet = Message(kind, "")
        elif self._family == BABEL:
            packet_in.packet = self._babel_message(source_port_and_payload(packet_in.data)[1])
        else:
            super()._read(packet_in)

    def _babel_message(self, payload: bytes) -> Packet | None:
        if not babel.is_about_routes(payload):
            return None
        names = self._stub_names
        entries = [(names.get(to, to), metric, "", 0) for to, metric in babel.updates(payload)]
        return RipPacket("update" if entries else "request", tuple(entries))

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
        if self._family == BABEL:  # it puts hellos and routes in one packet
            greetings, routes = babel.split(source_port_and_payload(packet_in.data)[1])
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
        for own in self._wiring.at(router):
            for peer, address in own.peers.items():
                if only_for in ("", peer) and self._network.passes(peer, router):
                    ends = mac_address(address), mac_address(own.address)
                    for frame in self._requests(*ends):
                        self._send(own.number, frame)

    def _requests(self, source: bytes, target: bytes) -> list[bytes]:
        if self._family != BABEL:
            request = self._codec.encode(RipPacket("request"), {})
            return [udp_frame(source, target, rip.PORT, request, ipv6=False)]
        # One for each prefix, since babeld ignores most requests for its whole table.
        prefixes, most = list(self._stub_names), _REQUESTS_A_PACKET
        requests = (babel.request(prefixes[at : at + most]) for at in range(0, len(prefixes), most))
        return [udp_frame(source, target, babel.PORT, each, ipv6=True) for each in requests]
