"""RIP on the wire (RFC 2453, sections 3.6 and 4), with the checks that need addresses.

Routers speak version 2 without authentication. Captures may also hold version 1 (RFC 1058),
passwords and digests (RFC 4822).
"""

import struct
from collections.abc import Mapping, Sequence
from itertools import takewhile
from socket import inet_aton, inet_ntoa
from typing import NamedTuple

from dvlab.routers.messages import RipEntry, RipPacket
from dvlab.routers.wire.base import Advert, Codec, Contents, WireProtocol
from dvlab.routers.wire.errors import MalformedError

PORT = 520
GROUP = "224.0.0.9"
MOST_ENTRIES = 25
INFINITY = 16
CUT_SHORT = "end of a response that is cut short"
_HEADER = struct.Struct("!BBH")
_COMMANDS = {1: "request", 2: "response"}
_NUMBERS = {kind: number for number, kind in _COMMANDS.items()}
_ENTRY = struct.Struct("!HH4s4s4sI")
_IPV4 = 2
_AUTHENTICATION, _NO_FAMILY = b"\xff\xff", b"\0\0"
_ZERO = bytes(4)
_LEAST_INFINITY = 2  # a router asks for the whole table with its own
_MOST_ENTRIES_REMEMBERED = 20_000


class Parsed(NamedTuple):
    kind: str
    version: int
    body: bytes  # its whole entries
    is_cut_short: bool


def parse(payload: bytes, source_port: int, port: int = PORT) -> Parsed:
    if len(payload) < _HEADER.size or payload[0] not in _COMMANDS or not payload[1]:
        raise MalformedError("unknown command or version")
    if (kind := _COMMANDS[payload[0]]) == "response" and source_port != port:
        raise MalformedError(f"response from a port other than {port}")
    left_over = (len(payload) - _HEADER.size) % _ENTRY.size
    return Parsed(kind, payload[1], payload[_HEADER.size : len(payload) - left_over], left_over > 0)


