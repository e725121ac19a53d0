"""The page of claims, from whichever figures a folder holds."""

import json
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, StrictUndefined

from dvlab.common.writing import write_file
from dvlab.experiments.figures.builder import Figure
from dvlab.experiments.figures.catalogue import FIGURES, SOURCES
from dvlab.experiments.figures.claims import VERDICTS, Claim

PAGE = "index.html"


class PageSection(NamedTuple):
    figure: Figure
    caption: str
    claims: list[Claim]


def write_claims_page(out: Path) -> None:
    entries = [entry for figure in FIGURES.values() if (entry := _read(out, figure))]
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
    html = environment.from_string(template).render(
        sources=SOURCES,
        verdicts=VERDICTS,
        entries=entries,
        missing=[name for name in FIGURES if name not in {e.figure.name for e in entries}],
    )
    write_file(out / PAGE, html)


def _read(out: Path, figure: Figure) -> PageSection | None:
    """A record that is absent or damaged counts as a figure that is yet to be made."""
    try:
        facts = json.loads((out / f"{figure.name}.json").read_text(encoding="utf-8"))
        return PageSection(figure, facts["caption"], [Claim(**claim) for claim in facts["claims"]])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
