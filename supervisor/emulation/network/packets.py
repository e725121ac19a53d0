"""Routing packets as Ethernet frames: reading and changing their payload."""

import struct

_IPV4, _IPV6, _UDP = 0x0800, 0x86DD, 17
_ETHERNET_BYTES, _IPV6_BYTES, _UDP_BYTES = 14, 40, 8
_IPV4_PROTOCOL_AT, _IPV6_PROTOCOL_AT = 23, 20


def _is_ipv6(frame: bytes) -> bool:
    return int.from_bytes(frame[12:14]) == _IPV6


def _udp_start(frame: bytes) -> int:
    if _is_ipv6(frame):
        return _ETHERNET_BYTES + _IPV6_BYTES
    return _ETHERNET_BYTES + (frame[_ETHERNET_BYTES] & 0x0F) * 4


def source_port_and_payload(frame: bytes) -> tuple[int, bytes]:
    """A protocol that runs on IP itself has port 0."""
    start = _udp_start(frame)
    if frame[_IPV6_PROTOCOL_AT if _is_ipv6(frame) else _IPV4_PROTOCOL_AT] != _UDP:
        return 0, frame[start:]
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