def split_entries(body: bytes) -> tuple[bytes, ...]:
    return struct.unpack(f"{_ENTRY.size}s" * (len(body) // _ENTRY.size), body)


def decode_entry(entry: bytes) -> tuple[str, int, str, int]:
    """Its prefix, metric, next hop and tag."""
    family, tag, address, mask, next_hop, metric = _ENTRY.unpack(entry)
    if family != _IPV4:
        raise MalformedError("entry of an unknown address family")
    host_bits = ~int.from_bytes(mask if mask != _ZERO else _guess_mask(address)) & 0xFFFFFFFF
    if host_bits & (host_bits + 1) or int.from_bytes(address) & host_bits:
        raise MalformedError("entry whose mask does not fit its address")
    length = 32 - host_bits.bit_count()
    if address[0] == 127 or address[0] >= 224 or (address[0] == 0 and length):
        raise MalformedError("entry that is no unicast destination")
    return f"{inet_ntoa(address)}/{length}", metric, inet_ntoa(next_hop), tag


def _guess_mask(address: bytes) -> bytes:
    """Mask 0 means that none is given (4.3). Take the class's, and whole bytes more if need be."""
    if address == _ZERO:
        return _ZERO  # the default route
    of_class = 1 if address[0] < 128 else 2 if address[0] < 192 else 3
    return (b"\xff" * max(of_class, len(address.rstrip(b"\0")))).ljust(4, b"\0")


class RipCodec(Codec):
    def __init__(
        self, prefixes: Mapping[str, str], time_scale: float = 1, infinity: float = INFINITY
    ) -> None:
        super().__init__(prefixes, time_scale, infinity if infinity < 2**32 else INFINITY)
        self._names = {prefix: name for name, prefix in prefixes.items()}
        self._decoded: dict[bytes, RipEntry] = {}  # entries that mean the same on every link
        self._packed = {name: _pack_prefix(prefix) for name, prefix in prefixes.items()}
        self._packed_names = {packed: name for name, packed in self._packed.items()}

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
        kind, version, body, is_cut_short = parse(payload, source_port)
        raw_entries = split_entries(body)
        if is_cut_short or not raw_entries:
            raise MalformedError("not a header and a whole number of entries")
        if len(raw_entries) > MOST_ENTRIES:
            raise MalformedError(f"more than {MOST_ENTRIES} entries")
        if version < 2:
            raise MalformedError(f"version {version}")  # the receive switch of 5.1 is RIP-2
        if raw_entries[0].startswith(_AUTHENTICATION):
            raise MalformedError("authenticated, and no key is set")  # 5.2
        if kind == "request" and len(raw_entries) == 1 and raw_entries[0].startswith(_NO_FAMILY):
            if _ENTRY.unpack(raw_entries[0])[-1] < _LEAST_INFINITY:
                raise MalformedError("whole-table request with a metric below infinity")
            return RipPacket(kind), []
        entries, problems = [], []
        for raw in raw_entries:
            try:
                entries.append(self._decoded.get(raw) or self._named(raw, on_link))
            except MalformedError as error:
                problems.append(str(error))
        if not entries:
            raise MalformedError(problems[0])
        return RipPacket(kind, tuple(entries)), problems

    def _named(self, raw: bytes, on_link: Mapping[str, str]) -> RipEntry:
        family, tag, address, mask, gateway, metric = _ENTRY.unpack(raw)
        if family != _IPV4 or (name := self._packed_names.get((address, mask))) is None:
            prefix = decode_entry(raw)[0]
            if mask == _ZERO:  # a subnet that we know is better than a guess
                start = prefix.split("/")[0] + "/"
                prefix = next((known for known in self._names if known.startswith(start)), prefix)
            name = self._names.get(prefix, prefix)
        # 4.4: a next hop that is not on the link counts as the sender.
        entry = name, metric, "" if gateway == _ZERO else on_link.get(inet_ntoa(gateway), ""), tag
        if gateway == _ZERO:
            if len(self._decoded) >= _MOST_ENTRIES_REMEMBERED:
                self._decoded.clear()
            self._decoded[raw] = entry
        return entry


def _pack_prefix(prefix: str) -> tuple[bytes, bytes]:
    address, length = prefix.split("/")
    return inet_aton(address), (0xFFFFFFFF << 32 - int(length) & 0xFFFFFFFF).to_bytes(4)


class RipWire(WireProtocol):
    name, title = "rip", "RIP"
    port = PORT
    group = GROUP
    codec = RipCodec
    packet_type = RipPacket
    routes_links = True
    routes_a_packet = MOST_ENTRIES
    infinity = INFINITY
    entry_size = _ENTRY.size

    def size(self, packet: RipPacket) -> int:
        return _HEADER.size + _ENTRY.size * (len(packet.entries) or 1)

    def table_requests(self, prefixes: Sequence[str], infinity: float) -> list[bytes]:
        return [RipCodec({}, infinity=infinity).encode(RipPacket("request"), {})]

    def contents(self, payload: bytes, source_port: int) -> Contents:
        kind, version, body, is_cut_short = parse(payload, source_port)
        label = f"RIPv{version}"
        if version == 1:  # it has no mask and no next hop
            body = b"".join(each[:8] + bytes(8) + each[16:] for each in split_entries(body))
        elif body.startswith(_AUTHENTICATION):
            label, rest = f"authenticated {label}", split_entries(body)[1:]
            routes = list(takewhile(lambda each: not each.startswith(_AUTHENTICATION), rest))
            body, is_cut_short = b"".join(routes), is_cut_short and len(routes) == len(rest)
        if kind == "request":
            return Contents(label)
        return Contents(label, body, [CUT_SHORT] * is_cut_short, version)

    def advert(self, entry: bytes) -> Advert:
        return checked_advert(*decode_entry(entry))


RIP = RipWire()


def checked_advert(prefix: str, metric: int, next_hop: str, tag: int) -> Advert:
    if not metric:
        raise MalformedError("entry with metric 0")  # 3.9.2
    return Advert(prefix, metric, "response", next_hop, tag)
