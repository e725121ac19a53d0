"""As much of OSPF's packet format (RFC 2328, appendix A.3) as tells its messages from the rest."""

from collections.abc import Mapping

from dvlab.routers.messages import Message
from dvlab.routers.wire.base import Codec, WireProtocol

IP_PROTOCOL = 89
_KINDS = {b"\x02": "description", b"\x03": "request", b"\x04": "update"}


def message_kind(packet: bytes) -> str | None:
    """None for a hello or an acknowledgement."""
    return _KINDS.get(packet[1:2])


class OspfCodec(Codec):
    def decode(
        self, payload: bytes, source_port: int, on_link: Mapping[str, str]
    ) -> tuple[Message | None, list[str]]:
        kind = message_kind(payload)
        return Message(kind, "") if kind else None, []


class OspfWire(WireProtocol):
    name, title = "ospf", "OSPF"
    ip_protocol = IP_PROTOCOL
    group = "224.0.0.5"
    codec = OspfCodec
    packet_type = Message

    def is_message(self, payload: bytes) -> bool:
        return payload[1:2] in _KINDS


OSPF = OspfWire()
