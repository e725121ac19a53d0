"""A UDP socket on one interface."""

import socket
import struct
from contextlib import suppress
from functools import partial

from dvlab.routers.process.control import Interface
from dvlab.routers.wire.addresses import link_local
from dvlab.routers.wire.base import WireProtocol

Address = tuple[str, int]

_SO_RCVBUFFORCE, _SO_MEMINFO = 33, 55
_MEMINFO = struct.Struct("32xI")  # the ninth counter is of drops
_BUFFER_BYTES = 4 * 2**20
_NETWORK_CONTROL = 0xC0
_MOST_AT_ONCE = 2000  # so that a flood cannot keep the process from its timers


def enlarge_buffer(sock: socket.socket) -> None:
    try:
        sock.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
    except PermissionError:  # without root, net.core.rmem_max is the limit
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)


class LinkSocket:
    """One for each interface, because the kernel lets a socket join only 20 groups."""

    def __init__(self, interface: Interface, wire: WireProtocol) -> None:
        assert wire.port
        is_ipv6 = wire.ip_version == 6
        self.interface = interface
        self.port = wire.port
        # All routers on the link with their IPv4 addresses, and the reverse.
        self.on_link = {interface.router: interface.address, **interface.peers}
        self.routers_at = {address: router for router, address in self.on_link.items()}
        # The neighbours' addresses in the wire protocol's version of IP, and the reverse.
        self.addresses = {
            peer: link_local(address) if is_ipv6 else address
            for peer, address in interface.peers.items()
        }
        self.names = {address: peer for peer, address in self.addresses.items()}
        self.has_carrier = False
        self.sent = 0
        self.received = 0
        family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
        self._socket = sock = socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.device.encode())
        enlarge_buffer(sock)
        sock.bind(("", self.port))
        (self._set_up_ipv6 if is_ipv6 else self._set_up_ipv4)(wire.group)

    def _set_up_ipv4(self, group: str | None) -> None:
        set_option = partial(self._socket.setsockopt, socket.IPPROTO_IP)
        set_option(socket.IP_TOS, _NETWORK_CONTROL)
        if group:
            addresses = socket.inet_aton(group), socket.inet_aton(self.interface.address)
            membership = struct.pack("4s4si", *addresses, self.interface.number)
            set_option(socket.IP_ADD_MEMBERSHIP, membership)
            set_option(socket.IP_MULTICAST_IF, membership)
            set_option(socket.IP_MULTICAST_LOOP, 0)

    def _set_up_ipv6(self, group: str | None) -> None:
        set_option = partial(self._socket.setsockopt, socket.IPPROTO_IPV6)
        set_option(socket.IPV6_TCLASS, _NETWORK_CONTROL)
        if group:
            address = socket.inet_pton(socket.AF_INET6, group)
            set_option(socket.IPV6_JOIN_GROUP, struct.pack("16si", address, self.interface.number))
            set_option(socket.IPV6_MULTICAST_LOOP, 0)

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, data: bytes, address: Address) -> None:
        # What the kernel refuses is missed at the switch, and counted there.
        self.sent += address[1] == self.port
        with suppress(OSError):
            self._socket.sendto(data, address)

    def drain(self) -> list[tuple[bytes, Address]]:
        datagrams: list[tuple[bytes, Address]] = []
        with suppress(BlockingIOError):
            while len(datagrams) < _MOST_AT_ONCE:
                data, address = self._socket.recvfrom(65535)
                datagrams.append((data, address[:2]))
        self.received += len(datagrams)
        return datagrams

    @property
    def overflows(self) -> int:
        counters = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
        return int(_MEMINFO.unpack(counters)[0])
