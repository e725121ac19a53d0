"""The graph that a search builds: paths to its states, and cycles that starve nothing."""

from array import array
from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, count, islice, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import numpy.typing as npt

from dvlab.supervisor.explorer.transitions import Step

Numbers = npt.NDArray[np.int64]


class GraphPath(NamedTuple):
    start: int
    moves: list[tuple[int, int]]  # each a state's number, and which of its moves is taken


class StateGraph:
    """States, numbered as they are found, and the moves from those that have been expanded.

    The moves from state n end at `_ends[n + 1]` in `_targets`.
    """

    def __init__(self, starts: Iterable[int]) -> None:
        self.states = list(starts)
        self.starts = len(self.states)
        known = {state: number for number, state in enumerate(self.states)}
        self._numbers = defaultdict(count(self.starts).__next__, known)
        self._targets = array("I")
        self._ends = array("I", [0])

    @property
    def expanded(self) -> int:
        return len(self._ends) - 1

    @property
    def moves(self) -> int:
        return len(self._targets)

    def add(self, successors: Iterable[int], lengths: Iterable[int]) -> None:
        """Expand the next states, each with so many of the successors. No loop here is Python's."""
        self._ends.extend(accumulate(lengths, initial=self._ends.pop()))
        self._targets.fromlist([*map(self._numbers.__getitem__, successors)])
        new = len(self._numbers) - len(self.states)
        self.states += reversed([*islice(reversed(self._numbers), new)])

    def after(self, state: int) -> Sequence[int]:
        if state >= self.expanded:
            return ()
        return self._targets[self._ends[state] : self._ends[state + 1]]

    def moves_from(self, states: Numbers) -> tuple[Numbers, Numbers]:
        """All their successors in one row, and how many each has."""
        ends = np.frombuffer(self._ends, np.uintc)
        firsts = ends[states].astype(np.int64)
        lengths = ends[states + 1] - firsts
        moves = (firsts + lengths - lengths.cumsum()).repeat(lengths) + np.arange(lengths.sum())
        return np.frombuffer(self._targets, np.uintc)[moves].astype(np.int64), lengths

    def path_to(self, state: int) -> GraphPath:
        """By the moves that found each state, so a shortest one."""
        highest_so_far = np.maximum.accumulate(np.frombuffer(self._targets, np.uintc))
        moves = []
        while state >= self.starts:
            finder = int(highest_so_far.searchsorted(np.uintc(state)))
            state = bisect(self._ends, finder) - 1
            moves.append((state, finder - self._ends[state]))
        return GraphPath(state, moves[::-1])

    def behind_cycles(self) -> list[int]:
        """The states on a cycle or after one: what is left when all others are peeled off."""
        targets = np.frombuffer(self._targets, np.uintc)
        expanded = self.expanded
        entries = np.bincount(targets, minlength=len(self.states))[:expanded]
        free = np.flatnonzero(entries == 0)
        while len(free):
            reached, times = np.unique(self.moves_from(free)[0], return_counts=True)
            reached, times = reached[reached < expanded], times[reached < expanded]
            entries[reached] -= times
            free = reached[entries[reached] == 0]
        left: list[int] = np.flatnonzero(entries).tolist()
        return left

    def components(self, states: list[int]) -> list[list[int]]:
        """The strongly connected components that hold a cycle, the nearest first."""
        graph = self._digraph(states)
        found = (sorted(component) for component in nx.strongly_connected_components(graph))
        return sorted(c for c in found if len(c) > 1 or graph.has_edge(c[0], c[0]))

    def fair_cycle(
        self,
        component: list[int],
        due: Callable[[int], Iterable[Step]],
        labels: Callable[[int], list[tuple[Step, ...]]],
    ) -> list[Step]:
        """Steps from the component's first state back to it, in which nothing stays due."""
        graph, home = self._digraph(component), component[0]
        paths = nx.single_source_shortest_path(graph, home)
        edges = [
            (state, target, steps)
            for state in paths
            for target, steps in zip(self.after(state), labels(state), strict=False)
            if target in graph
        ]
        between = {(state, target): steps for state, target, steps in edges}
        cycle: list[Step] = []
        starved = set(due(home))
        while starved or not cycle:
            for state, target, steps in edges:
                if not starved or starved.intersection(steps) or starved.difference(due(target)):
                    there, back = paths[state], nx.shortest_path(graph, target, home)
                    break
            else:
                return []
            for part in there, back:
                cycle += [step for edge in pairwise(part) for step in between[edge]]
                cycle += steps if part is there else ()
            starved.difference_update(cycle)
            for state in (*there, *back):
                starved.intersection_update(due(state))
        return cycle

    def _digraph(self, states: list[int]) -> "nx.DiGraph[int]":
        inside = set(states)
        return nx.DiGraph([(s, t) for s in states for t in self.after(s) if t in inside])
