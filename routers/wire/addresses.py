"""An emulated interface's MAC and link-local addresses, which follow from its IPv4 address."""

from socket import AF_INET6, inet_aton, inet_ntoa, inet_ntop, inet_pton


def mac_address(ipv4: str) -> bytes:
    return b"\x02\x00" + inet_aton(ipv4)


def link_local(ipv4: str) -> str:
    """RFC 4291, appendix A."""
    mac = mac_address(ipv4)
    identifier = bytes([mac[0] ^ 2]) + mac[1:3] + b"\xff\xfe" + mac[3:]
    return inet_ntop(AF_INET6, b"\xfe\x80" + bytes(6) + identifier)


def ipv4_address(link_local: str) -> str:
    packed = inet_pton(AF_INET6, link_local)
    return inet_ntoa(packed[10:11] + packed[13:])
