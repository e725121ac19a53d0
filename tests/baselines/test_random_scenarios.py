"""Seeded properties: every protocol ends on shortest paths, and DUAL and DSDV never loop."""

from dataclasses import replace
from math import inf

import networkx as nx
import pytest

from dvlab.analysis.measures.history import routes_at
from dvlab.analysis.measures.paths import apply_fault
from dvlab.experiments.bundled import load_scenario
from dvlab.experiments.random_scenarios import random_scenario
from dvlab.experiments.runner import execute
from dvlab.steps import Fail
from dvlab.supervisor.scenario.writing import scenario_document
from dvlab.topologies.live import LiveNetwork

PROTOCOLS = ["rip", "rmti", "dbf", "dbf-poison", "dsdv", "dual", "linkstate"]


def random_runs(protocol, engine, folder, count):
    for seed in range(count):
        size = (10, 20) if seed % 10 == 9 else (3, 9)
        scenario = random_scenario(seed, protocol, size, faults=(1, 8), watch=seed % 3 > 0)
        yield seed, execute(replace(scenario, record_messages=False), engine, folder)


def is_silent(step):
    return isinstance(step, Fail) and step.silent


def final_graph(run):
    network = LiveNetwork(run.topology)
    for fault in run.network_changes:
        apply_fault(network, fault)
    graph = network.graph()
    nx.set_edge_attributes(graph, {edge: network.cost(*edge) for edge in graph.edges}, "cost")
    return graph


@pytest.mark.parametrize("engine", ["sim", "steps"])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_it_ends_on_shortest_paths(protocol, engine, tmp_path):
    is_rip = protocol in ("rip", "rmti")
    for seed, run in random_runs(protocol, engine, tmp_path, 60):
        assert run.facts["summary"]["converged"], (seed, run.facts.get("error"))
        assert run.facts["summary"]["correct"], seed
        graph = final_graph(run)
        for destination in run.destinations:
            lengths = {}
            if destination in graph:
                weight = None if is_rip else "cost"
                lengths = nx.shortest_path_length(graph, destination, weight=weight)
            final = routes_at(run, destination, inf)
            expected = {router: lengths.get(router, inf) + is_rip for router in graph}
            assert {router: final[router].metric for router in graph} == pytest.approx(expected)


@pytest.mark.parametrize("engine", ["sim", "steps"])
@pytest.mark.parametrize("protocol", ["dual", "dsdv"])
def test_it_never_loops(protocol, engine, tmp_path):
    for seed, run in random_runs(protocol, engine, tmp_path, 160):
        assert run.facts["summary"]["loops"] == 0, seed
        assert not run.facts["summary"]["counted_to_infinity"], seed


@pytest.mark.parametrize("protocol", ["dbf", "dbf-poison", "linkstate"])
def test_the_same_scenarios_catch_a_protocol_that_loops(protocol, tmp_path):
    runs = random_runs(protocol, "sim", tmp_path, 160)
    assert any(run.facts["summary"]["loops"] for _, run in runs)


def test_the_generator_covers_its_features_and_writes_valid_scenarios():
    scenarios = [random_scenario(seed, "dual") for seed in range(60)]
    steps = [step for scenario in scenarios for step in scenario.script]
    actions = {"converge", "wait", "fail", "restore", "cost", "crash", "restart"}
    assert {step.action for step in steps} == actions
    assert any(is_silent(step) for step in steps)
    assert any(link.is_lan for scenario in scenarios for link in scenario.topology.links)
    for scenario in scenarios:
        assert nx.is_connected(LiveNetwork(scenario.topology).graph())
        assert load_scenario(scenario_document(scenario)).script == scenario.script
        assert replace(random_scenario(scenario.seed, "rip"), protocol="dual") == scenario


def test_features_can_be_switched_off():
    off = dict.fromkeys(["costs", "lans", "crashes", "silent", "loss", "watch"], False)
    for seed in range(30):
        scenario = random_scenario(seed, "rip", **off)
        assert {step.action for step in scenario.script} <= {"converge", "wait", "fail", "restore"}
        assert not any(is_silent(step) for step in scenario.script)
        assert not any(link.is_lan or link.cost != 1 for link in scenario.topology.links)
        assert (scenario.loss, scenario.watch) == (0, None)
