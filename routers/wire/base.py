"""A wire protocol: all that engines, daemons and the reading of captures know of its packets."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, ClassVar, NamedTuple

from dvlab.routers.wire.errors import MalformedError

UDP = 17
_ETHER_TYPES = {4: 0x0800, 6: 0x86DD}


class Advert(NamedTuple):
    """One route in a captured message."""

    destination: str  # "" stands for all, where the wire protocol `retracts_all`
    metric: float  # NaN if the message gives none
    kind: str
    next_hop: str | None = None
    tag: int | None = None


class Contents(NamedTuple):
    """A captured message."""

    label: str  # what it is counted as, such as "RIPv2"
    # As adverts, or as entries of `entry_size` bytes: those are decoded once for all their repeats.
    routes: Sequence[Advert] | bytes = ()
    problems: Sequence[str] = ()  # a reason for each part that was left out
    version: int | None = None
    sender: str | None = None  # an address that its sender is better known by


class Codec(ABC):
    """Translates between packets, which hold names, and payloads, which hold addresses.

    A payload is what follows the UDP header, or the IP header if the protocol has no port.
    """

    def __init__(
        self, prefixes: Mapping[str, str], time_scale: float = 1, infinity: float = inf
    ) -> None:
        """`prefixes` maps routers and links to their subnets, such as "10.0.5.0/24".

        Any other prefix goes by its own text. The time scale and infinity are the sender's.
        """
        self.prefixes = prefixes
        self.time_scale = time_scale
        self.infinity = infinity

    def encode(self, packet: Any, on_link: Mapping[str, str], sender: str = "") -> bytes:
        """`on_link` maps the routers on the outgoing link to their IPv4 addresses there."""
        raise NotImplementedError

    @abstractmethod
    def decode(
        self, payload: bytes, source_port: int, on_link: Mapping[str, str]
    ) -> tuple[Any, Sequence[str]]:
        """The packet or None, and a reason for each part left out. Raises MalformedError.

        `on_link` maps the IPv4 addresses on the incoming link to their routers.
        """

    def message(self, payload: bytes, source_port: int, on_link: Mapping[str, str]) -> Any:
        """The packet as an onlooker sees it, or None if it is malformed or no message."""
        try:
            packet = self.decode(payload, source_port, on_link)[0]
        except MalformedError:
            return None
        return packet if packet and packet.is_message else None


class WireProtocol(ABC):
    """Messages are what scripts hold and await, and what summaries count. Hellos and
    acknowledgements are not messages: they pass unseen.
    """

    name: ClassVar[str]  # in the registry, in run.json and in a daemon's file
    title: ClassVar[str]
    ip_version: ClassVar[int] = 4
    ip_protocol: ClassVar[int] = UDP
    port: ClassVar[int | None] = None
    group: ClassVar[str | None] = None  # where its multicasts go
    codec: ClassVar[type[Codec]]  # one that is only read in captures needs none
    packet_type: ClassVar[type[Any]]  # what a protocol that speaks it sends and receives
    # Whether it gives FIFO links to named neighbours, and not datagrams on subnets.
    reliable: ClassVar[bool] = False
    routes_links: ClassVar[bool] = False  # its routers advertise the subnets between them too
    routes_a_packet: ClassVar[int] = 1
    infinity: ClassVar[float] = inf  # the standard's
    asks_cost: ClassVar[bool] = False  # a router tells its neighbours what they pay to reach it
    entry_size: ClassVar[int] = 0  # in `Contents.routes`; a multiple of 4
    retracts_all: ClassVar[bool] = False  # one advert can take back all of its sender's

    @property
    def match(self) -> dict[str, int]:
        """Its packets, in the fields of an OpenFlow match."""
        match = {"eth_type": _ETHER_TYPES[self.ip_version], "ip_proto": self.ip_protocol}
        return match if self.port is None else match | {"udp_dst": self.port}

    def size(self, packet: Any) -> int:
        """The length of the packet's payload, for engines that never encode it."""
        raise NotImplementedError

    def is_message(self, payload: bytes) -> bool:
        return True

    def split(self, payload: bytes) -> tuple[bytes | None, bytes]:
        """Two payloads: the hellos that travel with a message, if any do, and the message."""
        return None, payload

    def table_requests(self, prefixes: Sequence[str], infinity: float) -> list[bytes]:
        """Payloads that make a router with that infinity send its routes to these prefixes."""
        return []

    # For captures

    def is_on_other_port(self, payload: bytes) -> bool:
        """Whether a datagram that no port gives away is certainly of this protocol."""
        return False

    def serial(self, payload: bytes) -> bytes | None:
        """What a message shares with its retransmissions only, if it can have any."""
        return None

    @abstractmethod
    def contents(self, payload: bytes, source_port: int) -> Contents:
        """Raises MalformedError."""

    def advert(self, entry: bytes) -> Advert:
        """Raises MalformedError."""
        raise NotImplementedError
