"""A live session, recorded and reported like any run."""

from dataclasses import replace
from pathlib import Path

from dvlab.analysis.runfolder import RunFolder
from dvlab.experiments.runner import execute
from dvlab.supervisor.emulation.pace import time_scales
from dvlab.supervisor.plan import Plan
from dvlab.supervisor.scenario.model import Scenario

# RIP's periodic update then comes every 6 s, and a held route lasts long enough to type.
_RIP_TIME_SCALE = 5


def open_shell(scenario: Scenario, out: Path | None, time_scale: float | None) -> RunFolder:
    plan = Plan(scenario)
    usual = time_scales(plan, 1 if plan.reliable else _RIP_TIME_SCALE)[0]
    live = replace(
        scenario,
        name=f"{scenario.name}-shell",
        interactive=True,
        route_all=True,  # a ping needs the way back
        time_scale=time_scale or usual,
        expect=(),
    )
    return execute(live, "mininet", out, report=True)
