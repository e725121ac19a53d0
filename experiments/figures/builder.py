"""What a figure's code works with: runs to draw from, a canvas, a table and claims."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from textwrap import wrap
from typing import Any

from matplotlib.figure import Figure as Canvas

from dvlab.analysis.plots.style import figure
from dvlab.analysis.runfolder import RunFolder
from dvlab.common.document import read_document
from dvlab.experiments.bundled import bundled_scenarios
from dvlab.experiments.figures.claims import Claim
from dvlab.experiments.runner import run

Box = tuple[float, float, float, float]  # left, bottom, width and height, as shares of the canvas
_TITLE_INCHES, _LINE_INCHES, _LETTERS_AN_INCH = 0.36, 0.145, 18


@dataclass(frozen=True)
class Figure:
    name: str  # starts with its source's name
    title: str
    make: Callable[["FigureBuilder"], None]

    @property
    def source(self) -> str:
        return self.name.partition("-")[0]


def scenario(name: str, **changes: Any) -> dict[str, Any]:
    """A bundled scenario without its expectations: here the source's own values judge a run."""
    document: dict[str, Any] = read_document(bundled_scenarios()[name]).plain()
    document.pop("expect", None)
    return {"name": name, **document, **changes}


def after_faults(topology: str, protocol: str, *faults: object, watch: str = "d") -> dict[str, Any]:
    script = ["converge", *faults, "converge"]
    return {
        "name": topology,
        "topology": topology,
        "protocol": protocol,
        "watch": watch,
        "script": script,
    }


class RunCache:
    """Runs each scenario once, however many figures show it."""

    def __init__(self, folder: Path, engine: str | None) -> None:
        self._folder, self._engine = folder, engine
        self._done: dict[str, Path] = {}
        self.fallbacks: set[str] = set()  # why runs were simulated that should have been emulated

    def get(self, document: dict[str, Any], engine: str | None) -> RunFolder:
        key = json.dumps([document, engine], sort_keys=True)
        if key not in self._done:
            out = self._folder / str(len(self._done))
            named = engine or self._engine
            result = run(document, engine=named, out=out, report=False)
            if named is None and result.engine == "sim":
                self.fallbacks.add(result.notices[0])
            self._done[key] = result.folder
        return RunFolder(self._done[key])


@dataclass
class FigureBuilder:
    figure: Figure
    folder: Path
    runs: RunCache
    claims: list[Claim] = field(default_factory=list)
    rows: list[dict[str, object]] = field(default_factory=list)  # of the CSV file
    kept: list[RunFolder] = field(default_factory=list)  # the runs that are handed over
    engines: set[str] = field(default_factory=set)
    origin: str = "The network is reconstructed from the source's prose."
    caption: str = ""

    def run(
        self, document: dict[str, Any], engine: str | None = "steps", keep: bool = True
    ) -> RunFolder:
        """With no engine it is emulated where that can be done, unless the user chose one."""
        record = self.runs.get(document, engine)
        self.engines.add(record.facts["engine"])
        if keep:
            self.kept.append(record)
        return record

    def claim(self, *claims: Claim) -> None:
        self.claims += claims

    @contextmanager
    def canvas(self, width: float, height: float, note: str) -> Iterator[tuple[Canvas, Box]]:
        """A box of that many inches, between the title and a caption that names the engine."""
        self.caption = f"{note} Engine: {', '.join(sorted(self.engines))}. {self.origin}"
        lines = wrap(self.caption, int((width - 0.2) * _LETTERS_AN_INCH))
        below = _LINE_INCHES * len(lines) + 0.12
        total = height + below + _TITLE_INCHES
        box = 0, below / total, 1 - 0.06 / width, height / total
        with figure(self.folder / self.figure.name, (width, total)) as canvas:
            canvas.set_layout_engine("constrained", rect=box)
            left = 0.1 / width
            canvas.text(left, 1 - 0.1 / total, self.figure.title, va="top", size=10, weight="bold")
            canvas.text(left, 0.07 / total, "\n".join(lines), va="bottom", size=7.5, color="#444")
            yield canvas, box
