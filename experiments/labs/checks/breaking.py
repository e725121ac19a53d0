"""Lab 6: break a published protocol."""

import networkx as nx

from dvlab.analysis.measures.history import routes_at
from dvlab.analysis.measures.paths import ShortestPaths
from dvlab.common.textfile import read_text
from dvlab.experiments.bundled import bundled_scenarios
from dvlab.experiments.labs.bench import Bench, expecting
from dvlab.experiments.labs.checks.readings import (
    explored,
    final_network,
    first_loop,
    replay_of,
    shortest,
)
from dvlab.experiments.labs.checks.rules import (
    graph_of,
    own_scenario,
    played_out,
    require_no_triangle,
)
from dvlab.experiments.labs.model import NotPassedError, Question, Replay, Task, Truth
from dvlab.steps import Fault
from dvlab.supervisor.scenario.model import Scenario
from dvlab.supervisor.scenario.reading import read_scenario_file

_LEAST_RIPPLE_CORE = 5


def core(scenario: Scenario) -> "nx.Graph[str]":
    """The network without branches that hang off it and take no part in a fault."""
    graph = graph_of(scenario.topology)
    faults = (step.cells() for step in scenario.steps if isinstance(step, Fault))
    kept = {scenario.watch, *(name for step in faults for name in (step.router, step.peer))}
    while idle := [name for name in graph if len(graph[name]) < 2 and name not in kept]:
        graph.remove_nodes_from(idle)
    return graph


def _require_new(name: str, scenario: Scenario) -> None:
    for title, path in bundled_scenarios().items():
        if scenario.protocol in read_text(path):
            bundled = read_scenario_file(path)
            if bundled.protocol == scenario.protocol and nx.is_isomorphic(
                core(bundled), core(scenario)
            ):
                raise NotPassedError(
                    f"But for names, costs and idle branches, {name} has the network of the "
                    f"bundled scenario {title}. Find one of your own."
                )


def _thorp(bench: Bench) -> Replay:
    return Replay(own_scenario(bench, "thorp.yaml", "thorp"))


def _ripple(bench: Bench) -> Replay:
    return Replay(played_out(own_scenario(bench, "ripple.yaml", "ripple")))


def _thorp_loops(bench: Bench) -> None:
    replay = _thorp(bench)
    require_no_triangle("thorp.yaml", replay.scenario)
    # Once it has looped, it need not come to rest.
    if not bench.run(replay).facts["summary"]["loops"]:
        bench.finished(replay)
        raise NotPassedError(
            "THORP does not loop in thorp.yaml. `dvlab explore thorp.yaml --check loop-free` "
            "tells whether another order of the same faults would.",
            expecting(replay, loops={"at_least": 1}),
        )
    _require_new("thorp.yaml", replay.scenario)


def _misled(bench: Bench) -> Truth:
    run = bench.finished(replay := _ripple(bench))
    paths, routes = ShortestPaths(run, final_network(run)), routes_at(run, str(run.watch))
    others = (name for name in paths.graph if name != run.watch)
    if not (misled := {name for name in others if paths.objection(routes[name])}):
        raise NotPassedError(
            "In ripple.yaml every router ends on a shortest path, once all that was held is let "
            "go. Which neighbours does RIPPLE refuse, although they are closer?",
            expecting(replay, correct=False),
        )
    return Truth(misled, replay)


def _ripple_errs(bench: Bench) -> None:
    scenario = _ripple(bench).scenario
    _misled(bench)
    _require_new("ripple.yaml", scenario)
    if (size := len(core(scenario))) < _LEAST_RIPPLE_CORE:
        raise NotPassedError(
            f"RIPPLE errs, but without idle branches ripple.yaml has {size} routers, and it "
            f"needs {_LEAST_RIPPLE_CORE}."
        )


def _broken_claim(bench: Bench) -> Truth:
    result = explored(bench.lab.materials / "warm_up.yaml")
    return Truth({one.property for one in result.violations}, replay_of(shortest(result)))


PARTS = (
    Question("broken_claim", _broken_claim, "`dvlab explore warm_up.yaml` lists the properties."),
    Task("thorp", _thorp_loops),
    Question(
        "thorp_loop",
        lambda bench: first_loop(bench, _thorp(bench)),
        "The replay draws the first loop in red.",
    ),
    Task("ripple", _ripple_errs),
    Question("ripple_misled", _misled, "Set the final routes against the shortest paths."),
)
