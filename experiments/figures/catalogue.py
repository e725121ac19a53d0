"""The sources and their figures, by name."""

from collections.abc import Sequence

from dvlab.common.errors import InputError, unknown
from dvlab.experiments.figures.builder import Figure
from dvlab.experiments.figures.sources import lecture, ripple, rmti, scrip, thorp

SOURCES = {
    "rmti": "Bohdanowicz, Dickel and Steigner: Routing with Metric-based Topology Investigation",
    "thorp": "Garcia-Luna-Aceves: THORP, Choosing Ordered Neighbors To Attain Efficient "
    "Loop-Free Minimum-Hop Routing",
    "ripple": "Garcia-Luna-Aceves: RIPPLE, Loop-Free Multi-Path Routing with Minimum Blocking "
    "during Convergence",
    "scrip": "Garcia-Luna-Aceves, Smith and Samson: SCRIP, Safe and Cycle-Free Multi-Path Routing",
    "lecture": "Qiao Xiang: Network Layer, Distance Vector Protocols Variations",
}
FIGURES = {
    figure.name: figure
    for module in (rmti, thorp, ripple, scrip, lecture)
    for figure in module.FIGURES
}


def select(names: Sequence[str]) -> list[Figure]:
    """The figures that these sources and figures name; all of them if there is no name."""
    for name in names:
        if name.casefold() not in SOURCES | FIGURES:
            raise InputError(unknown("source or figure", name, [*SOURCES, *FIGURES]))
    wanted = {name.casefold() for name in names} or set(SOURCES)
    return [figure for figure in FIGURES.values() if {figure.name, figure.source} & wanted]
