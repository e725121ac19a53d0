"""The `faults` of a sweep: each entry becomes a list of faults for a topology."""

from math import comb, isqrt
from random import Random

from dvlab.common.document import Node
from dvlab.experiments.sweeps.model import Fault
from dvlab.steps import (
    Converge,
    Crash,
    Fail,
    Step,
)
from dvlab.steps.script import read_script
from dvlab.supervisor.scenario.model import Scenario
from dvlab.topologies.model import Topology

MOST_RUNS = 1_000_000
_COLD_START = "cold-start"
_EACH = {"each-link": "links", "each-router": "routers", "each-pair": "pairs"}


def read_faults(node: Node, scenario: Scenario) -> list[Fault]:
    faults: dict[tuple[str, str], Fault] = {}
    for item in node.one_or_more():
        for fault in _entry(item, scenario):
            if faults.setdefault((fault.kind, fault.label), fault) is not fault:
                raise item.error(f"the fault '{fault.label}' is given twice")
    if not faults:
        raise node.error(f"these faults give no run on {scenario.topology.name}")
    return list(faults.values())


def _entry(node: Node, scenario: Scenario) -> list[Fault]:
    if node.is_text:
        if (word := node.keyword("fault", [*_EACH, _COLD_START])) == _COLD_START:
            return [Fault(word, word, (Converge(),), is_whole_script=True)]
        return _chosen(node, scenario.topology, _EACH[word], None, silent=False)
    kinds = [*_EACH.values(), "script"]
    given = [key for key in node.fields([*kinds, "silent", "name"]) if key in kinds]
    if len(given) != 1:
        raise node.error(f"a fault needs exactly one of the keys {', '.join(kinds)}")
    if (kind := given[0]) == "script":
        fields = node.fields(["name", "script"], required=["name"])
        steps = read_script(fields["script"], scenario.topology, scenario.watch)
        return [Fault(kind, fields["name"].text(), steps, is_whole_script=True)]
    fields = node.fields([kind] if kind == "routers" else [kind, "silent"])
    count = None if fields[kind].text().casefold() == "all" else fields[kind].integer(1)
    silent = "silent" in fields and fields["silent"].flag()
    return _chosen(node, scenario.topology, kind, count, silent)


def _chosen(
    node: Node, topology: Topology, kind: str, count: int | None, silent: bool
) -> list[Fault]:
    """All faults of a kind, or a sample that depends on nothing but their number."""
    if kind == "routers":
        singles: list[Step] = [Crash(router) for router in topology.routers]
    else:
        singles = _link_failures(topology, silent)
    total = comb(len(singles), 2) if kind == "pairs" else len(singles)
    if (count := min(count or total, total)) > MOST_RUNS:
        raise node.error(f"these are {count:,} faults; a sweep has at most {MOST_RUNS:,} runs")
    faults = []
    for index in sorted(Random(f"{kind} {total}").sample(range(total), count)):
        steps = tuple(singles[i] for i in (_pair(index) if kind == "pairs" else [index]))
        name = "silent-" * silent + kind.removesuffix("s")
        faults.append(Fault(name, "; ".join(map(_label, steps)), steps))
    return faults


def _link_failures(topology: Topology, silent: bool) -> list[Step]:
    """A LAN fails one attachment at a time."""
    steps: list[Step] = []
    for link in topology.links:
        places = [(end, link.name) for end in link.ends] if link.is_lan else [link.ends]
        steps += [Fail(router, peer, silent=silent) for router, peer in places]
    return steps


def _pair(index: int) -> tuple[int, int]:
    """The pair at that place in (0,1), (0,2), (1,2), (0,3) ..., without listing them all."""
    larger = (1 + isqrt(1 + 8 * index)) // 2
    return index - comb(larger, 2), larger


def _label(step: Step) -> str:
    silently = "silently" * ("silent" in step.flags)
    return " ".join(filter(None, [step.action, *step.arguments, silently]))
