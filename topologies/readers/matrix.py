"""A square table of costs, with or without a count above it and names along its sides."""

import re
from typing import NamedTuple

from dvlab.common.document import Node
from dvlab.common.numerals import parse_number
from dvlab.topologies.attributes import NO_VALUE
from dvlab.topologies.draft import Draft
from dvlab.topologies.readers import linklist
from dvlab.topologies.readers.rows import TableRow, is_number

_NO_LINK_WORDS = (
    "",
    "inf",
    ".inf",
    "infinity",
    "∞",
    "x",
    "\N{EN DASH}",
    "\N{MINUS SIGN}1",
    *NO_VALUE,
)
# What programs write for infinity.
_TOO_ROUND = re.compile(r"9{3,}|65535|1000000000|2147483647|4294967295")
_TITLE_LINES = 3


class _Matrix(NamedTuple):
    names: list[str]
    rows: list[TableRow]  # without their names
    has_labels: bool


def _is_no_link(cell: str, stated: Node | None = None) -> bool:
    if (cell := cell.casefold()) in _NO_LINK_WORDS:
        return True
    if not is_number(cell):
        return stated is not None and cell == stated.text().casefold()
    value = float(cell.replace(",", "."))
    if stated is None:
        return value <= 0 or bool(_TOO_ROUND.fullmatch(f"{value:.15g}"))
    return value <= 0 or (is_number(stated.text()) and value == parse_number(stated.text()))


def _labelled(rows: list[TableRow]) -> _Matrix | None:
    """With the same names on top and on the left, in any order."""
    corner, left = rows[0].cell(0), [row.cell(0) for row in rows[1:]]
    top = [word.casefold() for word in rows[0].words[-len(left) :]]
    if sorted(top) != sorted(name.casefold() for name in left):
        return None
    # A symmetric matrix too has the same along its top and its side, so its corner must tell.
    is_on_diagonal = corner == rows[1].cell(1) or (bool(corner) and _is_no_link(corner))
    if (
        is_on_diagonal
        and all(is_number(name) or _is_no_link(name) for name in left)
        and len(rows[0].cells) > len(left)
    ):
        return None
    place = {name: at for at, name in enumerate(top, 1)}
    body = [
        row._replace(
            cells=[*(row.cell(place[n.casefold()]) for n in left), *row.cells[len(rows) :]]
        )
        for row in rows[1:]
    ]
    return _Matrix(left, body, True)


def _are_names(names: list[str]) -> bool:
    """Words, or whole numbers that count upwards."""
    if not all(is_number(name) or _is_no_link(name) for name in names):
        return True
    return all(map(str.isdecimal, names)) and names == sorted(names, key=float)


def _square(rows: list[TableRow]) -> _Matrix | None:
    """With names on both sides, on neither, on top or on the left."""
    shifted = [row._replace(cells=row.cells[1:]) for row in rows]
    layouts = [
        _labelled(rows),
        _Matrix([str(number) for number in range(len(rows))], rows, False),
        _Matrix(rows[0].words, rows[1:], True),
        _Matrix([row.cell(0) for row in rows], shifted, True),
    ]
    for found in filter(None, layouts):
        size = len(found.rows)
        widths = [len(row.cells) for row in found.rows]
        if (
            1 < size == len(set(found.names)) == len(found.names) <= max(widths)
            and _are_names(found.names)
            and not any(any(row.cells[size:]) for row in found.rows)
            and all(_is_no_link(row.cell(at)) for at, row in enumerate(found.rows))
        ):
            return found
    return None


def _find(rows: list[TableRow]) -> tuple[_Matrix, list[TableRow]] | None:
    """The matrix, and the lines above it."""
    for start in range(min(_TITLE_LINES + 1, len(rows) - 1)):
        is_whole = all(len(row.words) < len(rows) - start or row.is_text for row in rows[:start])
        if is_whole and (found := _square(rows[start:])) and (start == 0 or len(found.rows) > 2):
            return found, rows[:start]
    return None


def plausible_forms(rows: list[TableRow], draft: Draft) -> list[str]:
    if not (found := _find(rows)):
        # With the same names on both sides it is meant as one, and reading it says what is wrong.
        return ["matrix"] if len(rows) > 3 and _labelled(rows) and not linklist.fits(rows) else []
    names, body, has_labels = found[0]
    size = len(names)
    cells = [[row.cell(at) for at in range(size)] for row in body]
    if not all(is_number(cell) or _is_no_link(cell) for row in cells for cell in row):
        return ["matrix"] if size > 2 and _labelled(rows[len(found[1]) :]) else []
    # Small tables of links can have the shape of a matrix by chance.
    is_symmetric = cells == [list(column) for column in zip(*cells, strict=True)]
    if linklist.fits(rows[len(found[1]) :]):
        return ["links", "matrix"] if is_symmetric else []
    if not has_labels and size > 3 and is_symmetric and cells[0][1:] == names[1:]:
        raise draft.error(
            body[0].line,
            "are 1, 2, 3, ... the routers' names or their costs? For names, write a word in the "
            "top left corner; for costs, add :format=matrix",
        )
    is_ragged = len({len(row.cells) for row in body}) > 1
    return [] if is_ragged and not has_labels and not is_symmetric else ["matrix"]


def add(draft: Draft, rows: list[TableRow], no_link: Node | None) -> None:
    if not (found := _find(rows)):
        cause = "is no cost matrix, which has as many rows as columns, and no cost on its diagonal"
        raise draft.error(rows[0].line if rows else None, cause)
    (names, body, _), above = found
    linklist.note_titles(draft, [row for row in above if row.words != [str(len(names))]])
    for name, row in zip(names, body, strict=True):
        draft.add_router(name, {}, row.line)
    marks: dict[str, None] = {}
    for name, row in zip(names, body, strict=True):
        for peer, cell in zip(names, row.cells, strict=False):
            if peer != name and _is_no_link(cell, no_link):
                marks[cell or "a blank"] = None
            elif peer != name:
                draft.add_link((name, peer), {"cost": cell}, row.line, directed=True)
    if marks:
        draft.reading += f" with {' or '.join(marks)} for no link"
    elif len(names) > 3:
        draft.notes.append("all routers are linked; if a number means no link, add :no_link=NUMBER")
