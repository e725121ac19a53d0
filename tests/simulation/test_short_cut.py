"""The reliable links' short cut for plain messages changes nothing."""

import pytest

from dvlab.experiments.random_scenarios import random_scenario
from dvlab.experiments.runner import execute
from dvlab.supervisor.simulation.events import EventQueue
from dvlab.supervisor.simulation.reliable import ReliableWires
from dvlab.supervisor.simulation.wires import Wires


@pytest.mark.parametrize("engine", ["sim", "steps"])
@pytest.mark.parametrize("seed", range(8))
def test_the_long_way_gives_the_same_records(tmp_path, monkeypatch, seed, engine):
    def records():
        scenario = random_scenario(seed, ["dual", "linkstate"][seed % 2], (5, 10), watch=False)
        run = execute(scenario, engine, tmp_path / "run")
        tables = {path.name: path.read_bytes() for path in run.path.glob("*.csv")}
        return tables | {"traffic": run.facts["traffic"]}

    short = records()
    monkeypatch.setattr(ReliableWires, "transmit", Wires.transmit)
    monkeypatch.setattr(EventQueue, "pending_in", lambda self, _, *event: self.pending_at(*event))
    assert records() == short
    assert len(short) == 4
