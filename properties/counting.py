"""Counting to infinity, found by tracing where each metric came from.

A router's metric is its next hop's metric plus the link's cost, so every metric stands for a
walk to the destination. It is a count if that walk passes one router three times: news of the
route went twice round a loop. Once is enough if the router has no real path and another lap
would reach infinity. Trying one stale route after another is not counting.

A count feeds itself. So a lap is none if a link or router on it failed or came back while the news
went round: a failure swallows the withdrawal that followed the news, and a router that restarts has
forgotten its old news. No protocol can help either, and each such lap takes another fault.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from math import inf
from typing import NamedTuple

from dvlab.properties.routes import RightRoutes, Route, RulesOf
from dvlab.steps import Fail, Fault, Restore
from dvlab.steps.effects import SetCost, SetLink, StartRouter, StopRouter, apply_fault, effects_of
from dvlab.topologies.live import LiveNetwork
from dvlab.topologies.model import Topology

_DIGITS = 6

Stop = tuple[str, float]  # a router and its metric
Part = tuple[str, str]  # a router and one of its links, or "" for the router itself
Faults = frozenset[tuple[Part, int]]  # each part with how often it failed or came back


def stop_at(router: str, metric: float) -> Stop:
    return router, round(metric, _DIGITS)


class Walk(NamedTuple):
    stop: Stop
    rest: Walk | None
    faults: Faults  # before the router took this route

    def stops(self) -> Iterator[Stop]:
        walk: Walk | None = self
        while walk:
            yield walk.stop
            walk = walk.rest


def is_count(metric: float, earlier: list[float], infinity: float) -> bool:
    """`earlier` has the router's own metrics further along the walk, the nearest first."""
    return len(earlier) > 1 or (bool(earlier) and next_lap(metric, earlier) >= infinity)


def next_lap(metric: float, earlier: list[float]) -> float:
    return 2 * metric - earlier[0]


class CountingRule:
    """Builds and judges the walks to one destination. Tell it each fault as it happens."""

    def __init__(self, topology: Topology, destination: str, rules_of: RulesOf) -> None:
        self._network = LiveNetwork(topology)
        self._destination = destination
        self._rules_of = rules_of
        self._new_costs: dict[str, list[float]] = {}  # by link, the latest first
        self._faults: Faults = frozenset()
        self._with_path: Container[str] | None = None

    def follow(self, fault: Fault) -> None:
        for effect in effects_of(fault, self._network):
            if isinstance(effect, SetCost):
                self._new_costs.setdefault(effect.link.name, []).insert(0, effect.cost)
            elif isinstance(effect, StopRouter | StartRouter):
                self._note_fault((effect.router, ""))
            elif isinstance(effect, SetLink) and isinstance(fault, Fail | Restore):
                self._note_fault((fault.router, effect.link.name))
        apply_fault(self._network, fault)
        self._with_path = None

    def sources(self, router: str, route: Route) -> Iterator[Stop]:
        """What the preferred next hop may have advertised: the router may know an older cost."""
        metric, hops = route
        for hop in hops[:1]:
            link = self._network.topology.neighbours[router][hop]
            costs = self._network.cost(router, hop), *self._new_costs.get(link.name, ()), link.cost
            for cost in (1,) if self._rules_of(router).hop_count else costs:
                yield stop_at(hop, metric - cost)

    def walk(self, router: str, route: Route, known: Mapping[Stop, Walk]) -> Walk:
        """The walk of a new route. `known` has the latest one for each router and metric."""
        rest = next(filter(None, map(known.get, self.sources(router, route))), None)
        return Walk(stop_at(router, route[0]), rest, self._faults)

    def laps(self, walk: Walk) -> list[float]:
        """Its router's metrics on the last two laps, as far as there are any."""
        links, router = self._network.topology.neighbours, walk.stop[0]
        earlier: list[float] = []
        passed: set[Part] = set()
        while (rest := walk.rest) and len(earlier) < 2:
            here, there = walk.stop[0], rest.stop[0]
            link = links[here][there].name
            passed.update([(here, ""), (here, link), (there, link)])
            if (walk := rest).stop[0] == router:
                if any(part in passed for part, _ in self._faults - walk.faults):
                    break
                earlier.append(walk.stop[1])
        return earlier

    def counts(self, walk: Walk, known: Mapping[Stop, Walk]) -> bool:
        return self._has_laps(walk) and self._has_laps(_as_it_is_now(walk, known))

    def _has_laps(self, walk: Walk) -> bool:
        (router, metric), earlier = walk.stop, self.laps(walk)
        if not is_count(metric, earlier, self._rules_of(router).infinity):
            return False
        if self._with_path is None:
            self._with_path = RightRoutes(self._network, self._rules_of).metrics(self._destination)
        return router not in self._with_path or is_count(metric, earlier, inf)

    def _note_fault(self, part: Part) -> None:
        times = dict(self._faults)
        self._faults = frozenset((times | {part: times.get(part, 0) + 1}).items())


def _as_it_is_now(walk: Walk, known: Mapping[Stop, Walk]) -> Walk:
    """A router on the way may have moved to another next hop at the same metric, untold."""
    way = {walk.stop: walk}
    while walk.rest and walk.rest.stop not in way:
        walk = known.get(walk.rest.stop, walk.rest)
        way[walk.stop] = walk
    rest = None
    for each in reversed(way.values()):
        rest = each._replace(rest=rest)
    assert rest
    return rest
