"""What a finished trial shows."""

from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

from dvlab.analysis.measures.counting import CountingDetector
from dvlab.analysis.measures.history import metric_sequence, routes_by_destination
from dvlab.analysis.measures.paths import PathMeasures
from dvlab.analysis.runfolder import RunFolder
from dvlab.analysis.summary import all_loops
from dvlab.common.errors import ProtocolError
from dvlab.common.numerals import format_number
from dvlab.supervisor.explorer.case import LOOP_FREE, NO_COUNTING, QUIET, SHORTEST

NO_CRASH = "no-crash"  # always checked: a daemon dies, or a protocol's code raises an error
_METRICS_SHOWN = 12
EXPECTED = {
    LOOP_FREE: {"loops": {"at_least": 1}},
    NO_COUNTING: {"counted_to_infinity": True},
    SHORTEST: {"converged": True, "correct": False},
    QUIET: {"converged": False},
}


class Finding(NamedTuple):
    sentence: str
    destination: str | None = None


def broken_properties(run: RunFolder) -> list[str]:
    facts, summary = run.facts, run.facts["summary"]
    is_broken = {
        LOOP_FREE: summary["loops"],
        NO_COUNTING: summary["counted_to_infinity"],
        SHORTEST: summary["converged"] and not summary["correct"],
        QUIET: facts["status"] == "bound",
        NO_CRASH: facts["status"] == "failed" and _is_protocols_fault(run),
    }
    return [name for name, broken in is_broken.items() if broken]


def _is_protocols_fault(run: RunFolder) -> bool:
    is_error = run.facts["exit_status"] == ProtocolError.exit_status
    return is_error or any(event.kind == "died" for event in run.events)


def finding(name: str, run: RunFolder) -> Finding:
    """How the run breaks that property."""
    return _FINDERS[name](run)


def _loop(run: RunFolder) -> Finding:
    loop = max(all_loops(run), key=lambda loop: (loop.lasted, loop.end - loop.start))
    time = "to the end" if loop.lasted else f"for {loop.end - loop.start:.3g} s"
    routers = ", ".join(sorted(loop.routers))
    sentence = f"Packets for {loop.destination} circle among {routers} {time}."
    return Finding(sentence, loop.destination)


def _count(run: RunFolder) -> Finding:
    counts = map(CountingDetector(run).first_count, routes_by_destination(run).values())
    count = next(filter(None, counts))
    metrics = [format_number(m) for m, _ in groupby(metric_sequence(run, *count[1:3]))]
    metrics[_METRICS_SHOWN:-1] = ["..."] * (len(metrics) > _METRICS_SHOWN + 1)
    sentence = f"{count.router}'s metric to {count.destination} counts {', '.join(metrics)}."
    return Finding(sentence, count.destination)


def _wrong_route(run: RunFolder) -> Finding:
    if (sentence := next(PathMeasures(run).wrong_routes(), None)) is None:
        return _loop(run)
    destination = next(name for name in run.destinations if f"'s route to {name} " in sentence)
    return Finding(f"All is quiet, but {sentence}.", destination)


def _unrest(run: RunFolder) -> Finding:
    cause = run.facts["error"].removeprefix("scenario: ")
    wrong = next(PathMeasures(run).wrong_routes(), None)
    return Finding(f"It does not go quiet: {cause}." + (f" By then, {wrong}." if wrong else ""))


_FINDERS: dict[str, Callable[[RunFolder], Finding]] = {
    LOOP_FREE: _loop,
    NO_COUNTING: _count,
    SHORTEST: _wrong_route,
    QUIET: _unrest,
    NO_CRASH: lambda run: Finding(run.facts["error"]),
}
