"""RIPv2 on the wire (RFC 2453, sections 3.6 and 4), with the checks that need addresses."""

import struct
from collections.abc import Mapping, Sequence
from socket import inet_aton, inet_ntoa

from dvlab.routers.messages import RipEntry, RipPacket
from dvlab.routers.wire.base import Codec, WireProtocol
from dvlab.routers.wire.errors import MalformedError

PORT = 520
GROUP = "224.0.0.9"
MOST_ENTRIES = 25
INFINITY = 16
_HEADER = struct.Struct("!BBH")
_ENTRY = struct.Struct("!HH4s4s4sI")
_COMMANDS = {1: "request", 2: "response"}
_NUMBERS = {kind: number for number, kind in _COMMANDS.items()}
_IPV4, _AUTHENTICATION = 2, 0xFFFF
_ZERO = bytes(4)
_LEAST_INFINITY = 2  # a router asks for the whole table with its own


def size(packet: RipPacket) -> int:
    return _HEADER.size + _ENTRY.size * (len(packet.entries) or 1)


class RipCodec(Codec):
    def __init__(
        self, prefixes: Mapping[str, str], time_scale: float = 1, infinity: float = INFINITY
    ) -> None:
        super().__init__(prefixes, time_scale, infinity)
        self._packed = {name: _pack_prefix(prefix) for name, prefix in prefixes.items()}
        self._names = {packed: name for name, packed in self._packed.items()}

    def encode(self, packet: RipPacket, on_link: Mapping[str, str], sender: str = "") -> bytes:
        parts = [_HEADER.pack(_NUMBERS[packet.kind], 2, 0)]
        if not packet.entries:
            parts.append(_ENTRY.pack(0, 0, _ZERO, _ZERO, _ZERO, int(self.infinity)))
        for destination, metric, next_hop, tag in packet.entries:
            address, mask = self._packed.get(destination) or _pack_prefix(destination)
            gateway = inet_aton(on_link[next_hop]) if next_hop in on_link else _ZERO
            parts.append(_ENTRY.pack(_IPV4, tag, address, mask, gateway, metric))
        return b"".join(parts)

    def decode(
        self, payload: bytes, source_port: int, on_link: Mapping[str, str]
    ) -> tuple[RipPacket, list[str]]:
        kind = _check_header(payload, source_port)
        rows = list(_ENTRY.iter_unpack(payload[_HEADER.size :]))
        if rows[0][0] == _AUTHENTICATION:
            raise MalformedError("authenticated, and no key is set")  # section 5.2
        if kind == "request" and len(rows) == 1 and rows[0][0] == 0:
            if rows[0][5] < _LEAST_INFINITY:
                raise MalformedError("whole-table request with a metric below infinity")
            return RipPacket(kind), []
        entries: list[RipEntry] = []
        problems = []
        for family, tag, address, mask, gateway, metric in rows:
            name = self._names.get((address, mask))
            if family != _IPV4:
                problems.append("entry of an unknown address family")
            elif name is None and (problem := _prefix_problem(address, mask)):
                problems.append(problem)
            else:
                # Section 4.4: a next hop that is not on the link counts as the sender.
                next_hop = on_link.get(inet_ntoa(gateway), "") if gateway != _ZERO else ""
                entries.append((name or _spell_prefix(address, mask), metric, next_hop, tag))
        if not entries:
            raise MalformedError(problems[0])
        return RipPacket(kind, tuple(entries)), problems


class RipWire(WireProtocol):
    name, title = "rip", "RIP"
    port = PORT
    group = GROUP
    codec = RipCodec
    packet_type = RipPacket
    routes_links = True
    routes_a_packet = MOST_ENTRIES
    infinity = INFINITY

    def size(self, packet: RipPacket) -> int:
        return size(packet)

    def table_requests(self, prefixes: Sequence[str], infinity: float) -> list[bytes]:
        return [RipCodec({}, infinity=infinity).encode(RipPacket("request"), {})]


RIP = RipWire()


def _check_header(data: bytes, source_port: int) -> str:
    count, left_over = divmod(len(data) - _HEADER.size, _ENTRY.size)
    if count < 1 or left_over:
        raise MalformedError("not a header and a whole number of entries")
    if count > MOST_ENTRIES:
        raise MalformedError(f"more than {MOST_ENTRIES} entries")
    command, version, _ = _HEADER.unpack_from(data)
    if version < 2:
        raise MalformedError(f"version {version}")  # the receive switch of section 5.1 is RIP-2
    if command not in _COMMANDS:
        raise MalformedError("unknown command")
    if _COMMANDS[command] == "response" and source_port != PORT:
        raise MalformedError(f"response from a port other than {PORT}")
    return _COMMANDS[command]


def _prefix_problem(address: bytes, mask: bytes) -> str | None:
    host_bits = ~int.from_bytes(mask) & 0xFFFFFFFF
    if host_bits & (host_bits + 1) or int.from_bytes(address) & host_bits:
        return "entry whose mask does not fit its address"
    is_default_route = mask == _ZERO
    if address[0] == 127 or address[0] >= 224 or (address[0] == 0 and not is_default_route):
        return "entry that is no unicast destination"
    return None


def _pack_prefix(prefix: str) -> tuple[bytes, bytes]:
    address, length = prefix.split("/")
    return inet_aton(address), (0xFFFFFFFF << 32 - int(length) & 0xFFFFFFFF).to_bytes(4)


def _spell_prefix(address: bytes, mask: bytes) -> str:
    return f"{inet_ntoa(address)}/{int.from_bytes(mask).bit_count()}"
