"""The search for a count to infinity: breadth first over pairs of a state and a history of walks.

It follows the moves that the main search has stored, so it can begin late and lose nothing.
"""

from array import array
from collections import defaultdict
from collections.abc import Container
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from dvlab.supervisor.explorer.counting import WalkTracker
from dvlab.supervisor.explorer.rounds import OneOrder, RestlessError
from dvlab.supervisor.explorer.state_graph import GraphPath, StateGraph
from dvlab.supervisor.explorer.transitions import QueueFullError, Steps, Transitions

_NUMBERS = 1 << 32  # a pair is its history's number times this, plus its state's
_PAIRS_A_BATCH = 4096
_BYTES_A_PAIR = 150


class FoundCount(NamedTuple):
    path: GraphPath
    further: Steps  # of the periodic rounds from the last state


class CountSearch:
    def __init__(self, network: Transitions, graph: StateGraph, rest_moves: Container[int]) -> None:
        """The last move of a state in `rest_moves` is the one from rest."""
        self.found: FoundCount | None = None
        self._network = network
        self._graph = graph
        self._rest_moves = rest_moves
        self._walks = walks = WalkTracker(network.layout)
        self._routes = array("I")  # for each state, a number that stands for its routes
        self._routes_numbers: dict[int, int] = defaultdict(count().__next__)
        self._is_resting = bytearray()
        starts = enumerate(graph.states[: graph.starts])
        self.pairs = StateGraph(walks.begin(state) * _NUMBERS + n for n, state in starts)

    @property
    def bytes_used(self) -> int:
        pairs = _BYTES_A_PAIR * len(self.pairs.states) + 4 * self.pairs.moves
        return pairs + 5 * len(self._routes) + self._walks.bytes_used

    def expand_batch(self) -> bool:
        """False if it is done, or must wait for the main search."""
        self._note_new_states()
        first, states, follow = self.pairs.expanded, self._graph.states, self._walks.follow
        waiting = np.array(self.pairs.states[first : first + _PAIRS_A_BATCH], np.int64)
        is_ready = np.logical_and.accumulate(waiting % _NUMBERS < self._graph.expanded)
        histories, numbers = np.divmod(waiting[is_ready], _NUMBERS)
        targets, lengths = self._graph.moves_from(numbers)
        sources, after = numbers.repeat(lengths), histories.repeat(lengths)
        routes = np.frombuffer(self._routes, np.uintc)
        changes = np.flatnonzero(routes[sources] != routes[targets])
        columns = (column[changes].tolist() for column in (after, sources, targets))
        after[changes] = [follow(h, states[a], states[b]) for h, a, b in zip(*columns, strict=True)]
        ends = lengths.cumsum()
        for at in np.flatnonzero(np.frombuffer(self._is_resting, bool)[numbers]).tolist():
            rested = self._through_rounds(first + at, int(histories[at]), states[numbers[at]])
            if numbers[at] in self._rest_moves:
                after[ends[at] - 1] = rested
        known = len(self.pairs.states)
        self.pairs.add((after * _NUMBERS + targets).tolist(), lengths.tolist())
        for position, pair in enumerate(self.pairs.states[known:], known):
            if self._walks.counted(pair // _NUMBERS):
                self._report(position, ())
        return bool(len(numbers))

    def _note_new_states(self) -> None:
        layout, new = self._network.layout, self._graph.states[len(self._routes) :]
        self._routes.extend([self._routes_numbers[state & layout.routes_mask] for state in new])
        self._is_resting.extend([not state & layout.busy_mask for state in new])

    def _through_rounds(self, position: int, history: int, state: int) -> int:
        """The history after the periodic rounds that follow a state of rest."""
        if self._network.has_waiting_timer(state):
            return history
        run = OneOrder(self._network, state)
        with suppress(RestlessError, QueueFullError):  # the main search reports these
            for _ in run.until_quiet():
                history, state = self._walks.follow(history, state, run.state), run.state
                if self._walks.counted(history):
                    self._report(position, tuple(run.steps))
                    break
        return history

    def _report(self, position: int, further: Steps) -> None:
        if not self.found:
            start, moves = self.pairs.path_to(position)
            numbers = [(self.pairs.states[at] % _NUMBERS, move) for at, move in moves]
            self.found = FoundCount(GraphPath(start, numbers), further)
