from dataclasses import replace

import pytest

import dvlab
from dvlab.experiments.bundled import load_scenario
from dvlab.supervisor.scenario.writing import scenario_document

DATA = {"data": ["r3", "r1"]}
RING = {"topology": "ring:5", "protocol": "aodv", "watch": "r1"}


def self_entry(error_number):
    scenario = load_scenario("aodv-self-entry")
    return scenario_document(replace(scenario, options={"error_number": error_number}, expect=()))


def test_the_explorer_finds_the_published_loop():
    result = dvlab.explore(self_entry("copied"), check=["loop-free"], in_order=True, jobs=1)
    (violation,) = result.violations
    assert violation.replayed
    assert any("self-entry" in sentence for sentence in violation.story)


def test_the_corrected_reading_has_none(run):
    assert dvlab.explore(self_entry("newer"), check=["loop-free"], in_order=True, jobs=1).holds
    assert run(self_entry("newer")).summary["loops"] == 0


@pytest.mark.parametrize("engine", ["sim", "steps"])
def test_it_looks_for_a_route_only_when_there_is_data(engine, run):
    assert run(RING, engine=engine).summary["messages"] == 0
    script = ["converge", DATA, "converge", {"fail": ["r1", "r2"]}, "converge", DATA]
    result = run(RING | {"script": script}, engine=engine)
    assert result.metrics("r3") == [2, dvlab.INFINITY, 3]


def test_a_router_with_a_route_answers_for_the_destination(run):
    script = ["converge", {"data": ["r2", "r1"]}, "converge", {"hold": ["r1", "r2"]}, DATA]
    assert run(RING | {"topology": "line:3", "script": script}).metrics("r3")[-1] == 2


def test_with_steady_data_it_mends_routes_and_gives_up_on_the_unreachable(run):
    steady = RING | {"options": {"always_data": True}}
    faults = [{"fail": ["r1", "r2"]}, {"fail": ["r1", "r5"]}]
    mended = run(steady | {"script": ["converge", faults[0]]})
    assert (mended.metrics("r2")[-1], mended.summary["undelivered_at_end"]) == (4, 0)
    cut_off = run(steady | {"script": ["converge", *faults]})
    assert (cut_off.metrics("r2")[-1], cut_off.summary["converged"]) == (dvlab.INFINITY, True)
