"""A user's own measures: functions from a run's Result to a number, a flag or None."""

import inspect
from collections.abc import Iterator, Mapping
from math import isfinite
from numbers import Real
from pathlib import Path

from dvlab.common.document import Node
from dvlab.common.errors import InputError, located
from dvlab.common.textfile import read_text
from dvlab.common.userfunctions import blamed_on, public_functions
from dvlab.experiments.result import Result
from dvlab.experiments.sweeps.table import COLUMNS

Files = Mapping[str, str]  # the text of each, by its name in the sweep file


def read_measures(node: Node, folder: Path) -> tuple[Files, tuple[str, ...]]:
    """The files, and the names of the measures in them."""
    files: dict[str, str] = {}
    taken = {*COLUMNS, "converged"}
    for item in node.one_or_more() if node.value else []:
        if not (source := item.text()).endswith(".py"):
            raise item.error(f"'{source}' is no Python file; a measure is a function in one")
        try:
            files[source] = read_text(folder / Path(source).expanduser())
        except InputError as error:
            raise item.error(str(error)) from None
        for name, function in public_functions(source, files[source]).items():
            line = inspect.unwrap(function).__code__.co_firstlineno
            if name in taken:
                raise located(source, line, f"the table has a column '{name}' already")
            try:
                inspect.signature(function).bind("a result")
            except TypeError:
                cause = f"a measure takes one argument, a Result; call a helper _{name}"
                raise located(source, line, cause) from None
            taken.add(name)
    return files, tuple(name for file in files.items() for name in public_functions(*file))


def take_measures(files: Files, folder: Path) -> Iterator[tuple[str, float | None, str]]:
    """Each measure's name and value, or the error that stands in its place."""
    result = Result(folder)
    for source, text in files.items():
        for name, function in public_functions(source, text).items():
            try:
                yield name, _plain(name, function(result)), ""
            except (Exception, SystemExit) as error:
                yield name, None, str(blamed_on(source, error))


def _plain(name: str, value: object) -> float | None:
    if type(value).__module__ == "numpy" and hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, int):
        return value
    if not isinstance(value, Real):
        raise TypeError(f"{name} returned a {type(value).__name__}, not a number, a flag or None")
    return float(value) if isfinite(value) else None  # such as the mean of no rows
