"""Splitting a table into cells, whichever way it separates them."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from dvlab.common import limits
from dvlab.topologies.draft import Draft

_COMMENT = re.compile(r"\s*(#(?!\d)|%|//)")  # "#1" is somebody's router
_EXCEL_HINT = re.compile(r'\s*"?sep=(.)"?\s*', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\{.*)|(#(?!\d).*)|(\S+)')
_SPACED_LINK = re.compile(r'(("[^"]*"|[^\s,;|"]+)\s+){2}([-+\d.,eE]+|\{.*\})\s*(#.*)?')
_SAMPLE_LINES = 200
_MOST_ROWS = limits.LINKS + 1000  # with room for titles and headers


class TableRow(NamedTuple):
    cells: list[str]
    line: int

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def split_rows(text: str, draft: Draft) -> list[TableRow]:
    """The rows that hold something, without any empty columns on their left."""
    lines = ["" if _COMMENT.match(line) else line for line in text.split("\n")]
    if hint := _EXCEL_HINT.fullmatch(lines[0]):
        lines[0] = ""
    separator = hint[1] if hint else _separator([*filter(str.strip, lines)][:_SAMPLE_LINES])
    found = _separated(lines, separator, draft) if separator else _spaced(lines)
    rows = list(islice((row for row in found if any(row.cells)), _MOST_ROWS))
    if len(rows) == _MOST_ROWS:
        raise draft.error(rows[-1].line, f"more than the limit of {limits.LINKS:,} links")
    margin = min((row.cells.index(next(filter(None, row.cells))) for row in rows), default=0)
    return [TableRow(row.cells[margin:], row.line) for row in rows] if margin else rows


def _separator(sample: list[str]) -> str | None:
    def share(separator: str) -> int:
        return sum(separator in re.sub(r'"[^"]*"', "", line) for line in sample)

    # The commas in `a b 2,5` and in `a b {'x': 1, 'y': 2}` separate nothing.
    spaced = sum(bool(_SPACED_LINK.fullmatch(line.strip())) for line in sample)
    best = max("\t;,|", key=share)
    is_separated = share(best) >= spaced if best == "\t" else share(best) > spaced
    return best if is_separated and 3 * share(best) >= len(sample) else None


def _separated(lines: list[str], separator: str, draft: Draft) -> Iterator[TableRow]:
    start = 1
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            # Without this, a stray quote would swallow the links below it into one name.
            if any("\n" in cell and (separator in cell or cell[-1] == "\n") for cell in cells):
                raise draft.error(start, "a quote is not closed")
            yield TableRow([cell.strip() for cell in cells], start)
            start = reader.line_num + 1
    except csv.Error as error:
        raise draft.error(start, f"not CSV: {error}") from None


def _spaced(lines: list[str]) -> Iterator[TableRow]:
    for number, line in enumerate(lines, 1):
        yield TableRow(
            [word[1] or word[2] or word[4] or "" for word in _WORD.finditer(line)], number
        )
