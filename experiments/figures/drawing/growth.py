"""A study as a grid of plots: a column for each case, and a row for each measure."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dvlab.analysis.plots.style import series_style
from dvlab.experiments.figures.builder import FigureBuilder
from dvlab.experiments.figures.complexity import (
    BLOCKING,
    DSDV_PERIOD,
    ENDS_WRONG,
    LOOPS,
    MESSAGES,
    MOST_MESSAGES,
    MOST_STEPS,
    NEVER_QUIET,
    STEPS,
    Sample,
    Samples,
    Study,
    WorstCase,
)

_IDEAL: dict[str, Any] = {"color": "#C8C8C8", "linewidth": 4, "zorder": 1}
_MARKS: dict[str, dict[str, Any]] = {
    LOOPS: {"marker": "o", "markersize": 9, "markeredgewidth": 0.7},
    ENDS_WRONG: {"marker": "x", "markersize": 9, "markeredgewidth": 1},
    NEVER_QUIET: {"marker": "^", "markersize": 7.5, "markeredgewidth": 0.9},
}
_MARK: dict[str, Any] = {"linestyle": "", "mfc": "none", "mec": "black", "clip_on": False}
_OFF_SCALE = 0.96  # of the axes' height
_NOTE = (
    "Counted from the fault until all routes are right and nothing is in flight. A run that is not "
    f"quiet after {MOST_STEPS} steps or {MOST_MESSAGES} messages for each router stands at the top "
    "edge. Once d has failed, a router counts as blocked until it gives d up. Series are "
    "set slightly apart sideways. "
    f"DSDV's period is {DSDV_PERIOD} steps for each router."
)


def draw_growth(builder: FigureBuilder, study: Study, samples: Samples, note: str) -> None:
    rows = {name: name for name in (STEPS, MESSAGES, BLOCKING)}
    rows |= {name: f"{name}: {basis} above {study.ideal_name}" for name, basis in study.overheads}
    width = max(7.2, 2.15 * len(study.cases))
    with builder.canvas(width, 1.5 * len(rows) + 1.1, f"{note} {_NOTE}") as (canvas, box):
        grid = canvas.subplots(len(rows), len(study.cases), sharex=True, squeeze=False)
        for column, case in enumerate(study.cases):
            grid[0, column].set_title(fill(case.title, 26), size=9)
            grid[-1, column].set(xlabel=study.variable, xticks=study.sizes)
            for row, (name, label) in enumerate(rows.items()):
                _draw_panel(grid[row, column], study, samples, case, name)
                grid[row, 0].set_ylabel(fill(label, 17))
        handles = [
            Line2D([], [], label=protocol, **_style(index))
            for index, protocol in enumerate(study.protocols)
        ]
        handles.append(Line2D([], [], label=study.ideal_name, **_IDEAL))
        handles += [Line2D([], [], label=flaw, **_MARK | mark) for flaw, mark in _MARKS.items()]
        # A legend outside the axes ignores the box that the layout keeps to.
        left, bottom, across, up = box
        room = 0.45 / canvas.get_figheight()
        canvas.set_layout_engine("constrained", rect=(left, bottom + room, across, up - room))
        canvas.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, bottom), ncols=5)


def _style(index: int) -> dict[str, Any]:
    weight = {"linewidth": 1.1, "markersize": 3.5} if index else {"linewidth": 1.8, "zorder": 3}
    return series_style(index) | weight


def _draw_panel(axes: Axes, study: Study, samples: Samples, case: WorstCase, name: str) -> None:
    shapes = [sample.shape for sample in samples[case.title, study.protocols[0]]]
    if name in case.ideal:
        axes.plot(study.sizes, [case.ideal[name](shape) for shape in shapes], **_IDEAL)
    elif name in dict(study.overheads):
        axes.plot(study.sizes, [0] * len(shapes), **_IDEAL)
    gap = (study.sizes[-1] - study.sizes[0]) / 70
    for index, protocol in enumerate(study.protocols):
        shift = gap * (index - (len(study.protocols) - 1) / 2)
        xs = [size + shift for size in study.sizes]
        _draw_series(axes, xs, samples[case.title, protocol], name, _style(index))
    low, high = axes.get_ylim()
    low, high = min(low, -0.04 * high), max(high, 2)
    axes.set_ylim(low - 0.03 * (high - low), high + 0.14 * (high - low))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=8)


def _draw_series(
    axes: Axes, xs: Sequence[float], series: Sequence[Sample], name: str, style: dict[str, Any]
) -> None:
    ys = [float("nan") if NEVER_QUIET in s.flaws else s.values[name] for s in series]
    axes.plot(xs, ys, **style)
    for flaw, mark in _MARKS.items():
        for is_off_scale in False, True:
            spots = [
                (x, _OFF_SCALE if is_off_scale else y)
                for x, y, sample in zip(xs, ys, series, strict=True)
                if flaw in sample.flaws and (NEVER_QUIET in sample.flaws) == is_off_scale
            ]
            if spots:
                transform = axes.get_xaxis_transform() if is_off_scale else axes.transData
                colours = {"mec": "black" if flaw == ENDS_WRONG else style["color"]}
                look: dict[str, Any] = (
                    _MARK | mark | colours | {"transform": transform, "zorder": 4}
                )
                axes.plot(*zip(*spots, strict=True), scaley=not is_off_scale, **look)
