"""A frame of adverts as CSV."""

import re
from collections.abc import Sequence
from math import isnan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dvlab.analysis.adverts import COLUMNS
from dvlab.common.csvtext import protect
from dvlab.common.numerals import format_number
from dvlab.common.writing import whole_file

_BYTES_A_WRITE = 2**20
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def write_adverts(frame: pd.DataFrame, path: Path, columns: Sequence[str] = COLUMNS) -> None:
    """Each distinct value is spelled once, which is many times faster than `to_csv`."""
    ends = [","] * (len(columns) - 1) + ["\n"]
    codes, cells = zip(*map(_spelled, (frame[name] for name in columns), ends), strict=True)
    row = np.dtype([(name, texts.dtype) for name, texts in zip(columns, cells, strict=True)])
    count = max(1, _BYTES_A_WRITE // row.itemsize)
    with whole_file(path) as file:
        file.write(",".join(columns).encode() + b"\n")
        for start in range(0, len(frame), count):
            rows = np.empty(min(count, len(frame) - start), row)
            for name, column, texts in zip(columns, codes, cells, strict=True):
                rows[name] = texts.take(column[start : start + count])
            file.write(rows.tobytes().translate(None, b"\0"))  # the cells' padding


def _spelled(column: pd.Series, end: str) -> tuple[NDArray[Any], NDArray[np.bytes_]]:
    """For each row the number of its text, and the texts."""
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.hasnans:
        codes, values = column.cat.codes.to_numpy(), column.cat.categories
    else:
        codes, values = pd.factorize(column, size_hint=1024, use_na_sentinel=False)
        codes = codes.astype(np.min_scalar_type(len(values)))
    return codes, np.array([(_cell(value) + end).encode() for value in values.tolist()], bytes)


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if isnan(value) else format_number(value)
    text = protect(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
