"""The metric curve: against time, and in the form of the RMTI paper."""

from collections.abc import Iterable, Sequence
from math import inf
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dvlab.analysis.curves import Curve, Point, curve_by_checks, curve_by_time
from dvlab.analysis.plots.style import COLOURS, GREY, figure, label, legend
from dvlab.analysis.runfolder import RunFolder
from dvlab.common.numerals import format_number

_MOST_MARKERS = 200
_MOST_VALUE_LABELS = 24
_RIP_INFINITY = 16


def plot_metric(run: RunFolder, path: Path, on_wire: Sequence[Point] = ()) -> None:
    """A run's metric.png."""
    with figure(path, formats=["png"]) as drawing:
        draw_metric(drawing.subplots(), run, on_wire=on_wire)


def plot_comparison(
    plain: RunFolder, guarded: RunFolder, path: Path, router: str | None = None
) -> None:
    """The RMTI paper's Figures 9 and 10, from a RIP and an RMTI run, as PNG and PDF."""
    subject = curve_by_time(guarded, router)
    with figure(path, size=(9, 3.7)) as drawing:
        left, right = drawing.subplots(1, 2, sharex=True)
        draw_checks(left, plain, subject.router, subject.destination)
        draw_checks(right, guarded, subject.router, subject.destination, behind=plain)


def draw_metric(
    axes: Axes,
    run: RunFolder,
    router: str | None = None,
    destination: str | None = None,
    on_wire: Sequence[Point] = (),
    whole_run: bool = False,
) -> None:
    """The metric against time, from just before the first fault to just after the last change."""
    curve = curve_by_time(run, router, destination)
    first = run.first_fault_time
    last = max([first, *curve.faults, *(point.x for point in curve.points + curve.rejected)])
    in_steps = run.facts["engine"] == "steps"
    margin = max(0.12 * (last - first), 1 if in_steps or last == first else 0)
    start, end = (0, run.end_time or 1) if whole_run else (max(first - margin, 0), last + margin)
    before = [Point(start, point.metric) for point in curve.points if point.x <= start][-1:]
    points = (before or [Point(start, inf)]) + [p for p in curve.points if p.x > start]
    top = metric_axis(axes, curve.infinity, (p.metric for p in points + curve.rejected))
    xs, ys = coordinates([*points, Point(end, points[-1].metric)], top)
    axes.plot(xs, ys, drawstyle="steps-post", color=COLOURS[0], label="in the routing table")
    if len(points) <= _MOST_MARKERS:
        axes.plot(xs[1:-1], ys[1:-1], "o", color=COLOURS[0])
    if shown := [point for point in on_wire if start <= point.x <= end]:
        axes.plot(*coordinates(shown, top), "x", color=COLOURS[2], label="first seen on the wire")
    if run.has_metrics(curve.router):
        _label_values(axes, points, top, (end - start) / 30)
    else:
        axes.set_yticks([0, top], ["a route", "no route"])
        axes.set_ylabel("")
    _mark_decisions(axes, curve, top)
    axes.set(xlim=(start, end), xlabel="step" if in_steps else "protocol time (s)")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=in_steps, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.set_title(_title(run, curve))
    legend(axes)


def draw_checks(
    axes: Axes,
    run: RunFolder,
    router: str | None = None,
    destination: str | None = None,
    behind: RunFolder | None = None,
) -> None:
    """The paper's form. The grey curve of `behind` is shifted so that the first faults meet."""
    curve = curve_by_checks(run, router, destination)
    grey: list[Point] = []
    if behind:
        other = curve_by_checks(behind, curve.router, curve.destination)
        shift = curve.faults[0] - other.faults[0] if curve.faults and other.faults else 0
        grey = [Point(x + shift, metric) for x, metric in other.points if x + shift >= 0]
    top = metric_axis(axes, curve.infinity, (p.metric for p in curve.points + grey))
    if behind:
        name = _protocol(behind, curve.router)
        axes.plot(*coordinates(grey, top), "o-", color=GREY, label=name)
    name = _protocol(run, curve.router)
    # The entry stays as it is for as long as the grey curve goes on.
    rest = [Point(x, curve.points[-1].metric) for x, _ in grey[-1:] if x > curve.end]
    line, marked = coordinates(curve.points + rest, top), slice(len(curve.points))
    axes.plot(*line, "o-", markevery=marked, color=COLOURS[0], label=name)
    _label_values(axes, curve.points[1:], top, 0)
    _mark_decisions(axes, curve, top)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.set(xlabel="checks and updates of the route entry")
    axes.set_title(_title(run, curve))
    legend(axes)


def metric_axis(axes: Axes, infinity: float, metrics: Iterable[float]) -> float:
    """Lay out the y axis, and return the height at which "no route" is drawn."""
    finite = [metric for metric in metrics if metric < infinity]
    lowest, highest = min([0, *finite]), max([1, *finite])
    is_near = infinity <= max(_RIP_INFINITY, 1.5 * highest)
    top = infinity if is_near else highest + max(1, highest / 6)
    locator = MaxNLocator(8, integer=True, steps=[1, 2, 5, 10])
    ticks = [tick for tick in locator.tick_values(lowest, top) if lowest <= tick < 0.93 * top]
    top_label = f"{format_number(top)} = ∞" if is_near else "∞"
    axes.set_yticks([*ticks, top], [*map(format_number, ticks), top_label])
    axes.set(ylim=(lowest - 0.03 * top, 1.1 * top), ylabel="metric")
    return top


def coordinates(points: Sequence[Point], top: float) -> tuple[list[float], list[float]]:
    return [point.x for point in points], [min(point.metric, top) for point in points]


def _label_values(axes: Axes, points: Sequence[Point], top: float, room: float) -> None:
    changes = [p for i, p in enumerate(points) if not i or p.metric != points[i - 1].metric]
    for x, metric in changes if len(changes) <= _MOST_VALUE_LABELS else ():
        if metric < top:
            _write_value(axes, x + (room if x == points[0].x else 0), metric, COLOURS[0])


def _write_value(axes: Axes, x: float, metric: float, colour: str) -> None:
    text = f"{metric:.6g}"
    axes.annotate(text, (x, metric), (-5, 4), textcoords="offset points", ha="right", color=colour)


def _mark_decisions(axes: Axes, curve: Curve, top: float) -> None:
    for index, x in enumerate(curve.faults[:_MOST_MARKERS]):
        axes.axvline(x, color="#555555", linestyle=":", lw=1, label="" if index else "fault")
    if curve.rejected:
        axes.plot(
            *coordinates(curve.rejected, top),
            "v",
            color=COLOURS[1],
            markerfacecolor="none",
            markeredgewidth=1.4,
            markersize=9,
            label="rejected update",
        )
        if (first := curve.rejected[0]).metric < top:
            _write_value(axes, *first, COLOURS[1])


def _protocol(run: RunFolder, router: str) -> str:
    return label(Path(run.protocol_of(router)).name)


def _title(run: RunFolder, curve: Curve) -> str:
    what = "metric" if run.has_metrics(curve.router) else "route"
    route = f"{label(curve.router)}'s {what} to {label(curve.destination)}"
    return f"{route}: {_protocol(run, curve.router)} under {run.facts['engine']}"
