"""Topology broadcast: every router floods its links, and runs Dijkstra's algorithm on all.

A link counts once both its ends list it. Neighbours exchange their databases when their link
comes up, which also heals a partition. A restarted router that hears a newer advertisement of
its own goes on above that number, as in OSPF (RFC 2328, section 13.4).

Unlike OSPF, advertisements neither age nor repeat, since links are reliable, and nothing delays
the computation. A LAN counts as a link between each two of its routers.
"""

from collections.abc import Mapping
from heapq import heappop, heappush
from typing import NamedTuple

from dvlab.routers.baselines.vector import put_in_order
from dvlab.routers.messages import INFINITY, Message
from dvlab.routers.protocol import Protocol


class Advertisement(NamedTuple):
    """The greater is the newer. The links decide between two lives of a router."""

    sequence: int
    links: tuple[tuple[str, float], ...]  # neighbour and cost, sorted


_UNKNOWN = Advertisement(0, ())


class LinkState(Protocol):
    title = "topology broadcast with Dijkstra's algorithm"
    maps_whole_network = True
    family = "linkstate"
    field_names = ("sequence", "links")

    def on_start(self) -> None:
        self.costs: dict[str, float] = {}
        self.database: dict[str, Advertisement] = {}
        # What this batch brought: changed advertisements, each with the neighbours that have
        # it already, and the neighbours that need the whole database.
        self.news: dict[str, set[str]] = {}
        self.newcomers: set[str] = set()
        if self.is_destination:
            self.install(self.name, 0)

    def on_link_up(self, link: str, cost: float) -> None:
        self.newcomers.add(link)
        self.on_cost_change(link, cost)

    def on_link_down(self, link: str) -> None:
        del self.costs[link]
        self.news[self.name] = set()

    def on_cost_change(self, link: str, cost: float) -> None:
        put_in_order(self.costs, link, cost)
        self.news[self.name] = set()

    def on_forced_update(self, link: str) -> None:
        self.newcomers.add(link)

    def on_message(self, sender: str, message: Message) -> None:
        origin, heard = message.destination, Advertisement(*message.fields)
        known = self.database.get(origin, _UNKNOWN)
        if heard > known:
            put_in_order(self.database, origin, heard)
            self.news[origin] = set() if origin == self.name else {sender}
        elif heard == known and origin in self.news and origin != self.name:
            self.news[origin].add(sender)

    def on_batch_end(self) -> None:
        if self.name in self.news:
            sequence = self.database.get(self.name, _UNKNOWN).sequence + 1
            own = Advertisement(sequence, tuple(self.costs.items()))
            put_in_order(self.database, self.name, own)
        if self.news or self.newcomers:
            self._flood()
        if self.news:
            self._install_shortest_paths()
        self.news.clear()
        self.newcomers.clear()

    def describe(self, destination: str) -> Mapping[str, object]:
        known = self.database.get(destination)
        return {"sequence": known.sequence} if known else {}

    def tables(self) -> Mapping[str, Mapping[str, object]]:
        return {"database": dict(self.database)}

    def _flood(self) -> None:
        for origin in sorted(self.database if self.newcomers else self.news):
            message = Message("links", origin, None, tuple(self.database[origin]))
            informed = self.news.get(origin, self.costs)
            for neighbour in self.costs:
                if neighbour in self.newcomers or neighbour not in informed:
                    self.send(neighbour, message)

    def _install_shortest_paths(self) -> None:
        """Dijkstra's algorithm. Of equal paths, the first hop that is first by name wins."""
        links = {origin: dict(known.links) for origin, known in self.database.items()}
        wanted = set(self.setup.destinations)
        reached: set[str] = set()
        frontier: list[tuple[float, str, str]] = [(0, "", self.name)]
        while frontier and wanted:
            distance, first_hop, router = heappop(frontier)
            if router in reached:
                continue
            reached.add(router)
            if router in wanted:
                wanted.remove(router)
                self.install(router, distance, first_hop or ())
            for peer, cost in links.get(router, {}).items():
                if peer not in reached and router in links.get(peer, ()):
                    heappush(frontier, (distance + cost, first_hop or peer, peer))
        for destination in sorted(wanted):
            self.install(destination, INFINITY)
