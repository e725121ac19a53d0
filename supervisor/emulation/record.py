"""A run record for rows that come from many processes, and so out of order."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from pathlib import Path
from typing import Any

from dvlab.supervisor.plan import Plan
from dvlab.supervisor.record import RunRecord


class SortedRecord(RunRecord):
    """Rows wait until `write_until` says that no earlier ones will come."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        super().__init__(folder, plan, "mininet")
        self._waiting: list[tuple[float, int, Callable[..., None], tuple[Any, ...], Any]] = []
        self._order = count()
        self._written_until = 0.0

    def route(self, time: float, *row: Any, **named: Any) -> None:
        heappush(self._waiting, (time, next(self._order), RunRecord.route, row, named))

    def event(self, time: float, *row: Any, **named: Any) -> None:
        heappush(self._waiting, (time, next(self._order), RunRecord.event, row, named))

    def message(self, time: float, *row: Any, **named: Any) -> None:
        heappush(self._waiting, (time, next(self._order), RunRecord.message, row, named))

    def write_until(self, limit: float) -> None:
        waiting = self._waiting
        while waiting and waiting[0][0] <= limit:
            time, _, write, row, named = heappop(waiting)
            # Only a router that is later than the run's tolerance has its time moved here.
            self._written_until = max(self._written_until, time)
            write(self, self._written_until, *row, **named)
        self.flush()

    def end_at(self, time: float) -> None:
        """Leave out what the routers did between the script's end and their own."""
        self.write_until(time)
        self._waiting.clear()
