"""What a worker is asked to run. A request is plain JSON, and holds the user's protocol file."""

from dataclasses import replace
from pathlib import Path

from dvlab import __version__
from dvlab.common.textfile import read_text
from dvlab.experiments.sweeps.model import Request
from dvlab.supervisor.scenario.model import Scenario
from dvlab.supervisor.scenario.writing import scenario_document


def make_request(
    scenario: Scenario, engine: str, out: Path | None = None, source: str | None = None
) -> Request:
    """The worker leaves the run folder in `out`. `source` is the protocol's text, if known."""
    if scenario.protocol.endswith(".py"):
        path = Path(scenario.protocol)
        source, scenario = source or read_text(path), replace(scenario, protocol=path.name)
    return {
        "version": __version__,
        "engine": engine,
        "scenario": scenario_document(scenario),
        "source": source,
        # These are not sent to be run, but a change in one must make it another request.
        "files": [read_text(Path(name)) for name in scenario.routers.values() if Path(name).suffix],
        "measures": {},
        "out": out and str(out.resolve()),
    }
