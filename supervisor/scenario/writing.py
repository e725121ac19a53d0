"""Writing a scenario so that it stands alone, and reads back equal."""

from pathlib import Path
from typing import Any

from dvlab.common.document import to_yaml
from dvlab.common.writing import write_file
from dvlab.supervisor.scenario.model import FORMAT, Scenario
from dvlab.supervisor.scenario.reading import SIMPLE_KEYS
from dvlab.topologies.inline import write_inline


def scenario_document(scenario: Scenario, with_defaults: bool = False) -> dict[str, Any]:
    defaults = Scenario(scenario.topology)
    simple = {
        key: value
        for key in SIMPLE_KEYS
        if (value := getattr(scenario, key)) is not None
        and (with_defaults or value != getattr(defaults, key))
    }
    rest = {
        "topology": write_inline(scenario.topology),
        "protocol": scenario.protocol,
        "routers": dict(scenario.routers),
        "options": {key: str(value) for key, value in scenario.options.items()},
        "timers": {key: str(value) for key, value in scenario.timers.items()},
        "watch": scenario.watch,
        "probes": [
            {"from": probe.source, "to": probe.target, "interval": probe.interval}
            for probe in scenario.probes
        ],
        "script": [step.written() for step in scenario.script],
        "expect": [expectation.written for expectation in scenario.expect],
    }
    return {"format": FORMAT} | simple | {key: value for key, value in rest.items() if value}


def write_scenario(scenario: Scenario, path: Path, comment: str = "") -> None:
    write_file(path, to_yaml(scenario_document(scenario), comment))
