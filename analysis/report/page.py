"""Filling a template into one page that needs no other file."""

import json
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from dvlab.common.writing import write_file

FILE = "report.html"
_ASSETS = Path(__file__).with_name("assets")


def write_page(out: Path, template: str, data: object, **values: object) -> None:
    write_file(out / FILE, render_page(template, data, **values))


def render_page(template: str, data: object, **values: object) -> str:
    """`data` goes to the page's script, and `values` to the template, escaped."""
    environment = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # Without a "<", no name can end the script element that holds the data.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    page = environment.get_template(f"{template}.html.j2")
    html = page.render(data=Markup(text), asset=_asset, **values)
    return html.encode(errors="replace").decode()  # a name may hold half a character


def _asset(name: str) -> Markup:
    return Markup((_ASSETS / name).read_text(encoding="utf-8"))
