"""The routes set against shortest paths: correctness at the end, and blocking on the way."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from math import inf, isclose
from operator import attrgetter

from dvlab.analysis.runfolder import EventRow, RouteRow, RunFolder
from dvlab.common.numerals import format_number
from dvlab.steps import FAULTS, effects
from dvlab.steps.shapes import Cells
from dvlab.topologies.live import LiveNetwork


def apply_fault(network: LiveNetwork, fault: EventRow) -> None:
    effects.apply_fault(network, FAULTS[fault.kind].from_cells(Cells(*fault[1:])))


def network_after(run: RunFolder, faults: int) -> LiveNetwork:
    """As it started, and as the first so many of the run's faults left it."""
    network = LiveNetwork(run.topology)
    for fault in run.starting_state + run.faults[:faults]:
        apply_fault(network, fault)
    return network


def periods(run: RunFolder) -> Iterator[tuple[float, LiveNetwork]]:
    """Each time at which faults happen, or else the start, with the network until the next."""
    network = network_after(run, 0)
    if not run.faults:
        yield 0, network
    for time, faults in groupby(run.faults, attrgetter("time")):
        for fault in faults:
            apply_fault(network, fault)
        yield time, network


class ShortestPaths:
    """What every metric should be on the network as it stands, in the protocol's own terms."""

    def __init__(self, run: RunFolder, network: LiveNetwork) -> None:
        self._network = network = network.copy()
        self.graph = network.graph()
        traits = run.traits(run.topology.routers[0])
        self._in_hops = traits["hop_count"] or not network.has_costs
        own, infinity = traits["own_metric"], float(traits["infinity"])
        self.metrics: dict[str, dict[str, float]] = {}
        for destination in run.destinations:
            lengths = network.distances(self.graph, destination, self._in_hops)
            self.metrics[destination] = {
                router: length + own
                for router, length in lengths.items()
                if length + own < infinity
            }

    def objection(self, route: RouteRow) -> str | None:
        """What is wrong with a route, if anything."""
        metrics, router = self.metrics[route.destination], route.router
        shortest = metrics.get(router, inf)
        if not isclose(route.metric, shortest):
            return f"has metric {format_number(route.metric)}, not {format_number(shortest)}"
        if shortest == inf:
            return None
        links = self.graph.adj[router]
        if not route.next_hops or any(hop not in links for hop in route.next_hops):
            return "has no next hop, or one over a link that does not work"
        hop = route.next_hops[0]
        cost = 1 if self._in_hops else self._network.cost(router, hop)
        if not isclose(metrics.get(hop, inf) + cost, shortest):
            return f"prefers {hop}, which is on no shortest path"
        return None


class PathMeasures:
    def __init__(self, run: RunFolder) -> None:
        self._run = run
        self._periods = [(time, ShortestPaths(run, network)) for time, network in periods(run)]

    def wrong_routes(self) -> Iterator[str]:
        """A sentence for each final route that is not a shortest path."""
        paths = self._periods[-1][1]
        final = {(row.router, row.destination): row for row in self._run.routes}
        for destination in self._run.destinations:
            for router in paths.graph:
                route = final.get((router, destination)) or RouteRow(
                    0, router, destination, inf, ()
                )
                if router != destination and (objection := paths.objection(route)):
                    yield f"{router}'s route to {destination} {objection}"

    def blocked_time(self) -> float:
        """Router-seconds, from the first fault on, without a route that could exist."""
        rows, position = self._run.routes, 0
        routed: set[tuple[str, str]] = set()
        total = 0.0
        ends = [start for start, _ in self._periods[1:]] + [self._run.end_time]
        for (start, paths), end in zip(self._periods, ends, strict=True):
            while position < len(rows) and rows[position].time <= start:
                _note_route(routed, rows[position])
                position += 1
            missing = Counter(
                router
                for destination, metrics in paths.metrics.items()
                for router in metrics
                if router != destination and (router, destination) not in routed
            )
            since = start
            while position < len(rows) and (row := rows[position]).time <= end:
                position += 1
                total += len(missing) * (row.time - since)
                since = row.time
                change = _note_route(routed, row)
                if row.router != row.destination and row.router in paths.metrics[row.destination]:
                    missing[row.router] -= change
                    if not missing[row.router]:
                        del missing[row.router]
            total += len(missing) * (end - since)
        return total


def _note_route(routed: set[tuple[str, str]], row: RouteRow) -> int:
    """Returns 1 if the router gained a route, -1 if it lost one, and otherwise 0."""
    before = len(routed)
    (routed.add if row.next_hops else routed.discard)((row.router, row.destination))
    return len(routed) - before
