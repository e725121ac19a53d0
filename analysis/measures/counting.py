"""Whether a run counted to infinity, and how far. properties/counting.py has the definition."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache
from math import inf
from typing import NamedTuple

from dvlab.analysis.runfolder import RouteRow, RunFolder
from dvlab.properties.counting import CountingRule, Stop, Walk, next_lap
from dvlab.properties.routes import MetricRules
from dvlab.steps import FAULTS
from dvlab.steps.shapes import Cells


class Count(NamedTuple):
    router: str  # the first that was seen to count
    destination: str
    time: float  # when it was
    start: float  # its metric before the laps
    highest: float  # below infinity
    reached_infinity: bool  # or a real path, or the bad news, ended the count


class CountingDetector:
    def __init__(self, run: RunFolder) -> None:
        self._run = run
        self._rules_of = cache(lambda router: MetricRules.from_traits(run.traits(router)))
        self._quiet_times = [step.time for step in run.steps if step.kind == "converged"]
        self._faults = [
            (step.time, FAULTS[step.kind].from_cells(Cells(*step[1:])))
            for step in run.network_changes
        ]

    def count(self, rows: Sequence[RouteRow]) -> Count | None:
        """The first count among one destination's rows."""
        if not _some_metric_rises(rows):
            return None
        rule = CountingRule(self._run.topology, rows[0].destination, self._rules_of)
        known: dict[Stop, Walk] = {}
        risen = self._risen(rows, rule, known)
        if not (first := next((each for each in risen if rule.counts(each[1], known)), None)):
            return None
        row, walk = first
        laps = rule.laps(walk)
        start, highest, beyond = laps[-1], row.metric, next_lap(row.metric, laps)
        for later, walk in risen:
            if later.router == row.router and later.metric > highest and (laps := rule.laps(walk)):
                highest, beyond = later.metric, next_lap(later.metric, laps)
        reached_infinity = beyond >= self._run.infinity(row.router)
        return Count(row.router, row.destination, row.time, start, highest, reached_infinity)

    def first_count(self, rows: Sequence[RouteRow]) -> RouteRow | None:
        count = self.count(rows)
        return count and next(r for r in rows if (r.time, r.router) == (count.time, count.router))

    def _risen(
        self, rows: Sequence[RouteRow], rule: CountingRule, known: dict[Stop, Walk]
    ) -> Iterator[tuple[RouteRow, Walk]]:
        """Each route that is longer than its router has had, as any with a lap must be."""
        faults = deque(self._faults)
        current: dict[str, Walk] = {}
        lowest: dict[str, float] = {}
        period = 0
        for row in rows:
            while faults and faults[0][0] < row.time:
                rule.follow(faults.popleft()[1])
            if period != (period := bisect_left(self._quiet_times, row.time)):
                known.clear()  # older metrics are gone
                known.update({walk.stop: walk for walk in current.values()})
            if row.metric == inf:
                current.pop(row.router, None)
                continue
            walk = current[row.router] = rule.walk(row.router, (row.metric, row.next_hops), known)
            known[walk.stop] = walk
            if row.metric <= lowest.get(row.router, inf):
                lowest[row.router] = row.metric
            else:
                yield row, walk


def _some_metric_rises(rows: Sequence[RouteRow]) -> bool:
    last: dict[str, float] = {}
    for row in rows:
        if row.metric < inf:
            if row.metric > last.get(row.router, inf):
                return True
            last[row.router] = row.metric
    return False
