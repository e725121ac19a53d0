"""Routing packets as Ethernet frames: telling them from others, and changing their payload."""

import struct

from dvlab.routers.wire import babel, frames, ospf, rip

_IPV4, _IPV6, _UDP = 0x0800, 0x86DD, 17
_ETHERNET_BYTES, _IPV6_BYTES, _UDP_BYTES = 14, 40, 8
_PORTS = (rip.PORT, frames.PORT)

# For the switch. `is_routing` says the same for the taps on links that bypass it.
ROUTING_MATCHES = [{"eth_type": _IPV4, "ip_proto": _UDP, "udp_dst": port} for port in _PORTS]
# Those of daemons, whose links all go through the switch.
ROUTING_MATCHES += [
    {"eth_type": _IPV6, "ip_proto": _UDP, "udp_dst": babel.PORT},
    {"eth_type": _IPV4, "ip_proto": ospf.IP_PROTOCOL},
]


def is_routing(frame: bytes) -> bool:
    if frame[12:14] != b"\x08\x00" or len(frame) < 42 or frame[23] != _UDP:
        return False
    start = _udp_start(frame)
    return int.from_bytes(frame[start + 2 : start + 4]) in _PORTS


def _is_ipv6(frame: bytes) -> bool:
    return int.from_bytes(frame[12:14]) == _IPV6


def _udp_start(frame: bytes) -> int:
    if _is_ipv6(frame):
        return _ETHERNET_BYTES + _IPV6_BYTES
    return _ETHERNET_BYTES + (frame[_ETHERNET_BYTES] & 0x0F) * 4


def ip_payload(frame: bytes) -> bytes:
    return frame[_udp_start(frame) :]


def source_port_and_payload(frame: bytes) -> tuple[int, bytes]:
    start = _udp_start(frame)
    length = int.from_bytes(frame[start + 4 : start + 6])
    return int.from_bytes(frame[start : start + 2]), frame[start + _UDP_BYTES : start + length]


def with_payload(frame: bytes, payload: bytes) -> bytes:
    """The same datagram with another payload, and with lengths and checksums to match."""
    start = _udp_start(frame)
    ip = bytearray(frame[_ETHERNET_BYTES:start])
    udp = bytearray(frame[start : start + 4] + bytes(4) + payload)
    udp[4:6] = len(udp).to_bytes(2)
    if _is_ipv6(frame):
        ip[4:6], addresses = udp[4:6], ip[8:]
    else:
        ip[2:4], ip[10:12], addresses = (len(ip) + len(udp)).to_bytes(2), bytes(2), ip[12:20]
        ip[10:12] = _checksum(bytes(ip))
    udp[6:8] = _checksum(bytes(addresses + struct.pack("!HH", _UDP, len(udp)) + udp))
    return frame[:_ETHERNET_BYTES] + ip + udp


def udp_frame(source: bytes, target: bytes, port: int, payload: bytes, ipv6: bool) -> bytes:
    """A datagram between two interfaces, whose addresses follow from these MAC addresses."""
    if ipv6:
        ip = (
            struct.pack("!HB5xBB", _IPV6, 0x60, _UDP, 1) + _link_local(source) + _link_local(target)
        )
    else:
        ip = struct.pack("!HB7xBB2x", _IPV4, 0x45, 1, _UDP) + source[2:] + target[2:]
    return with_payload(target + source + ip + struct.pack("!HH", port, port), payload)


def _link_local(mac: bytes) -> bytes:
    """RFC 4291, appendix A."""
    return b"\xfe\x80" + bytes(6) + bytes([mac[0] ^ 2]) + mac[1:3] + b"\xff\xfe" + mac[3:]


def _checksum(data: bytes) -> bytes:
    """RFC 1071: adding 16-bit words with carry is taking the remainder by 65535."""
    return (0xFFFF - int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)
