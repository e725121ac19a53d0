from concurrent.futures import ThreadPoolExecutor

import pytest

import dvlab
from dvlab.experiments.bundled import load_scenario
from dvlab.supervisor.plan import Plan


@pytest.fixture(scope="session")
def side_by_side():
    """Daemons mostly wait for their timers, so their runs overlap."""

    def side_by_side(folder, scenarios):
        def run(name):
            return dvlab.run(scenarios[name], engine="mininet", report=False, out=folder / name)

        with ThreadPoolExecutor(len(scenarios)) as pool:
            return dict(zip(scenarios, pool.map(run, scenarios), strict=True))

    return side_by_side


@pytest.fixture
def plan(tmp_path):
    def plan(text):
        (tmp_path / "s.yaml").write_text(text)
        return Plan(load_scenario(tmp_path / "s.yaml"))

    return plan
