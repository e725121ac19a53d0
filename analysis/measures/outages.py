"""When a next hop leads nowhere. A packet dies on such a hop, so it closes no loop.

A hop is dead while its link passes nothing. If the link returns before the router has noticed
that it went down, the hop stays dead until the router does: no protocol can guard against a
failure of which only one end knows.
"""

from bisect import bisect_right
from collections import defaultdict
from math import inf
from typing import NamedTuple

from dvlab.analysis.measures.paths import apply_fault
from dvlab.analysis.runfolder import RunFolder
from dvlab.topologies.live import LiveNetwork

Hop = tuple[str, str]  # a router and its neighbour


class HopChange(NamedTuple):
    time: float
    by_script: bool  # what routers do at an instant comes before the script's steps
    router: str
    neighbour: str
    is_dead: bool


def hop_changes(run: RunFolder) -> list[HopChange]:
    """Each time that a hop dies or comes back, in order."""
    notices: dict[tuple[str, str], list[float]] = defaultdict(list)
    for event in run.events:
        if event.kind == "link-down":
            notices[event.router, event.peer].append(event.time)
    quiet_times = [step.time for step in run.steps if step.kind == "converged"]
    changes = []
    for hop, spans in _outages(run).items():
        link = run.topology.neighbours[hop[0]][hop[1]].name
        times = sorted(notices[hop] + notices[hop[0], link])
        for (start, end), following in zip(spans, [*spans[1:], (inf, inf)], strict=True):
            noticed = next(iter(times[bisect_right(times, start) :]), inf)
            changes.append(HopChange(start, True, *hop, is_dead=True))
            if end < noticed < min(following[0], *(t for t in quiet_times if t > end), inf):
                changes.append(HopChange(noticed, False, *hop, is_dead=False))
            elif end < inf:
                changes.append(HopChange(end, True, *hop, is_dead=False))
    return sorted(changes, key=lambda change: change[:2])


def _outages(run: RunFolder) -> dict[Hop, list[tuple[float, float]]]:
    network = LiveNetwork(run.topology)
    spans: dict[Hop, list[tuple[float, float]]] = defaultdict(list)
    for fault in run.network_changes:
        apply_fault(network, fault)
        for hop in _hops_at(run, fault.router):
            is_out = bool(spans[hop]) and spans[hop][-1][1] == inf
            passes = network.passes(*hop)
            if not is_out and (not passes or fault.kind == "restart"):
                spans[hop].append((fault.time, fault.time if passes else inf))
            elif is_out and passes:
                spans[hop][-1] = spans[hop][-1][0], fault.time
    return {hop: outages for hop, outages in spans.items() if outages}


def _hops_at(run: RunFolder, router: str) -> list[Hop]:
    pairs = [(router, neighbour) for neighbour in run.topology.neighbours[router]]
    return pairs + [(neighbour, router) for _, neighbour in pairs]
