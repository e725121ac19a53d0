"""Counting to infinity, found by tracing where each metric came from.

A router's metric is its next hop's metric plus the link's cost, so every metric stands for a
walk to the destination. A run counted to infinity if such a walk passes one router three
times: news of the route went twice round a loop. Once is enough if the router has no real path
and another lap would reach infinity. Trying one stale route after another is not counting.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from math import inf
from operator import attrgetter
from typing import NamedTuple

from dvlab.analysis.measures.paths import ShortestPaths, network_after
from dvlab.analysis.runfolder import RouteRow, RunFolder

_DIGITS = 6


class _Walk(NamedTuple):
    router: str
    metric: float
    rest: _Walk | None

    def earlier_metrics(self) -> Iterator[float]:
        walk = self.rest
        while walk:
            if walk.router == self.router:
                yield walk.metric
            walk = walk.rest


class CountingDetector:
    def __init__(self, run: RunFolder) -> None:
        self._run = run
        self._paths_after = cache(self._find_paths)
        self._quiet_times = [e.time for e in run.events if e.kind == "converged" and e.is_step]
        self._costs = {link.name: [link.cost] for link in run.topology.links}
        for fault in run.faults:
            if fault.kind == "cost":
                self._costs[run.topology.link_of(fault.router, fault.peer).name].insert(
                    0, fault.value or 0
                )

    def first_count(self, rows: Sequence[RouteRow]) -> RouteRow | None:
        """The first change, among one destination's rows, that shows counting to infinity."""
        if not _some_metric_rises(rows):
            return None
        walks: dict[str, dict[float, _Walk]] = defaultdict(dict)
        current: dict[str, _Walk] = {}
        lowest: dict[str, float] = {}
        period = 0
        for row in rows:
            if period != (period := bisect_left(self._quiet_times, row.time)):
                walks = self._fresh_walks(current)
            if row.metric == inf:
                current.pop(row.router, None)
                continue
            walk = current[row.router] = _Walk(row.router, row.metric, self._source(row, walks))
            walks[row.router][round(row.metric, _DIGITS)] = walk
            if row.metric <= lowest.get(row.router, inf):
                lowest[row.router] = row.metric
            elif (laps := list(walk.earlier_metrics())) and (
                len(laps) > 1 or self._only_infinity_is_left(row, row.metric - laps[0])
            ):
                return row
        return None

    def _only_infinity_is_left(self, row: RouteRow, lap: float) -> bool:
        if row.metric + lap < self._run.infinity(row.router):
            return False
        faults = bisect_left(self._run.faults, row.time, key=attrgetter("time"))
        return row.router not in self._paths_after(faults).metrics[row.destination]

    def _find_paths(self, faults: int) -> ShortestPaths:
        return ShortestPaths(self._run, network_after(self._run, faults))

    def _fresh_walks(self, current: dict[str, _Walk]) -> dict[str, dict[float, _Walk]]:
        """Once a network is quiet, older metrics are gone from it."""
        fresh = {name: {round(walk.metric, _DIGITS): walk} for name, walk in current.items()}
        return defaultdict(dict, fresh)

    def _source(self, row: RouteRow, walks: dict[str, dict[float, _Walk]]) -> _Walk | None:
        if not row.next_hops:
            return None
        hop = row.next_hops[0]
        link = self._run.topology.neighbours[row.router][hop]
        for cost in [1] if self._run.traits(row.router)["hop_count"] else self._costs[link.name]:
            if walk := walks[hop].get(round(row.metric - cost, _DIGITS)):
                return walk
        return None


def _some_metric_rises(rows: Sequence[RouteRow]) -> bool:
    last: dict[str, float] = {}
    for row in rows:
        if row.metric < inf:
            if row.metric > last.get(row.router, inf):
                return True
            last[row.router] = row.metric
    return False
