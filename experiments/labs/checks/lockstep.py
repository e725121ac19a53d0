"""Setting a student's protocol against a bundled one, round by round, the smallest case first."""

from collections.abc import Iterator
from dataclasses import replace

from dvlab.analysis.measures.history import routes_at
from dvlab.analysis.runfolder import RunFolder
from dvlab.common.numerals import format_number
from dvlab.experiments.labs.bench import Bench, expecting
from dvlab.experiments.labs.model import NotPassedError, Replay
from dvlab.steps import (
    Converge,
    WaitTime,
)
from dvlab.supervisor.explorer.case import Case, scenario_cases
from dvlab.supervisor.explorer.graphs import Family
from dvlab.supervisor.scenario.model import Scenario

# A fixed wait, so that faults come in the same round for both protocols.
_START_UP = WaitTime(10)


def cases(given: Scenario) -> Iterator[Case]:
    """All networks of up to three routers, then the lab's own with each destination."""
    for faults in 0, 1:
        yield from Family(3, faults, ("fail", "restore", "cost"), (1, 2), False).cases(given)
    for case in scenario_cases(replace(given, watch=None)):
        yield replace(case, faults=())
        yield case


def run_alike(bench: Bench, case: Case, protocol: str, model: str) -> tuple[Replay, RunFolder]:
    """The student's run of a case, if its metrics are those of the model in every round."""
    script = (*case.before, _START_UP, *case.faults, Converge())
    scenario = replace(case.scenario, name="counterexample", description="", script=script)
    # In the lab's own network all destinations are routed at once.
    scenario = replace(scenario, watch=case.watch, route_all=len(scenario.topology.routers) > 3)
    replay = Replay(replace(scenario, protocol=protocol), "steps")
    own, right = bench.run(replay), bench.run(Replay(replace(scenario, protocol=model), "steps"))
    for time in sorted({row.time for row in own.routes + right.routes}):
        has = routes_at(own, case.watch, time)
        for router, route in routes_at(right, case.watch, time).items():
            if has[router].metric != route.metric:
                faults = [fault.time for fault in right.faults if 0 < fault.time < time]
                when = f"round {time - max(faults, default=0):g}"
                when += " after the fault" if faults else " of the cold start"
                if time >= right.first_fault_time:
                    after = {f"{time - right.first_fault_time:g}": {router: route.metric}}
                    replay = expecting(replay, after=after)
                raise NotPassedError(
                    f"With {case}:\nin {when}, {router} has metric "
                    f"{format_number(has[router].metric)}, not {format_number(route.metric)}.",
                    replay,
                )
    if own.facts["status"] != "finished":
        raise NotPassedError(
            f"With {case}:\nthe routers never go quiet. Do they report only what has changed, and "
            "dvlab.INFINITY for any distance from self.setup.infinity up?",
            replay,
        )
    if wrong := own.facts["summary"]["wrong_routes"]:
        raise NotPassedError(f"With {case}:\n{wrong[0]}.", expecting(replay, correct=True))
    return replay, own
