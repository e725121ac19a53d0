"""Lab 1: Bellman-Ford by rounds."""

from dataclasses import replace
from functools import partial
from math import inf

from dvlab.analysis.measures.history import routes_at
from dvlab.analysis.runfolder import RunFolder
from dvlab.experiments.labs.bench import Bench, expecting
from dvlab.experiments.labs.checks.lockstep import cases, run_alike
from dvlab.experiments.labs.checks.readings import final_network, first_loop
from dvlab.experiments.labs.checks.rules import own_protocol, own_scenario
from dvlab.experiments.labs.model import NotPassedError, Question, Replay, Task, Truth
from dvlab.steps import (
    Converge,
)

_ROUNDS_ASKED = 5
_SLOW_ROUTERS = 6
_RULE = "Each router takes the least of link cost plus that neighbour's value in the row above."


def _given(bench: Bench) -> Replay:
    return Replay(bench.given("network.yaml"), "steps")


def _table(bench: Bench, after_fault: bool) -> Truth:
    run = bench.finished(replay := _given(bench))
    origin, end = (run.first_fault_time, inf) if after_fault else (0, run.first_fault_time)
    table = {}
    for number in range(1, _ROUNDS_ASKED + 1):
        routes = routes_at(run, str(run.watch), min(origin + number, end))
        table[number] = {name: routes[name].metric for name in sorted(routes) if name != run.watch}
    return Truth(table, replay)


def _best_hops(run: RunFolder) -> dict[str, set[str]]:
    routes, network = routes_at(run, str(run.watch)), final_network(run)
    return {
        router: {
            peer
            for peer in peers
            if network.cost(router, peer) + routes[peer].metric == routes[router].metric < inf
        }
        for router, peers in network.graph().adj.items()
    }


def _protocol(bench: Bench) -> None:
    protocol = own_protocol(bench, "bellman_ford.py")
    for case in cases(bench.given("network.yaml")):
        replay, run = run_alike(bench, case, protocol, "dbf")
        routes = routes_at(run, case.watch)
        for router, best in _best_hops(run).items():
            if set(hops := routes[router].next_hops) != best:
                raise NotPassedError(
                    f"With {case}:\n{router} ends with the next hops [{', '.join(hops)}], but "
                    f"the least sum comes from [{', '.join(sorted(best))}].",
                    replay,
                )


def _slow(bench: Bench) -> None:
    scenario = own_scenario(bench, "slow.yaml", "dbf")
    topology, wanted = scenario.topology, _SLOW_ROUTERS - 1
    if len(topology.routers) != _SLOW_ROUTERS:
        raise NotPassedError(f"slow.yaml must have {_SLOW_ROUTERS} routers.")
    if len(topology.neighbours[str(scenario.watch)]) != wanted:
        raise NotPassedError(f"In slow.yaml every router must have a link to {scenario.watch}.")
    replay = Replay(replace(scenario, script=(Converge(),)), "steps")
    run = bench.finished(replay)
    # A next hop may change later on a tie, which is not what is asked.
    final = {name: route.metric for name, route in routes_at(run, str(run.watch)).items()}
    taken = max(
        min(row.time for row in run.routes if (row.router, row.metric) == end)
        for end in final.items()
    )
    if taken != wanted:
        raise NotPassedError(
            f"In slow.yaml all metrics are final after round {taken:g}, not {wanted}. "
            "How many links has its longest shortest path?",
            expecting(replay, convergence_time=wanted),
        )


PARTS = (
    Question("cold_start", partial(_table, after_fault=False), _RULE),
    Question("after_failure", partial(_table, after_fault=True), _RULE),
    Question(
        "first_loop",
        lambda bench: first_loop(bench, _given(bench)),
        "Draw each router's next hop after round 1 of the failure.",
    ),
    Task("protocol", _protocol),
    Task("slow", _slow),
)
