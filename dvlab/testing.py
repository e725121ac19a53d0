"""The pytest plugin, which installing dvlab turns on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any

import pytest

import dvlab


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--dvlab-engine", default="sim", help="for dvlab_start: sim, steps or mininet")


@pytest.fixture
def dvlab_start(
    request: pytest.FixtureRequest, tmp_path: Path
) -> Iterator[Callable[..., dvlab.RunningNetwork]]:
    """`dvlab.start` without the `with`: each network stops when the test ends."""
    numbers = count(1)
    with ExitStack() as networks:

        def start(scenario: Any, **arguments: Any) -> dvlab.RunningNetwork:
            engine = request.config.getoption("--dvlab-engine")
            usual = {"engine": engine, "out": tmp_path / f"dvlab-{next(numbers)}", "report": False}
            return networks.enter_context(dvlab.start(scenario, **usual | arguments))

        yield start
