"""A topology while faults happen to it. Engines and the analysis share this one reading."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dvlab.topologies.model import Topology

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True)
class LinkStatus:
    """What is wrong with a link, by the routers at its ends."""

    cut: frozenset[str] = frozenset()  # nothing passes to or from these
    without_carrier: frozenset[str] = frozenset()  # those of them that can tell
    muted: frozenset[str] = frozenset()  # what these send is lost, but they still receive

    def passes(self, a: str, b: str) -> bool:
        return a not in self.cut and b not in self.cut and a not in self.muted

    def has_carriers(self, a: str, b: str) -> bool:
        return a not in self.without_carrier and b not in self.without_carrier


_WORKING = LinkStatus()


class LiveNetwork:
    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.crashed: set[str] = set()
        self.withdrawn: set[str] = set()  # routers whose stub subnet is down
        self.failed: dict[str, LinkStatus] = {}  # by the link's name
        self.changed_costs: dict[tuple[str, str], float] = {}  # by router and the link's name

    def copy(self) -> LiveNetwork:
        twin = LiveNetwork(self.topology)
        twin.crashed, twin.withdrawn = set(self.crashed), set(self.withdrawn)
        twin.failed, twin.changed_costs = dict(self.failed), dict(self.changed_costs)
        return twin

    def status(self, link: str) -> LinkStatus:
        return self.failed.get(link, _WORKING)

    def set_status(self, link: str, status: LinkStatus) -> None:
        self.failed[link] = status
        if status == _WORKING:
            del self.failed[link]

    @property
    def cut(self) -> set[tuple[str, str]]:
        """The attachments, each a router and a link's name, that pass nothing."""
        return {(end, link) for link, status in self.failed.items() for end in status.cut}

    def has_carrier(self, router: str, link: str) -> bool:
        return router not in self.status(link).without_carrier

    def passes(self, a: str, b: str) -> bool:
        """Whether a packet gets from `a` to its neighbour `b`, both running."""
        if a in self.crashed or b in self.crashed:
            return False
        status = self.failed.get(self.topology.neighbours[a][b].name)
        return status is None or status.passes(a, b)

    def cost(self, router: str, peer: str) -> float:
        """What the router pays to send to a neighbour, or on the link of that name."""
        link = self.topology.link_of(router, peer)
        return self.changed_costs.get((router, link.name), link.cost)

    @property
    def has_costs(self) -> bool:
        links = self.topology.links
        return any(self.cost(end, link.name) != 1 for link in links for end in link.ends)

    def graph(self) -> nx.Graph[str]:
        """The running routers, and the links that work both ways."""
        import networkx as nx

        graph: nx.Graph[str] = nx.Graph()
        graph.add_nodes_from(name for name in self.topology.routers if name not in self.crashed)
        graph.add_edges_from(
            (a, b)
            for a, peers in self.topology.neighbours.items()
            for b in peers
            if a < b and self.passes(a, b) and self.passes(b, a)
        )
        return graph

    def distances(self, graph: nx.Graph[str], destination: str, in_hops: bool) -> dict[str, float]:
        """From each router that `graph()` joins to the destination, the least cost to get there."""
        import networkx as nx

        if destination not in graph or destination in self.withdrawn:
            return {}
        if in_hops:
            return dict(nx.single_source_shortest_path_length(graph, destination))
        # The search runs outwards from the destination, against the packets.
        return dict(
            nx.single_source_dijkstra_path_length(
                graph, destination, weight=lambda near, far, _: self.cost(far, near)
            )
        )
