"""The one plot style: safe for colour-blind readers, and legible when printed in grey."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any, Literal

from matplotlib import rc_context, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from dvlab.common.writing import write_file

# Okabe and Ito's palette, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#B0B0B0"
_MARKERS = ("o", "s", "^", "D", "P", "X", "<", ">")
_DASHES = ("-", "--", "-.", ":")
_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#E8E8E8",
    "legend.fontsize": 8,
    "legend.edgecolor": "none",
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "savefig.dpi": 150,
    "text.parse_math": False,  # a router may be called $x$
}


@contextmanager
def figure(
    path: Path, size: tuple[float, float] = (6.4, 3.6), formats: Sequence[str] = ("png", "pdf")
) -> Iterator[Figure]:
    """A figure of `size` inches, saved when the block ends, with each format as the suffix."""
    stem = path.with_suffix("") if path.suffix in (".png", ".pdf") else path
    defaults = {key: value for key, value in rcParamsDefault.items() if key != "backend"}
    with rc_context(defaults | _SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        drawing = Figure(figsize=size, layout="constrained")
        yield drawing
        for suffix in formats:
            undated = {"CreationDate": None} if suffix == "pdf" else None
            picture = BytesIO()  # a full disk must not fail in the middle of matplotlib
            drawing.savefig(picture, format=suffix, metadata=undated)
            write_file(Path(f"{stem}.{suffix}"), picture.getvalue())
            drawing.set_layout_engine("none")  # the next format keeps this layout


def series_style(index: int) -> dict[str, Any]:
    """Arguments for `plot` that tell one series from the others, also without colour."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def log_scale(axes: Axes, which: Literal["x", "y"]) -> None:
    """Use this, not `set_yscale`: matplotlib's own labels for it are mathtext."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def legend(axes: Axes, columns: int = 4) -> None:
    """A legend below the axes, where it hides no data."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4.2, ncols=columns)


def label(text: str, longest: int = 32) -> str:
    """A user's name as a label: short, and not hidden by a leading underscore."""
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return " " + text if text.startswith("_") else text
