"""What each sender in a capture advertised, with a panel for each destination."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes

from dvlab.analysis.curves import Point
from dvlab.analysis.plots.metric import coordinates, metric_axis
from dvlab.analysis.plots.style import COLOURS, figure, label, series_style

_MOST_PANELS = 3
_MOST_MARKERS = 60


class SenderSeries(NamedTuple):
    sender: str
    points: list[Point]  # the changes of what it advertised
    end: float  # of the capture, or of the points if there were too many


class SenderCurves(NamedTuple):
    destination: str
    infinity: float
    series: list[SenderSeries]  # the most telling first
    senders: int  # including those that are left out


def plot_senders(destinations: Sequence[SenderCurves], path: Path) -> None:
    """The first few destinations, one below the other; only those that changed, if any did."""
    first = destinations[:_MOST_PANELS]
    shown = [c for c in first if any(len(series.points) > 1 for series in c.series)] or first
    shown = [curves._replace(series=curves.series[: len(COLOURS)]) for curves in shown]
    senders = list(dict.fromkeys(series.sender for curves in shown for series in curves.series))
    rows = max(1, len(shown))
    height = 0.6 + 2.5 * rows
    with figure(path, (8.5, height), ["png"]) as drawing:
        drawing.set_layout_engine(None)  # fixed margins halve the time to draw
        drawing.subplots_adjust(0.1, 0.55 / height, 0.76, 1 - 0.35 / height, hspace=0.25)
        panels = drawing.subplots(rows, sharex=True, squeeze=False)[:, 0]
        for axes, curves in zip(panels, shown, strict=False):
            _draw(axes, curves, senders)
        if not shown:
            panels[0].set_title("No route is advertised")
        panels[-1].set_xlabel("time since the first packet (s)")


def _draw(axes: Axes, curves: SenderCurves, senders: list[str]) -> None:
    metrics = (point.metric for series in curves.series for point in series.points)
    top = metric_axis(axes, curves.infinity, metrics)
    for sender, points, end in curves.series:
        axes.plot(
            *coordinates([*points, Point(end, points[-1].metric)], top),
            drawstyle="steps-post",
            markevery=slice(len(points) if len(points) <= _MOST_MARKERS else 0),
            label=label(sender, 24),
            **series_style(senders.index(sender)),
        )
    title = f"Advertised metric to {label(curves.destination)}"
    if len(curves.series) < curves.senders:
        title += f" ({len(curves.series)} of {curves.senders:,} senders)"
    axes.set_title(title)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
