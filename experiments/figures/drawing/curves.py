"""r1's metric in the RMTI paper's form."""

from collections.abc import Sequence
from typing import NamedTuple

from dvlab.analysis.curves import curve_by_checks
from dvlab.analysis.plots.metric import draw_checks
from dvlab.analysis.runfolder import RunFolder
from dvlab.experiments.figures.builder import FigureBuilder
from dvlab.experiments.figures.frames import outcome

ROUTER = "r1"  # the one that the paper watches


class Chart(NamedTuple):
    title: str
    run: RunFolder
    behind: RunFolder | None = None  # drawn in grey


def draw_curves(builder: FigureBuilder, charts: Sequence[Chart], note: str = "") -> None:
    destination = charts[0].run.watch
    note = f"{ROUTER}'s metric to subnet d, which is {destination}'s stub. {note}".strip()
    with builder.canvas(5.6 if len(charts) == 1 else 8.7, 3.3, note) as (canvas, _):
        for axes, chart in zip(
            canvas.subplots(1, len(charts), squeeze=False)[0], charts, strict=True
        ):
            draw_checks(axes, chart.run, ROUTER, behind=chart.behind)
            axes.set_title(f"{chart.title}\n{_outcomes(chart)}", size=9)
            for run in filter(None, (chart.run, chart.behind)):
                _add_rows(builder, chart.title, run)


def _outcomes(chart: Chart) -> str:
    return "; ".join(
        f"{run.protocol_of(ROUTER)} {outcome(run)}"
        for run in filter(None, (chart.run, chart.behind))
    )


def _add_rows(builder: FigureBuilder, panel: str, run: RunFolder) -> None:
    curve = curve_by_checks(run, ROUTER)
    for kind, points in ("entry", curve.points), ("rejected", curve.rejected):
        builder.rows += [
            {"panel": panel, "protocol": run.protocol_of(ROUTER), "kind": kind}
            | {"check": x, "metric": min(metric, curve.infinity)}
            for x, metric in points
        ]
