"""What each router has heard from its neighbours, and knows of its links: a textbook's table."""

from collections.abc import Sequence
from typing import NamedTuple

from dvlab.analysis.replay import words
from dvlab.analysis.runfolder import EventRow, MessageRow, RunFolder


class Heard(NamedTuple):
    """One row of a router's table."""

    router: str
    neighbour: str
    cost: float | None = None  # None until the router is told; the records of daemons never say
    is_down: bool = False
    kind: str = ""  # of the last message with a metric; empty if there was none
    metric: float | None = None


class NeighbourTables:
    def __init__(self, run: RunFolder) -> None:
        self._run = run
        self._rows: dict[tuple[str, str], Heard] = {}
        self._changed: dict[tuple[str, str], Heard] = {}

    def take_changes(self) -> list[Heard]:
        """The rows that have changed since the last call."""
        changed, self._changed = self._changed, {}
        return list(changed.values())

    def note(self, rows: Sequence[object]) -> None:
        """Take in the rows of one instant. A link's change comes before what arrives over it."""
        for event in (row for row in rows if isinstance(row, EventRow)):
            self._note_event(event)
        for message in (row for row in rows if isinstance(row, MessageRow)):
            if message.event == "received" and message.metric is not None:
                row = self._row(message.receiver, message.sender)
                self._set(row._replace(kind=message.kind, metric=message.metric))

    def _note_event(self, event: EventRow) -> None:
        neighbours = self._run.topology.neighbours.get(event.router, {})
        if event.is_step and event.kind in ("crash", "restart"):
            for neighbour in neighbours:
                self._set(Heard(event.router, neighbour))
        elif not event.is_step and event.kind in words.LINK_EVENTS:
            for neighbour in filter(neighbours.__contains__, words.far_ends(self._run, event)):
                if event.kind == "link-down":
                    self._set(Heard(event.router, neighbour, is_down=True))
                else:
                    row = self._row(event.router, neighbour)
                    self._set(row._replace(cost=event.value, is_down=False))

    def _row(self, router: str, neighbour: str) -> Heard:
        return self._rows.get((router, neighbour)) or Heard(router, neighbour)

    def _set(self, row: Heard) -> None:
        if row != self._row(row.router, row.neighbour):
            self._rows[row[:2]] = self._changed[row[:2]] = row
