"""A case's faults: which may come next, and what each does to links and routers."""

from collections.abc import Iterator
from itertools import pairwise, permutations
from typing import NamedTuple

from dvlab.routers.linkview import LinkChange
from dvlab.steps import (
    Cost,
    Crash,
    Fail,
    Fault,
    Restart,
    Restore,
)
from dvlab.steps.effects import apply_fault
from dvlab.steps.shapes import LinkStep
from dvlab.supervisor.explorer.case import Case
from dvlab.supervisor.explorer.tables import Memo
from dvlab.topologies.live import LiveNetwork

Pair = tuple[str, str]


class Impact(NamedTuple):
    emptied: frozenset[Pair]  # what is in flight between these is lost
    told: tuple[tuple[str, LinkChange], ...]  # what each router has yet to notice


class Faults:
    """`done` is a bit set of the faults that have happened."""

    def __init__(self, case: Case, reliable: bool) -> None:
        self.steps = case.faults
        self.networks: Memo[int, LiveNetwork] = Memo(self._network)
        self.impacts: Memo[tuple[int, int], Impact] = Memo(self._impact)
        self._case = case
        self._topology = case.scenario.topology
        self._reliable = reliable
        subjects = [self._subject(step) for step in self.steps]
        self._earlier = [
            sum(1 << n for n in range(number) if subjects[n] == subject)
            for number, subject in enumerate(subjects)
        ]

    def possible(self, done: int) -> Iterator[int]:
        """Faults of one link or router keep their order; all others come in any."""
        for number, earlier in enumerate(self._earlier):
            if not done >> number & 1 and done & earlier == earlier:
                yield number

    def to_come(self, done: int) -> list[Fault]:
        return [step for number, step in enumerate(self.steps) if not done >> number & 1]

    def pairs_of(self, fault: Fault) -> list[Pair]:
        """The ordered pairs of neighbours between which the fault can lose messages."""
        if isinstance(fault, Crash | Restart):
            links = self._topology.links_at[fault.router]
        elif isinstance(fault, Fail | Restore):
            links = [self._topology.link_of(fault.router, fault.peer)]
        else:
            return []
        return [(a, b) for link in links for a, b in permutations(link.ends, 2)]

    def links_seen(self, network: LiveNetwork, router: str) -> dict[str, float]:
        """The links that a router will find up, by the protocol's names, with their costs."""
        if router in network.crashed:
            return {}
        if self._reliable:
            peers = self._topology.neighbours[router]
            return {p: network.cost(router, p) for p in peers if network.passes(router, p)}
        names = (link.name for link in self._topology.links_at[router])
        return {
            name: network.cost(router, name) for name in names if network.has_carrier(router, name)
        }

    def _subject(self, fault: Fault) -> str:
        return (
            self._topology.link_of(fault.router, fault.peer).name
            if isinstance(fault, LinkStep)
            else fault.router
        )

    def _network(self, done: int) -> LiveNetwork:
        network = LiveNetwork(self._topology)
        happened = (step for number, step in enumerate(self.steps) if done >> number & 1)
        for step in (*self._case.before, *happened):
            apply_fault(network, step)
        return network

    def _impact(self, key: tuple[int, int]) -> Impact:
        done, number = key
        fault = self.steps[number]
        stages = [self.networks[done], self.networks[done | 1 << number]]
        if isinstance(fault, Restart):  # a running router passes through a crash
            stages.insert(1, self._network(done))
            stages[1].crashed.add(fault.router)
        emptied = (pair for pair in self.pairs_of(fault) if not stages[1].passes(*pair))
        told = (
            (router, change)
            for old, new in pairwise(stages)
            for router in self._topology.routers
            if router not in new.crashed
            for change in self._changes(old, new, router, fault)
        )
        return Impact(frozenset(emptied), tuple(told))

    def _changes(
        self, old: LiveNetwork, new: LiveNetwork, router: str, fault: Fault
    ) -> Iterator[LinkChange]:
        had, has = self.links_seen(old, router), self.links_seen(new, router)
        yield from (LinkChange("link-down", link) for link in had if link not in has)
        for link, cost in has.items():
            if link not in had:
                yield LinkChange("link-up", link, cost)
            elif isinstance(fault, Cost) and new.topology.link_of(
                router, link
            ).name == self._subject(fault):
                yield LinkChange("link-cost", link, cost)
