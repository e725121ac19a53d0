"""A long run: delivery against time, and how long the outages were."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from dvlab.analysis.measures.delivery import Delivery
from dvlab.analysis.plots.style import COLOURS, GREY, figure, legend, log_scale
from dvlab.analysis.runfolder import RunFolder

_SPAN_FOR_LOG_SCALE = 30


def plot_availability(run: RunFolder, path: Path) -> None:
    delivery = Delivery(run)
    unit = "steps" if run.facts["engine"] == "steps" else "s"
    with figure(path, size=(9, 3.6), formats=["png"]) as drawing:
        over_time, spread = drawing.subplots(1, 2, width_ratios=(2.2, 1))
        _draw_levels(over_time, run, delivery)
        over_time.set_xlabel("step" if unit == "steps" else "protocol time (s)")
        _draw_outages(spread, sorted(outage.end - outage.start for outage in delivery.outages))
        spread.set_xlabel(f"length of an outage ({unit})")


def _draw_levels(axes: Axes, run: RunFolder, delivery: Delivery) -> None:
    levels = list(delivery.levels())
    levels += [level._replace(time=run.end_time) for level in levels[-1:]]
    pairs = max(1, delivery.pairs)
    times = [level.time for level in levels]
    joined = [level.joined / pairs for level in levels]
    delivered = [(level.joined - level.failing) / pairs for level in levels]
    axes.step(times, joined, where="post", color=GREY, lw=3, label="a path exists")
    axes.step(times, delivered, where="post", color=COLOURS[0], lw=0.9, label="packets arrive")
    faults = sorted({fault.time for fault in run.faults})
    axes.plot(faults, [1.05] * len(faults), "|", color=COLOURS[1], label="fault or recovery")
    axes.set(ylim=(-0.03, 1.1), ylabel="pairs of router and destination", title="Delivery")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend(axes)


def _draw_outages(axes: Axes, lengths: Sequence[float]) -> None:
    axes.set(title=f"Outages: {len(lengths):,}", ylim=(-0.03, 1.1), ylabel="at most so long")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    if lengths:
        axes.ecdf(lengths, color=COLOURS[0])
        if lengths[-1] > _SPAN_FOR_LOG_SCALE * lengths[0]:
            log_scale(axes, "x")
