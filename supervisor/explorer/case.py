"""What one search is about, and the rules and bounds that it runs under."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from dvlab.common.errors import InputError
from dvlab.common.numerals import format_number
from dvlab.steps import (
    Converge,
    Fault,
    Wait,
)
from dvlab.supervisor.explorer.tables import CutOffError
from dvlab.supervisor.plan import Plan
from dvlab.supervisor.scenario.model import Scenario

LOOP_FREE, NO_COUNTING, SHORTEST, QUIET = "loop-free", "no-counting", "shortest-paths", "goes-quiet"
PROPERTIES = (LOOP_FREE, NO_COUNTING, SHORTEST, QUIET)
TIME_BOUND = "the time limit (--time-limit)"
_MOST_FAULTS = 16


@dataclass(frozen=True)
class Rules:
    properties: tuple[str, ...] = PROPERTIES
    cold: bool = False
    periodic: int = 1  # how many periodic timers may end at any moment
    losses: int = 0  # how often the datagrams in flight on a link may be lost
    patient: bool = True  # whether a protocol's patient timers outlast all messages
    whole_packets: bool = False  # whether RIP packets keep their other destinations
    reduce: bool = True
    max_states: int | None = None
    max_memory: int = 2000  # megabytes, by the search's own estimate
    max_queue: int = 16
    deadline: float | None = None  # by time.time()

    @property
    def memory_bound(self) -> str:
        return f"the bound of {self.max_memory:,} MB (--max-memory)"

    def check_bounds(self, bytes_kept: int) -> None:
        """A quarter of the memory is left for what can be worked out again."""
        if self.deadline is not None and time.time() > self.deadline:
            raise CutOffError(TIME_BOUND)
        if bytes_kept > self.max_memory * 750_000:
            raise CutOffError(self.memory_bound)


@dataclass(frozen=True)
class Case:
    """A network, one destination, and faults that may happen in any order."""

    scenario: Scenario  # its script is ignored
    watch: str
    faults: tuple[Fault, ...]
    before: tuple[Fault, ...] = ()  # faults that are in place when the routers start

    @property
    def size(self) -> tuple[int, int]:
        return len(self.scenario.topology.routers), len(self.faults)

    def plan(self) -> Plan:
        script = (*self.before, Converge(), *self.faults)
        return Plan(replace(self.scenario, watch=self.watch, script=script, probes=(), expect=()))

    def __str__(self) -> str:
        links = ", ".join(
            "-".join(link.ends) + (f" (cost {format_number(link.cost)})" if link.cost != 1 else "")
            for link in self.scenario.topology.links
        )
        parts = [f"links {links or 'none'}", f"destination {self.watch}"]
        if self.before:
            parts.append("before the start " + ", ".join(fault.words() for fault in self.before))
        return "; ".join([*parts, ", ".join(fault.words() for fault in self.faults) or "no fault"])


def scenario_cases(scenario: Scenario) -> Iterator[Case]:
    """A case for each destination, with the script's faults and none of its timing."""
    first_wait = next((n for n, step in enumerate(scenario.steps) if isinstance(step, Wait)), 0)
    before = tuple(step for step in scenario.steps[:first_wait] if isinstance(step, Fault))
    faults = tuple(step for step in scenario.steps[first_wait:] if isinstance(step, Fault))
    if not faults:
        before, faults = (), before
    if len(faults) > _MOST_FAULTS:
        where = faults[_MOST_FAULTS].where
        raise InputError(f"{where}: the explorer takes at most {_MOST_FAULTS} faults")
    for watch in [scenario.watch] if scenario.watch else scenario.topology.routers:
        yield Case(scenario, watch, faults, before)
