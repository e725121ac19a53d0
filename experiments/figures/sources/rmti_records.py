"""RMTI's runs, and what r1 did in them, in the paper's terms."""

import re
from typing import Any

from dvlab.analysis.measures.history import metric_sequence
from dvlab.analysis.runfolder import EventRow, RunFolder
from dvlab.experiments.figures.builder import FigureBuilder, scenario
from dvlab.experiments.figures.drawing.curves import ROUTER


def play(builder: FigureBuilder, document: dict[str, Any], protocol: str = "rmti") -> RunFolder:
    return builder.run(document | {"protocol": protocol}, engine=None)


def stale_then_valid() -> dict[str, Any]:
    """Both halves of Figure 18: Figure 8's order of events, and only then the detour's offer."""
    script = scenario("rmti-y")["script"]
    script[1:1] = [{"hold": ["r6", "r3"]}]
    script[-1:] = [
        {"wait": {"router": "r3", "metric": 16}},
        {"wait": 10},
        {"release": ["r6", "r3"]},
        "converge",
    ]
    # The lost entry must outlast both halves: RMTI tests no offer once it is deleted.
    return scenario("rmti-detour", script=script, timers={"garbage": 300})


def metrics(run: RunFolder) -> list[float]:
    return metric_sequence(run, ROUTER, run.watch or "")


def counts(run: RunFolder) -> bool:
    return bool(run.facts["summary"]["counted_to_infinity"])


def decisions(run: RunFolder, *kinds: str) -> list[EventRow]:
    """r1's, from the fault on."""
    return [
        event
        for event in run.events
        if event.router == ROUTER and event.kind in kinds and event.time > run.first_fault_time
    ]


def first_offer(run: RunFolder, kind: str) -> str | None:
    """Such as "6 from r3"."""
    return next((f"{event.value:g} from {event.peer}" for event in decisions(run, kind)), None)


def first_test(run: RunFolder, kind: str) -> str | None:
    """The first Simple Loop Test that led to such a decision, such as "6 < 3 + 3 fails"."""
    tests = (re.search(r"Simple Loop Test ([^;]*)", event.detail) for event in decisions(run, kind))
    return next((test[1] for test in tests if test), None)
