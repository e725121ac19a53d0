"""Where the installed next hops lead packets, as a kernel would forward them.

A next hop without carrier is skipped. Flows spread evenly over the others, and each flow keeps its
choice at a router, so one that comes back to a router never arrives.
"""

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
        self.neighbours = neighbours = network.topology.neighbours
        hops = [(router, hop) for router in neighbours for hop in neighbours[router]]
        self.dead = {hop for hop in hops if not network.passes(*hop)}
        self.without_carrier = {
            (router, hop)
            for router, hop in self.dead
            if not network.has_carrier(router, neighbours[router][hop].name)
        }
        self.absent = network.crashed | network.withdrawn  # as destinations
        self._parts: dict[str, frozenset[str]] = {}
        for router in neighbours:
            if router not in self._parts:
                part = frozenset(self._reach(router))
                self._parts |= dict.fromkeys(part, part)

    def joined_to(self, destination: str) -> frozenset[str]:
        """The routers with a path of links that work both ways, and the destination itself."""
        return frozenset() if destination in self.absent else self._parts[destination]

    def _reach(self, start: str) -> set[str]:
        found, waiting = {start}, [start]
        for router in waiting:
            for hop in self.neighbours[router]:
                if hop not in found and self.dead.isdisjoint([(router, hop), (hop, router)]):
                    found.add(hop)
                    waiting.append(hop)
        return found


class Forwarding:
    """For one destination, the share of each router's packets that arrive."""

    def __init__(
        self, destination: str, links: Links, routes: Mapping[str, RouteRow] | None = None
    ) -> None:
        routes = routes or {}
        self.destination, self._links = destination, links
        self._installed = {router: row.next_hops for router, row in routes.items()}
        # The next hops that take packets; "" stands for one that loses them.
        self._hops: dict[str, tuple[str, ...]] = dict.fromkeys(links.neighbours, ())
        self._hops |= self._installed
        self._shares = dict.fromkeys(links.neighbours, 1.0) | {"": 0.0}
        # Packets that only ever go to a lower metric must arrive, so only the rest need a look.
        self._touched = links.neighbours.keys() - routes.keys()
        self._touched.update(self._senders(links.dead))
        for _, router, _, metric, next_hops in routes.values():
            if not next_hops and (router != destination or router in links.absent):
                self._touched.add(router)
            for hop in next_hops:
                if hop not in routes or routes[hop].metric >= metric or router == destination:
                    self._touched.add(router)

    def install(self, rows: Iterable[RouteRow]) -> None:
        for row in rows:
            if row.next_hops != self._installed.get(row.router):
                self._installed[row.router] = row.next_hops
                self._touched.add(row.router)

    def use_links(self, links: Links) -> None:
        before, self._links = self._links, links
        changed = (links.dead ^ before.dead) | (links.without_carrier ^ before.without_carrier)
        self._touched.update(self._senders(changed))
        if self.destination in links.absent ^ before.absent:
            self._touched.add(self.destination)

    def failing_shares(self) -> dict[str, float]:
        """The shares below 1, as of the last call of `changed_shares`."""
        return {router: share for router, share in self._shares.items() if share < 1 and router}

    def changed_shares(self) -> dict[str, float]:
        """The shares that may differ since the last call: of those touched, and all upstream."""
        unknown, self._touched = self._touched, set()
        for router in unknown:
            self._hops[router] = self._usable_hops(router)
        upstream, users = list(unknown), {}
        for router in upstream:
            users[router] = [n for n in self._links.neighbours[router] if router in self._hops[n]]
            for user in users[router]:
                if user not in unknown:
                    unknown.add(user)
                    upstream.append(user)
        self._settle(unknown, users)
        return {router: self._shares[router] for router in upstream}

    def _senders(self, hops: Iterable[tuple[str, str]]) -> Iterator[str]:
        return (router for router, hop in hops if hop in self._installed.get(router, ()))

    def _usable_hops(self, router: str) -> tuple[str, ...]:
        hops = () if router == self.destination else self._installed.get(router, ())
        usable = (hop for hop in hops if (router, hop) not in self._links.without_carrier)
        return tuple("" if (router, hop) in self._links.dead else hop for hop in usable)

    def _settle(self, unknown: set[str], users: Mapping[str, list[str]]) -> None:
        """Work upstream from the shares that are known. What is left over leads into a loop."""
        ready = [router for router in unknown if unknown.isdisjoint(self._hops[router])]
        for router in ready:
            unknown.remove(router)
            self._shares[router] = self._share_of(router)
            for user in users[router]:
                if unknown.isdisjoint(self._hops[user]):
                    ready.append(user)
        ways_out = (hop for router in unknown for hop in self._hops[router] if hop not in unknown)
        if any(self._shares[hop] for hop in ways_out):
            self._settle_loops(unknown)
        else:
            self._shares.update(dict.fromkeys(unknown, 0.0))

    def _share_of(self, router: str) -> float:
        if hops := self._hops[router]:
            return sum(map(self._shares.__getitem__, hops)) / len(hops)
        return float(router == self.destination and router not in self._links.absent)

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
