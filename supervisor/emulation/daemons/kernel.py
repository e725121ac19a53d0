"""Reading a router's kernel: its routes, and the datagrams that it had no room for."""

import socket
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from select import select

_GET_ROUTE, _NEW_ROUTE, _DUMP_REQUEST = 26, 24, 0x301
_ROUTE_CHANGES = 0x40
_DESTINATION, _GATEWAY, _MULTIPATH = 1, 5, 9
_MAIN_TABLE, _UNICAST = 254, 1
_DEAD_OR_DARK = 0x11
_MESSAGE, _ROUTE = struct.Struct("IHHII"), struct.Struct("8BI")
_NEXT_HOP_BYTES = 8


class KernelTable:
    """Of the network namespace in which it is made."""

    def __init__(self, pid: int) -> None:
        self._counters = Path(f"/proc/{pid}/net/snmp")
        self._requests = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self.changes = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self.changes.bind((0, _ROUTE_CHANGES))
        self.changes.setblocking(False)

    def await_change(self, seconds: float) -> None:
        select([self.changes], [], [], seconds)
        with suppress(OSError):  # nothing more to read, or too much: `routes` has it all
            while self.changes.recv(1):
                pass

    def routes(self) -> dict[str, frozenset[str]]:
        """The gateways of each prefix that can be reached; none for a connected one."""
        request = _ROUTE.pack(socket.AF_INET, *bytes(8))
        size = _MESSAGE.size + len(request)
        self._requests.send(_MESSAGE.pack(size, _GET_ROUTE, _DUMP_REQUEST, 0, 0) + request)
        routes: dict[str, frozenset[str]] = {}
        while True:
            for message in _records(self._requests.recv(65536), "I"):
                if _MESSAGE.unpack_from(message)[1] != _NEW_ROUTE:
                    return routes
                _, length, _, _, table, _, _, kind, flags = _ROUTE.unpack_from(
                    message, _MESSAGE.size
                )
                if (table, kind) == (_MAIN_TABLE, _UNICAST) and not flags & _DEAD_OR_DARK:
                    attributes = _attributes(message[_MESSAGE.size + _ROUTE.size :])
                    prefix = f"{socket.inet_ntoa(attributes.get(_DESTINATION, bytes(4)))}/{length}"
                    routes.setdefault(prefix, _gateways(attributes))  # the preferred comes first

    def overflows(self) -> int:
        names, values = (
            line.split() for line in self._counters.read_text().splitlines() if line[:4] == "Udp:"
        )
        return int(values[names.index("RcvbufErrors")])

    def close(self) -> None:
        self._requests.close()
        self.changes.close()


def _records(data: bytes, length_format: str) -> Iterator[bytes]:
    """Netlink's records begin with their length, and are padded to four bytes."""
    at = 0
    while at < len(data):
        (length,) = struct.unpack_from(length_format, data, at)
        yield data[at : at + length]
        at += length + -length % 4


def _attributes(data: bytes) -> dict[int, bytes]:
    return {struct.unpack_from("2xH", each)[0]: each[4:] for each in _records(data, "H")}


def _gateways(attributes: dict[int, bytes]) -> frozenset[str]:
    hops = [attributes] + [
        _attributes(hop[_NEXT_HOP_BYTES:])
        for hop in _records(attributes.get(_MULTIPATH, b""), "H")
        if not hop[2] & _DEAD_OR_DARK
    ]
    return frozenset(socket.inet_ntoa(hop[_GATEWAY]) for hop in hops if _GATEWAY in hop)
