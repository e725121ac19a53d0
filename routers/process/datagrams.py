"""The transport of protocols such as RIP and Babel: multicast and unicast datagrams."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import groupby

from dvlab.routers.host import Host
from dvlab.routers.linkview import LinkChange
from dvlab.routers.messages import Packet
from dvlab.routers.process.control import Interface
from dvlab.routers.process.sockets import Address, LinkSocket
from dvlab.routers.process.transport import Inbox, Transport
from dvlab.routers.wire.base import Codec, WireProtocol
from dvlab.routers.wire.errors import MalformedError

_MOST_STRANGERS = 1000


class DatagramTransport(Transport):
    def __init__(
        self, interfaces: tuple[Interface, ...], inbox: Inbox, wire: WireProtocol, codec: Codec
    ) -> None:
        super().__init__((LinkSocket(each, wire) for each in interfaces), inbox)
        assert wire.group
        self._group = wire.group
        self._codec = codec
        self._strangers: dict[str, tuple[LinkSocket, Address]] = {}  # they may send queries
        # Periodic updates repeat themselves, so keep one round of them.
        one_round = (len(codec.prefixes) // wire.routes_a_packet + 2) * len(self._towards)
        self._encode = lru_cache(one_round)(self._encoded)
        self._decode = lru_cache(one_round)(self._decoded)

    def set_carrier(self, link: str, has_carrier: bool) -> None:
        self.sockets[link].has_carrier = has_carrier
        up = LinkChange("link-up", link, self.costs[link])
        self._post(Host.link_changed, up if has_carrier else LinkChange("link-down", link))

    def set_cost(self, link: str, cost: float) -> None:
        self.costs[link] = cost
        self._post(Host.link_changed, LinkChange("link-cost", link, cost))

    def read(self, sock: LinkSocket) -> None:
        for address, datagrams in groupby(sock.drain(), key=lambda datagram: datagram[1]):
            sender = self._name(sock, address)
            packets = []
            for data, _ in datagrams:
                try:
                    packet, problems = self._decode(sock, data, address[1])
                    packets.append(packet)
                except MalformedError as error:
                    problems = [str(error)]
                for problem in problems:
                    self._drop(sender, problem)
            if packets:
                self._post(Host.receive, sender, packets)

    def _name(self, sock: LinkSocket, address: Address) -> str:
        if address[1] == sock.port and address[0] in sock.names:
            return sock.names[address[0]]
        if len(self._strangers) >= _MOST_STRANGERS:
            del self._strangers[next(iter(self._strangers))]
        name = f"{address[0]}:{address[1]}"
        self._strangers[name] = sock, address
        return name

    def transmit(self, target: str, packets: list[Packet]) -> Iterable[str]:
        if sock := self.sockets.get(target):
            address = self._group, sock.port
        elif sock := self._towards.get(target):
            address = sock.addresses[target], sock.port
        elif target in self._strangers:
            sock, address = self._strangers[target]
        else:
            return [target]
        if not sock.has_carrier:
            return sock.interface.peers if target in self.sockets else [target]
        for packet in packets:
            encode = self._encode if packet.is_message else self._encoded  # hellos are numbered
            sock.send(encode(sock, packet), address)
        return ()

    def _encoded(self, sock: LinkSocket, packet: Packet) -> bytes:
        return self._codec.encode(packet, sock.on_link, sock.interface.router)

    def _decoded(self, sock: LinkSocket, data: bytes, port: int) -> tuple[Packet, Sequence[str]]:
        return self._codec.decode(data, port, sock.routers_at)
