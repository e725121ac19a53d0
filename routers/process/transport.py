"""What lies between a Host and its sockets."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from math import inf
from typing import Any

from dvlab.routers.host import Host
from dvlab.routers.messages import Packet
from dvlab.routers.process.control import SessionReport
from dvlab.routers.process.sockets import LinkSocket

# Calls that wait for the Host: a function that takes the host first, and its other arguments.
Inbox = deque[tuple[Callable[..., object], tuple[Any, ...]]]


class Transport(ABC):
    """It never calls the Host, but fills its inbox: so it works on while the Host is paused."""

    def __init__(self, sockets: Iterable[LinkSocket], inbox: Inbox) -> None:
        self.sockets = {sock.interface.link: sock for sock in sockets}
        self.costs: dict[str, float] = {}
        self._towards = {
            peer: sock for sock in self.sockets.values() for peer in sock.interface.peers
        }
        self._inbox = inbox

    @abstractmethod
    def set_carrier(self, link: str, has_carrier: bool) -> None: ...

    @abstractmethod
    def set_cost(self, link: str, cost: float) -> None: ...

    @abstractmethod
    def read(self, sock: LinkSocket) -> None: ...

    @abstractmethod
    def transmit(self, target: str, packets: list[Packet]) -> Iterable[str]:
        """Send, and return the neighbours that the packets could not even leave for."""

    def order_first_links(self) -> None:  # noqa: B027
        """Let the links of a router that starts come up as `costs` lists them, not by chance."""

    def tick(self) -> float:
        """Do what is due, and return the protocol time until more is."""
        return inf

    def sessions(self) -> dict[str, SessionReport]:
        return {}

    def _post(self, action: Callable[..., object], *arguments: Any) -> None:
        self._inbox.append((action, arguments))

    def _drop(self, sender: str, reason: str) -> None:
        self._post(Host.note, "dropped", "", reason, sender, None)
