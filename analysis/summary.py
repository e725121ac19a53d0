"""A run's summary. The measures page of the manual defines each key."""

from collections import Counter
from collections.abc import Callable, Mapping
from itertools import islice
from operator import attrgetter
from typing import Any

from dvlab.analysis.measures.convergence import convergence_summary
from dvlab.analysis.measures.counting import CountingDetector
from dvlab.analysis.measures.delivery import Delivery
from dvlab.analysis.measures.flows import flow_summary
from dvlab.analysis.measures.loops import Loop, find_loops, time_with_loops
from dvlab.analysis.measures.outages import hop_changes
from dvlab.analysis.measures.paths import blocked_time, wrong_routes
from dvlab.analysis.measures.probes import probe_summary
from dvlab.analysis.measures.traffic import traffic_summary
from dvlab.analysis.runfolder import RunFolder

Measure = Callable[[RunFolder], Mapping[str, Any]]

_WRONG_ROUTES_LISTED = 5
# What only the end of a script can tell.
_VERDICTS = (
    *("converged", "correct", "convergence_time", "settling_time"),
    *("lasting_loops", "undelivered_at_end", "cut_off_at_end"),
)


def summarize(run: RunFolder) -> dict[str, Any]:
    """None stands for "not known"."""
    summary = {key: _tidy(value) for measure in MEASURES for key, value in measure(run).items()}
    if run.is_unfinished:
        summary |= dict.fromkeys(_VERDICTS) | {"wrong_routes": []}
        summary["counted_to_infinity"] = summary["counted_to_infinity"] or None
    return summary


def summary_of(run: RunFolder) -> dict[str, Any]:
    """The stored summary, unless the run was killed or an earlier dvlab measured it."""
    if "undelivered_time" not in run.facts.get("summary", {}):
        run.facts["summary"] = summarize(run)
    return dict(run.facts["summary"])


def all_loops(run: RunFolder) -> list[Loop]:
    by_destination, changes = run.routes_to.values(), hop_changes(run)
    return [loop for rows in by_destination for loop in find_loops(rows, run.end_time, changes)]


def _delivery(run: RunFolder) -> Mapping[str, Any]:
    return Delivery(run).summary()


def _routes(run: RunFolder) -> Mapping[str, Any]:
    loops = all_loops(run)
    wrong = list(islice(wrong_routes(run), _WRONG_ROUTES_LISTED))
    lasting = sum(loop.lasted for loop in loops)
    return {
        "correct": not wrong and not lasting,
        "wrong_routes": wrong,
        "loops": len(loops),
        "lasting_loops": lasting,
        "loop_time": time_with_loops(loops),
        "blocked_time": blocked_time(run),
    }


def _counting(run: RunFolder) -> Mapping[str, Any]:
    """Without metrics, a count cannot be seen."""
    counts = map(CountingDetector(run).count, run.routes_to.values())
    furthest = max(
        filter(None, counts), key=attrgetter("reached_infinity", "highest"), default=None
    )
    is_visible = all(map(run.has_metrics, run.topology.routers))
    return {
        "counted_to_infinity": True if furthest else False if is_visible else None,
        "counted_up_to": furthest and furthest.highest,
        "count": furthest._asdict() if furthest else {},
    }


def _dropped(run: RunFolder) -> Mapping[str, Any]:
    return {"dropped": dict(Counter(row.detail for row in run.events if row.kind == "dropped"))}


# Each gives some keys of the summary. A key with a single value is also a column in sweeps.
MEASURES: tuple[Measure, ...] = (
    _delivery,
    convergence_summary,
    _routes,
    _counting,
    traffic_summary,
    probe_summary,
    flow_summary,
    _dropped,
)


def _tidy(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    rounded = round(value, 6)
    return int(rounded) if rounded.is_integer() else rounded
