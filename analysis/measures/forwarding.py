"""Where the installed next hops lead packets, as a kernel would forward them.

A next hop without carrier is skipped. Flows spread evenly over the others, and each flow keeps its
choice at a router, so one that comes back to a router never arrives.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from math import prod
from random import Random

from dvlab.analysis.runfolder import RouteRow
from dvlab.topologies.live import LiveNetwork

_MOST_FLOWS_THROUGH_A_LOOP = 256  # beyond so many ways through it, a seeded sample stands in


class Links:
    """What forwarding needs to know of the network at one moment."""

    def __init__(self, network: LiveNetwork) -> None:
        neighbours = network.topology.neighbours
        self.routers = network.topology.routers
        hops = [(router, hop) for router in self.routers for hop in neighbours[router]]
        self.dead = {hop for hop in hops if not network.passes(*hop)}
        self.without_carrier = {
            (router, hop)
            for router, hop in self.dead
            if not network.has_carrier(router, neighbours[router][hop].name)
        }
        self.absent = network.crashed | network.withdrawn  # as destinations
        self._parts: dict[str, frozenset[str]] = {}
        for router in self.routers:
            if router not in self._parts:
                part = frozenset(self._reach(router, neighbours))
                self._parts |= dict.fromkeys(part, part)

    def joined_to(self, destination: str) -> frozenset[str]:
        """The routers with a path of links that work both ways, and the destination itself."""
        return frozenset() if destination in self.absent else self._parts[destination]

    def _reach(self, start: str, neighbours: Mapping[str, Iterable[str]]) -> set[str]:
        found, waiting = {start}, [start]
        for router in waiting:
            for hop in neighbours[router]:
                if hop not in found and self.dead.isdisjoint([(router, hop), (hop, router)]):
                    found.add(hop)
                    waiting.append(hop)
        return found


class Forwarding:
    """For one destination, the share of each router's packets that arrive."""

    def __init__(self, destination: str, links: Links) -> None:
        self._destination, self._links = destination, links
        self._installed: dict[str, tuple[str, ...]] = {}
        # The next hops that take packets; "" stands for one that loses them.
        self._hops: dict[str, tuple[str, ...]] = defaultdict(tuple)
        self._users: dict[str, set[str]] = defaultdict(set)
        self._shares = dict.fromkeys(("", *links.routers), 0.0)
        self._touched = set(links.routers)

    def install(self, rows: Iterable[RouteRow]) -> None:
        for row in rows:
            if row.next_hops != self._installed.get(row.router):
                self._installed[row.router] = row.next_hops
                self._touched.add(row.router)

    def use_links(self, links: Links) -> list[tuple[str, float]]:
        """Returns every router's share."""
        before, self._links = self._links, links
        changed = (links.dead ^ before.dead) | (links.without_carrier ^ before.without_carrier)
        self._touched.update(router for router, _ in changed)
        if self._destination in links.absent ^ before.absent:
            self._touched.add(self._destination)
        self.changed_shares()
        return [(router, self._shares[router]) for router in links.routers]

    def changed_shares(self) -> list[tuple[str, float]]:
        """The shares that may differ since the last call: of those touched, and all upstream."""
        unknown, self._touched = self._touched, set()
        for router in unknown:
            self._connect(router)
        upstream = list(unknown)
        for router in upstream:
            for user in self._users[router]:
                if user not in unknown:
                    unknown.add(user)
                    upstream.append(user)
        self._settle(unknown)
        return [(router, self._shares[router]) for router in upstream]

    def _connect(self, router: str) -> None:
        hops = () if router == self._destination else self._installed.get(router, ())
        if dead := self._links.dead:
            usable = (hop for hop in hops if (router, hop) not in self._links.without_carrier)
            hops = tuple("" if (router, hop) in dead else hop for hop in usable)
        for hop in self._hops[router]:
            self._users[hop].discard(router)
        self._hops[router] = hops
        for hop in hops:
            self._users[hop].add(router)

    def _settle(self, unknown: set[str]) -> None:
        """Work upstream from the shares that are known. What is left over leads into a loop."""
        ready = [router for router in unknown if unknown.isdisjoint(self._hops[router])]
        for router in ready:
            if router in unknown:
                unknown.remove(router)
                self._shares[router] = self._share_of(router)
                ready += (u for u in self._users[router] if unknown.isdisjoint(self._hops[u]))
        ways_out = (hop for router in unknown for hop in self._hops[router] if hop not in unknown)
        if any(self._shares[hop] for hop in ways_out):
            self._settle_loops(unknown)
        else:
            self._shares.update(dict.fromkeys(unknown, 0.0))

    def _share_of(self, router: str) -> float:
        if hops := self._hops[router]:
            return sum(map(self._shares.__getitem__, hops)) / len(hops)
        return float(router == self._destination and router not in self._links.absent)

    def _settle_loops(self, unknown: set[str]) -> None:
        import networkx as nx

        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_edges_from((r, hop) for r in unknown for hop in self._hops[r] if hop in unknown)
        parts = nx.condensation(graph)
        for part in reversed(list(nx.topological_sort(parts))):
            routers = sorted(parts.nodes[part]["members"])
            flows = list(self._flows(routers))
            for router in routers:
                exits = (_way_out(router, flow) for flow in flows)
                self._shares[router] = sum(self._shares[hop] for hop in exits) / len(flows)

    def _flows(self, routers: list[str]) -> Iterator[dict[str, str]]:
        """The ways in which a flow may choose one next hop at each of these routers."""
        choices = [self._hops[router] for router in routers]
        ways: Iterable[Iterable[str]] = product(*choices)
        if prod(map(len, choices)) > _MOST_FLOWS_THROUGH_A_LOOP:
            choose = Random(0).choice
            ways = (map(choose, choices) for _ in range(_MOST_FLOWS_THROUGH_A_LOOP))
        return (dict(zip(routers, way, strict=True)) for way in ways)


def _way_out(router: str, flow: Mapping[str, str]) -> str:
    for _ in flow:
        if (router := flow[router]) not in flow:
            return router
    return ""
