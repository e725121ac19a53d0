from contextlib import contextmanager

import pytest
from matplotlib.figure import Figure

from dvlab.experiments.figures import builder


@pytest.fixture
def unsaved(monkeypatch):
    """Everything is drawn, but not rendered, which takes most of the time."""

    @contextmanager
    def figure(path, size):
        yield Figure(figsize=size)

    monkeypatch.setattr(builder, "figure", figure)
