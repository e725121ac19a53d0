"""A router's routes in the kernel's table, written straight to rtnetlink.

A large network installs some hundred thousand routes while it converges. A netlink library
would cost more time and memory than all else in the process.
"""

import errno
import os
import socket
import struct
from collections.abc import Iterable, Mapping
from contextlib import suppress

from dvlab.common.errors import MachineError
from dvlab.routers.process.control import Interface

ROUTE_PROTOCOL = 200  # marks our routes: `ip route show proto 200`

_NEW_ROUTE, _DELETE_ROUTE = 24, 25
_REQUEST, _CREATE_OR_REPLACE = 0x1, 0x500
_DESTINATION, _PRIORITY, _SOURCE, _MULTIPATH, _GATEWAY = 1, 6, 7, 9, 5
_MAIN_TABLE, _UNICAST = 254, 1
_BEHIND_CONNECTED = struct.pack("I", 20)
_HEADER = struct.Struct("IHH8x8B4xHH4s")  # nlmsghdr, rtmsg, and the destination's attribute
_ROUTES_A_WRITE = 100


def _attribute(kind: int, value: bytes) -> bytes:
    return struct.pack("HH", 4 + len(value), kind) + value


def _next_hop(interface: Interface, address: str) -> bytes:
    gateway = _attribute(_GATEWAY, socket.inet_aton(address))
    return struct.pack("HBBi", 8 + len(gateway), 0, 0, interface.number) + gateway


class KernelRoutes:
    def __init__(
        self, prefixes: Mapping[str, str], interfaces: Iterable[Interface], source: str | None
    ) -> None:
        """`source` is the address that the router's own packets should come from."""
        self._prefixes = prefixes
        self._next_hops = {
            peer: _next_hop(interface, address)
            for interface in interfaces
            for peer, address in interface.peers.items()
        }
        self._common = _attribute(_PRIORITY, _BEHIND_CONNECTED)
        if source:
            self._common += _attribute(_SOURCE, socket.inet_aton(source))
        self._attributes: dict[tuple[str, ...], bytes] = {(): self._common}  # by next hops
        self._installed: dict[str, tuple[str, ...]] = {}
        self._requests: list[bytes] = []
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)

    def set(self, destination: str, metric: float, next_hops: tuple[str, ...]) -> None:
        """Several next hops make a multipath route, and none removes it."""
        if self._installed.get(destination, ()) == next_hops:
            return
        self._installed[destination] = next_hops
        address, _, length = self._prefixes.get(destination, destination).partition("/")
        if (rest := self._attributes.get(next_hops)) is None:
            paths = _attribute(_MULTIPATH, b"".join(self._next_hops[hop] for hop in next_hops))
            rest = self._attributes[next_hops] = self._common + paths
        kind, flags = (_NEW_ROUTE, _CREATE_OR_REPLACE) if next_hops else (_DELETE_ROUTE, 0)
        try:
            header = _HEADER.pack(
                *(_HEADER.size + len(rest), kind, _REQUEST | flags),
                *(socket.AF_INET, int(length), 0, 0, _MAIN_TABLE, ROUTE_PROTOCOL, 0, _UNICAST),
                *(8, _DESTINATION, socket.inet_aton(address)),
            )
        except (OSError, ValueError, struct.error):
            return  # a destination that the protocol made up has no addresses
        self._requests.append(header + rest)
        if len(self._requests) >= _ROUTES_A_WRITE:
            self.flush()

    def flush(self) -> None:
        if not self._requests:
            return
        self._socket.send(b"".join(self._requests))
        self._requests.clear()
        with suppress(BlockingIOError):  # the kernel answers at once, and only refusals
            while True:
                (code,) = struct.unpack_from("16xi", self._socket.recv(4096, socket.MSG_DONTWAIT))
                if -code != errno.ESRCH:  # someone else removed the route first
                    raise MachineError(f"the kernel refused a route: {os.strerror(-code)}")
