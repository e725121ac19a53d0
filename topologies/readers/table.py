"""Edge lists and CSV: a link on each line, with or without a header."""

import ast
import re
import unicodedata
from pathlib import Path

from dvlab.common.textfile import read_text
from dvlab.topologies.attributes import COST_KEYS, DISTANCE_KEYS, NO_VALUE
from dvlab.topologies.draft import Draft
from dvlab.topologies.readers.rows import TableRow, split_rows

_END = "(?:node|router|end|endpoint|site|host)"
_END_COLUMNS = (
    re.compile(f"{_END}?(source|src|from|origin|start){_END}?(id|name)?|{_END}a"),
    re.compile(f"{_END}?(target|dst|dest|destination|to|end){_END}?(id|name)?|{_END}[bz]"),
)
_NUMBERED_END_COLUMNS = (re.compile(f"{_END}1"), re.compile(f"{_END}2"))
_ROWS_ABOVE_A_HEADER = 10
_ARROW = re.compile("[-<=>\N{EN DASH}\N{RIGHTWARDS ARROW}\N{LEFT RIGHT ARROW}]+")


def read(path: Path) -> Draft:
    draft = Draft.of(path)
    rows = split_rows(read_text(path), draft)
    for index, row in enumerate(rows[:_ROWS_ABOVE_A_HEADER]):
        if ends := _end_columns(row, rows[index + 1 :]):
            _note_titles(draft, rows[:index])
            _add_below_header(draft, row, ends, rows[index + 1 :])
            return draft
    if rows and any(cell.casefold() in COST_KEYS for cell in rows[0].cells[:2]):
        raise draft.error(rows[0].line, "a header needs the columns source and target")
    titles = 1 if len(rows) > 1 and _is_title(rows[0], rows[1:]) else 0
    _note_titles(draft, rows[:titles])
    for row in rows[titles:]:
        _add(draft, row, (0, 1), _unnamed_values(draft, row, is_first=not draft.links))
    return draft


def _is_title(row: TableRow, below: list[TableRow]) -> bool:
    """One cell; or two that never come up again, above links that all have a cost."""
    words = [*filter(None, row.cells)]
    if len(words) == 2 and len(below) > 1:
        return all(each.cell(2) and {*words}.isdisjoint(each.cells[:2]) for each in below)
    return len(words) == 1


def _note_titles(draft: Draft, rows: list[TableRow]) -> None:
    titles = [repr(" ".join(row.cells).strip()[:60]) for row in rows]
    draft.note("skipped what stands above the table", titles)


def _end_columns(row: TableRow, below: list[TableRow]) -> tuple[int, int] | None:
    """The columns of a link's two ends, if `row` is a header."""
    words = [re.sub(r"[\W_]", "", cell.casefold()) for cell in row.cells]
    for patterns in (_END_COLUMNS, _NUMBERED_END_COLUMNS):
        first, second = ([at for at, w in enumerate(words) if p.fullmatch(w)] for p in patterns)
        if first and second:
            # `router1, router2` is a link if those routers come up again, or if it has a cost.
            names = {row.cells[first[0]], row.cells[second[0]]}
            comes_up = any(names & {*each.cells} for each in below if each.cells != row.cells)
            if not comes_up and not row.cell(2)[:1].isdigit():
                return first[0], second[0]
    if len(words) > 2 and all(words[:2]) and words[2] in (*COST_KEYS, *DISTANCE_KEYS):
        return 0, 1
    return None


def _add_below_header(
    draft: Draft, header: TableRow, ends: tuple[int, int], rows: list[TableRow]
) -> None:
    columns = {at: name for at, name in enumerate(header.cells) if name and at not in ends}
    names = [name.casefold() for name in header.cells if name]
    if len({*names}) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise draft.error(header.line, f"two columns are called '{twice}'")
    width = max([*columns, *ends]) + 1
    for row in rows:
        if row.cells == header.cells:  # files that were joined
            continue
        if any(row.cells[width:]):
            cause = "this row has more values than the header has columns"
            raise draft.error(row.line, f"{cause}; put quotes around one that holds a separator")
        _add(draft, row, ends, {name: row.cell(at) for at, name in columns.items()})


def _unnamed_values(draft: Draft, row: TableRow, is_first: bool) -> dict[str, str]:
    extra = [cell for cell in row.cells[2:] if cell]
    if extra and _ARROW.fullmatch(row.cells[1]):
        raise draft.error(row.line, f"write the two routers without '{row.cells[1]}' between them")
    if len(extra) == 1 and extra[0].startswith("{"):
        try:
            return {str(key): str(value) for key, value in ast.literal_eval(extra[0]).items()}
        except (ValueError, SyntaxError, TypeError, AttributeError, MemoryError, RecursionError):
            raise draft.error(row.line, "expected attributes such as {'weight': 2}") from None
    is_word = any(cell[0].isalpha() and cell.casefold() not in NO_VALUE for cell in extra)
    if len(extra) > 1 or is_word:
        cause = "expected two routers and perhaps a cost; put quotes around a name with spaces"
        if is_first:
            cause += ". A title starts with #, and a header has the columns source and target"
        raise draft.error(row.line, cause)
    return {"cost": extra[0]} if extra else {}


def _add(draft: Draft, row: TableRow, columns: tuple[int, int], values: dict[str, str]) -> None:
    ends = [unicodedata.normalize("NFC", " ".join(row.cell(at).split())) for at in columns]
    if not all(ends):
        raise draft.error(row.line, "a link needs two routers, and this row lacks one")
    for end in ends:
        if end not in draft.routers:
            draft.add_router(end, {}, row.line)
    draft.add_link(ends, values, row.line, directed=False)
