"""A table of rounds beside its network, with the source's value wherever it prints another."""

from collections.abc import Mapping, Sequence

from dvlab.experiments.figures.builder import FigureBuilder
from dvlab.experiments.figures.claims import spell
from dvlab.topologies.drawing import draw_topology
from dvlab.topologies.model import Topology

Table = Mapping[str, Mapping[str, float]]  # by row, then by column
_ROW_INCHES = 0.26


def printed(columns: str, rows: Mapping[str, Sequence[float]]) -> Table:
    return {name: dict(zip(columns, row, strict=True)) for name, row in rows.items()}


def draw_table(
    builder: FigureBuilder,
    topology: Topology,
    ours: Table,
    paper: Table,
    note: str,
    failed: str = "",
) -> None:
    columns = list(next(iter(ours.values())))
    for row, cells in ours.items():
        builder.rows += [
            {"row": row, "column": column, "ours": value, "source": paper.get(row, {}).get(column)}
            for column, value in cells.items()
        ]
    height = max(1.7, _ROW_INCHES * (len(ours) + 1) + 0.1)
    with builder.canvas(7.2, height, note) as (canvas, (_, bottom, _, share)):
        canvas.set_layout_engine("none")
        draw_topology(canvas.add_axes((0, bottom, 0.4, share)), topology, failed=[failed])
        axes = canvas.add_axes((0.42, bottom, 0.56, share))
        axes.set(xlim=(-2.2, len(columns) - 0.4), ylim=(len(ours) + 0.8, -0.6))
        axes.set_axis_off()
        for y, thickness in (-0.5, 1), (0.5, 0.5), (len(ours) + 0.5, 1):
            axes.axhline(y, color="black", linewidth=thickness)
        for x, column in enumerate(columns):
            axes.text(x, 0, column, ha="center", va="center", weight="bold")
        for y, (row, cells) in enumerate(ours.items(), start=1):
            axes.text(-2.15, y, row, va="center")
            for x, (column, value) in enumerate(cells.items()):
                text = axes.text(x, y, spell(value), ha="center", va="center")
                if (theirs := paper.get(row, {}).get(column, value)) != value:
                    text.set(text=f"{spell(value)} [{spell(theirs)}]", weight="bold")
                    text.set_bbox({"facecolor": "#FFE08A", "edgecolor": "none", "pad": 2})
