"""RIPng (RFC 2080, section 2.1), for captures: RIP's header, and entries with IPv6 prefixes."""

import struct
from ipaddress import IPv6Address, IPv6Network

from dvlab.routers.wire import rip
from dvlab.routers.wire.base import Advert, Contents, WireProtocol
from dvlab.routers.wire.errors import MalformedError

_PORT = 521
_ENTRY = struct.Struct("!16sHBB16s")  # as on the wire, and then its next hop
_NEXT_HOP = 0xFF  # as the metric of an entry that gives the next hop of those after it


class RipngWire(WireProtocol):
    name, title = "ripng", "RIPng"
    ip_version = 6
    port = _PORT
    infinity = rip.INFINITY
    entry_size = _ENTRY.size

    def contents(self, payload: bytes, source_port: int) -> Contents:
        kind, _, body, is_cut_short = rip.parse(payload, source_port, _PORT)
        if kind == "request":
            return Contents(self.title)
        routes, next_hop = [], bytes(16)
        for entry in rip.split_entries(body):
            if entry[-1] == _NEXT_HOP:
                next_hop = entry[:16]
            else:
                routes.append(entry + next_hop)
        return Contents(self.title, b"".join(routes), [rip.CUT_SHORT] * is_cut_short)

    def advert(self, entry: bytes) -> Advert:
        address, tag, length, metric, next_hop = _ENTRY.unpack(entry)
        if length > 128:
            raise MalformedError("entry whose prefix is longer than 128 bits")
        prefix = IPv6Network((address, length), strict=False)
        if prefix.is_multicast or prefix.is_link_local:  # 2.4.2
            raise MalformedError("entry that is no unicast destination")
        return rip.checked_advert(str(prefix), metric, str(IPv6Address(next_hop)), tag)


RIPNG = RipngWire()
