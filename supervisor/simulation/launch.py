"""One simulated run, from plan to run folder."""

from pathlib import Path

from dvlab.steps import Delay, Loss
from dvlab.supervisor.director import Progress, direct
from dvlab.supervisor.plan import Plan
from dvlab.supervisor.record import RunRecord
from dvlab.supervisor.scenario.model import Scenario
from dvlab.supervisor.simulation.stage import SimulatedStage
from dvlab.supervisor.simulation.timing import LockStepTiming, SeededTiming


def simulate(plan: Plan, engine: str, folder: Path, progress: Progress) -> None:
    record = RunRecord(folder, plan, engine)
    timing = LockStepTiming() if engine == "steps" else SeededTiming(plan.scenario.seed)
    if timing.in_rounds and _sets_delay_or_loss(plan):
        record.facts["notices"].append("under steps a message takes one step: no delay, no loss")
    stage = SimulatedStage(plan, record, timing)
    outcome = direct(stage, progress)
    traffic = {"messages": stage.wires.messages, "bytes": stage.wires.bytes}
    record.close(**outcome, traffic=traffic)


def _sets_delay_or_loss(plan: Plan) -> bool:
    return (
        plan.scenario.loss > 0
        or plan.scenario.delay != Scenario.delay
        or any(link.delay or link.loss for link in plan.topology.links)
        or any(isinstance(step, Delay | Loss) for step in plan.scenario.steps)
    )
