"""The commands and options of `dvlab`."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Annotated

import typer

from dvlab import __version__
from dvlab.cli import commands

app = typer.Typer(
    help="A testbed for distance-vector routing. Start with: dvlab run rmti-y",
    epilog="Exit status: 0 done; 1 an expectation or property fails; 2 bad input; "
    "3 the machine cannot do it, or a bound was reached.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for module in iter_modules(commands.__path__):
    import_module(f"{commands.__name__}.{module.name}").register(app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"dvlab {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass
