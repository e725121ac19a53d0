"""A user's own measures in a sweep."""

import pytest

from dvlab.common.errors import InputError
from dvlab.experiments.sweeps.reading import load_sweep
from dvlab.experiments.sweeps.runner import sweep

MEASURES = """from math import sqrt

def highest(result):
    return max(result.metrics("r2", "r1"))

def half_the_messages(result):
    return _half(result.summary["messages"])

def fragile(result):
    return 1 / (result.metrics("r2", "r1")[-1] - 1)

def _half(number):
    return number / 2
"""


def keys_with(tmp_path, text):
    (path := tmp_path / "mine.py").write_text(text)
    return {"protocols": "dbf", "topologies": "ring:8", "measures": str(path)}


def test_they_are_columns_and_an_error_costs_one_cell(tmp_path, no_plots):
    table = sweep(keys_with(tmp_path, MEASURES), jobs=1, out=(out := tmp_path / "out"))
    assert list(table.highest) == [7] + [1] * 7
    assert list(table.half_the_messages * 2) == list(table.messages)
    assert set(table.status) == {"converged"}
    assert list(table.fragile.isna()) == [False] + [True] * 7
    assert "mine.py:10: ZeroDivisionError" in table.error[1]
    assert "| 1 / 1.75 / 7 " in (out / "summary.md").read_text()
    table = sweep(keys_with(tmp_path, MEASURES.replace("max", "min")), jobs=1, out=out)
    assert set(table.highest) == {1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\ndef f(:", "mine.py:2: SyntaxError"),
        ("\nimport nowhere", "mine.py:2: ModuleNotFoundError"),
        ("x = 1", "defines no function"),
        ("def messages(result): pass", "mine.py:1: .* column 'messages' already"),
        ("def helper(a, b): pass", "call a helper _helper"),
    ],
)
def test_a_mistake_is_found_before_the_first_run(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load_sweep(keys_with(tmp_path, text))
