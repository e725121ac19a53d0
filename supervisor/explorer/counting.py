"""Counting to infinity, by the definition that a run's summary uses.

Every metric stands for a walk to the destination. A router counts if its metric rises to one
whose walk passes it three times, or twice if it has no real path and another lap would reach
infinity.

Walks depend on history, and following that makes the search larger. So a search goes without
until `PossibleWalks` finds that the routes seen so far could form such a walk.
"""

from collections.abc import Container, Iterator
from math import inf
from typing import NamedTuple

from dvlab.routers.host import Route
from dvlab.steps import (
    Cost,
)
from dvlab.supervisor.explorer.layout import StateLayout
from dvlab.supervisor.explorer.properties import shortest_metrics
from dvlab.supervisor.explorer.tables import Memo, Numbering

_DIGITS = 6
_HISTORY_BITS = 24
_BYTES_A_HISTORY = 600

Stop = tuple[str, float]  # a router and its metric
Walk = tuple[Stop, ...]


class _Costs:
    """Every cost that each link has at some time in a case, the latest first."""

    def __init__(self, layout: StateLayout) -> None:
        self._plan = layout.plan
        self._costs = {link.name: [link.cost] for link in self._plan.topology.links}
        for step in self._plan.scenario.steps:
            if isinstance(step, Cost):
                self._costs[self._plan.topology.link_of(step.router, step.peer).name].insert(
                    0, step.cost
                )

    def sources(self, name: str, route: Route) -> Iterator[Stop]:
        """What the route's preferred next hop may have advertised."""
        metric, hops = route
        for hop in hops[:1]:
            link = self._plan.topology.neighbours[name][hop].name
            for cost in [1] if self._plan.hop_count else self._costs[link]:
                yield hop, round(metric - cost, _DIGITS)


def _is_counting(metric: float, earlier: list[float], infinity: float) -> bool:
    return len(earlier) > 1 or (bool(earlier) and 2 * metric - earlier[0] >= infinity)


class PossibleWalks:
    """Joins routes from any states into walks, so it finds every real walk and some others."""

    def __init__(self, layout: StateLayout) -> None:
        self._plan = layout.plan
        self._costs = _Costs(layout)
        self._seen: set[tuple[str, Route]] = set()
        self._sources: dict[Stop, set[Stop]] = {}

    def could_count(self, routes: dict[str, Route]) -> bool:
        if self._seen.issuperset(routes.items()):
            return False
        self._seen.update(routes.items())
        for name, route in routes.items():
            if route[0] < inf:
                stop = name, round(route[0], _DIGITS)
                self._sources.setdefault(stop, set()).update(self._costs.sources(name, route))
        return any(map(self._can_count, routes))

    def _can_count(self, router: str) -> bool:
        # For each stop, the router's metrics on the walk from there that passes it most often.
        laps: dict[Stop, list[float]] = {}
        for stop in sorted(self._sources, key=lambda stop: stop[1]):
            options = [laps[source] for source in self._sources[stop] if source in laps]
            earlier = max(options, key=lambda o: (len(o), [-metric for metric in o]), default=[])
            if stop[0] == router and _is_counting(stop[1], earlier, self._plan.infinity(router)):
                return True
            laps[stop] = [stop[1], *earlier] if stop[0] == router else earlier
        return False


class _History(NamedTuple):
    walks: frozenset[Walk]  # the latest for each router and metric
    counted: Walk = ()


class WalkTracker:
    """Numbers the histories of walks, and says which one a step leads to."""

    def __init__(self, layout: StateLayout) -> None:
        self._layout = layout
        self._costs = _Costs(layout)
        self._histories = Numbering(_History(frozenset()), _HISTORY_BITS, "histories of metrics")
        self._next: Memo[tuple[int, str, int], int] = Memo(self._advance)
        self._router_with: Memo[int, tuple[str, int]] = Memo(self._changed_router)
        self._with_path: Memo[int, Container[str]] = Memo(self._routers_with_path)

    @property
    def bytes_used(self) -> int:
        return _BYTES_A_HISTORY * len(self._histories.values) + 250 * len(self._next)

    def begin(self, state: int) -> int:
        routes = self._layout.routes(state)
        history = _History(frozenset())
        for name in sorted(routes, key=lambda name: routes[name][0]):
            history = self._extend(history, name, routes[name], True)
        return self._histories.number(history)

    def follow(self, history: int, before: int, after: int) -> int:
        """A step changes one route at most."""
        routes_mask = self._layout.routes_mask
        if changed := before & routes_mask ^ after & routes_mask:
            name, mask = self._router_with[changed]
            return self._next[history, name, after & mask]
        return history

    def counted(self, history: int) -> Walk:
        return self._histories.values[history].counted

    def _changed_router(self, changed: int) -> tuple[str, int]:
        """With the mask of all that its walk depends on."""
        routes = self._layout.route.items()
        name, field = next((name, field) for name, field in routes if changed & field.mask)
        return name, field.mask | self._layout.done.mask

    def _routers_with_path(self, done: int) -> Container[str]:
        layout = self._layout
        return shortest_metrics(layout.plan, layout.faults.networks[done], layout.case.watch)

    def _advance(self, key: tuple[int, str, int]) -> int:
        layout, (number, name, bits) = self._layout, key
        has_path = name in self._with_path[layout.done.read(bits)]
        history, route = self._histories.values[number], layout.routes(bits)[name]
        return self._histories.number(self._extend(history, name, route, has_path))

    def _extend(self, history: _History, name: str, route: Route, has_path: bool) -> _History:
        if route[0] == inf or history.counted:
            return history
        walks = {walk[0]: walk for walk in history.walks}
        rest = next((walks[s] for s in self._costs.sources(name, route) if s in walks), ())
        stop = name, round(route[0], _DIGITS)
        earlier = [metric for router, metric in rest if router == name]
        if _is_counting(route[0], earlier, inf if has_path else self._layout.plan.infinity(name)):
            return _History(frozenset(), (stop, *rest))
        walks[stop] = (stop, *rest)
        return _History(frozenset(walks.values()))
