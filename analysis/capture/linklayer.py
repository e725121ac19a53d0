"""Link-layer headers: what each frame carries, and on which of its interface's links."""

from collections import defaultdict
from collections.abc import Callable, Collection
from typing import NamedTuple

from dvlab.analysis.capture.container import CaptureInterface

_IP_TYPES = (0x0800, 0x86DD)
_VLAN_TYPES = (0x8100, 0x88A8, 0x9100)
_IP_IN_PPP = (b"\x00\x21", b"\x00\x57")
_IP_IN_FRAME_RELAY = (0xCC, 0x8E)
_LONGEST_802_3 = 1500  # up to this, the type's place holds a length, and an LLC header follows
_OTHER_TYPES = {
    0x0806: "ARP",
    0x2000: "CDP",
    0x8035: "SLARP or RARP",
    0x8847: "MPLS",
    0x8864: "PPPoE",
    0x88CC: "LLDP",
    0x9000: "keepalive",
    0xFEFE: "IS-IS",
}
_LLC_NAMES = {b"\xfe\xfe": "IS-IS", b"\x42\x42": "STP"}

# Where the IP header starts, with words for what tells this link from the others on the same
# interface. For a frame that holds no IP, the name of what it does hold.
Payload = tuple[int, str] | str


class CaptureLink(NamedTuple):
    interface: CaptureInterface
    channel: str  # such as "VLAN 7"


def link_names(links: Collection[CaptureLink]) -> dict[CaptureLink, str]:
    """The interface's name, and only so much more as tells the links apart."""
    namesakes, channels = defaultdict(set), defaultdict(set)
    for interface, channel in links:
        namesakes[interface.name].add(interface.number)
        channels[interface].add(channel)

    def name(interface: CaptureInterface, channel: str) -> str:
        number = f"interface {interface.number}" * (len(namesakes[interface.name]) > 1)
        parts = interface.name, number, channel * (len(channels[interface]) > 1)
        return " ".join(filter(None, parts))

    return {link: name(*link) for link in links}


def _by_ether_type(data: bytes, type_at: int, start: int, channel: str = "") -> Payload:
    kind = data[type_at] << 8 | data[type_at + 1]
    while kind in _VLAN_TYPES:
        if vlan := int.from_bytes(data[start : start + 2]) & 0xFFF:  # 0 gives only a priority
            channel = f"{channel} VLAN {vlan}".lstrip()
        kind, start = data[start + 2] << 8 | data[start + 3], start + 4
    if kind in _IP_TYPES:
        return start, channel
    if kind <= _LONGEST_802_3:
        return _LLC_NAMES.get(data[start : start + 2], "LLC")
    return _OTHER_TYPES.get(kind, f"EtherType {kind:#06x}")


def _ppp(data: bytes) -> Payload:
    if data[0] in (0x0F, 0x8F):  # link type 50 may hold Cisco HDLC
        return _by_ether_type(data, 2, 4)
    start = 2 if data.startswith(b"\xff\x03") else 0
    return (start + 2, "") if data[start : start + 2] in _IP_IN_PPP else "PPP control"


def _frame_relay(data: bytes) -> Payload:
    channel = f"DLCI {data[0] >> 2 << 4 | data[1] >> 4}"
    if data[2] != 3:  # Cisco's framing, and not that of RFC 2427
        return _by_ether_type(data, 2, 4, channel)
    if data[3:8] == b"\0\x80\0\0\0":  # SNAP
        return _by_ether_type(data, 8, 10, channel)
    return (4, channel) if data[3] in _IP_IN_FRAME_RELAY else "Frame Relay control"


def _linux_cooked_2(data: bytes) -> Payload:
    return _by_ether_type(data, 0, 20, f"ifindex {int.from_bytes(data[4:8])}")


# By tcpdump.org's link types. Each raises IndexError if the frame is too short.
LINK_TYPES: dict[int, Callable[[bytes], Payload]] = {
    1: lambda data: _by_ether_type(data, 12, 14),  # Ethernet
    104: lambda data: _by_ether_type(data, 2, 4),  # Cisco HDLC
    107: _frame_relay,
    113: lambda data: _by_ether_type(data, 14, 16),  # Linux cooked
    276: _linux_cooked_2,
    **dict.fromkeys((9, 50), _ppp),
    **dict.fromkeys((0, 108), lambda _: (4, "")),  # BSD loopback
    **dict.fromkeys((12, 14, 101, 228, 229), lambda _: (0, "")),  # raw IP
}
