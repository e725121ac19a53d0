"""What can be explored: one scenario, or a protocol on all small graphs."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from dvlab.common.errors import InputError
from dvlab.common.numerals import counted, format_number
from dvlab.experiments.bundled import ScenarioSource, load_scenario
from dvlab.routers.protocol import Protocol
from dvlab.supervisor.explorer.case import Case, scenario_cases
from dvlab.supervisor.explorer.graphs import Family
from dvlab.supervisor.explorer.story import listed
from dvlab.supervisor.plan import Plan
from dvlab.supervisor.scenario.model import Scenario

_BLANK = {"name": "all-graphs", "topology": {"links": [["a", "d"]]}}


class Scope:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._plan = Plan(scenario)
        self.is_reliable = self._plan.reliable
        for name, kind in self._plan.kinds.items():
            if not issubclass(kind, Protocol):
                raise InputError(f"{name} is a real daemon, whose code the explorer cannot run")
        self._protocols = listed(Path(name).name for name in scenario.protocols)

    def cases(self) -> Iterator[Case]:
        return scenario_cases(self._scenario)

    def coverage(self) -> Iterator[str]:
        case = next(self.cases())
        each = "" if self._scenario.watch else " Likewise for every other destination."
        yield f"{self._protocols} with {case}.{each}"
        if len(case.faults) > 1:
            yield "Faults of one link or router keep the script's order; the others take any."

    def assumptions(self) -> Iterator[str]:
        if self._plan.reliable and not self._scenario.route_all:
            yield "Destinations do not affect each other: only the watched one is routed."
        yield from self._plan.notices()


class AllGraphs(Scope):
    def __init__(self, template: Scenario, family: Family) -> None:
        super().__init__(template)
        self._family = family
        if self._plan.hop_count and family.costs != (1,):
            raise InputError(f"--costs: {self._protocols} counts hops, and ignores link costs")
        if not any(self.cases()):
            raise InputError("these --fault-kinds give no case")

    def cases(self) -> Iterator[Case]:
        return self._family.cases(self._scenario)

    def coverage(self) -> Iterator[str]:
        family = self._family
        kinds = f" ({', '.join(family.kinds)})" if family.faults else ""
        yield (
            f"{self._protocols} on all connected graphs of 2 to {family.routers} routers, with "
            f"the destination at each place, links of cost "
            f"{' or '.join(map(format_number, family.costs))}, and up to "
            f"{counted(family.faults, 'fault')}{kinds}."
        )
        yield (
            "Every naming of the other routers; the destination is always d."
            if family.every_naming
            else "One naming of each case, so ties that go by name fall one way (--every-naming)."
        )


def load_template(source: ScenarioSource | None, protocol: str | None) -> Scenario:
    """For all graphs, a scenario gives only the protocol, its options and its timers."""
    if source is None and protocol is None:
        raise InputError("--all-graphs needs --protocol NAME, or a scenario that names one")
    given = load_scenario(_BLANK if source is None else source, protocol)
    if given.routers:
        raise InputError("--all-graphs runs one protocol everywhere, but the scenario mixes them")
    return replace(
        load_scenario(_BLANK),
        protocol=given.protocol,
        options=given.options,
        timers=given.timers,
        route_all=given.route_all,
    )
