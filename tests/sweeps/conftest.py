import pytest


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing is most of the time that a small sweep takes."""
    monkeypatch.setattr("dvlab.experiments.sweeps.report._plots", lambda *_: {})
