from dataclasses import replace

import pytest

import dvlab
from dvlab.experiments.random_scenarios import random_scenario
from dvlab.experiments.runner import execute

TRIANGLE = {"topology": {"links": [["a", "d"], ["b", "d"], ["a", "b"]]}, "watch": "d"}


def preferring(**prefer):
    routers = {name: {"options": {"prefer": paths}} for name, paths in prefer.items()}
    return TRIANGLE | {"protocol": "path-vector", "routers": routers}


@pytest.mark.parametrize("name", ["path-vector-disagree", "path-vector-bad-gadget"])
def test_the_explorer_finds_that_it_can_oscillate(name):
    (violation,) = dvlab.explore(name, check=["goes-quiet"], jobs=1).violations
    assert violation.replayed
    assert "repeat for ever" in violation.outcome


def test_disagree_swaps_for_ever_in_lock_step(run):
    disagree = preferring(a="a b d, a d", b="b a d, b d") | {"wait_limit": 20}
    assert run(disagree, engine="steps").summary["converged"] is False


def test_a_policy_is_not_held_to_shortest_paths(run):
    detour = preferring(a="a b d, a d") | {"script": ["converge", {"cost": ["a", "b", 5]}]}
    result = run(detour)
    assert (result.metrics("a"), result.summary["correct"]) == ([2, 6], True)
    assert dvlab.explore(detour, jobs=1).holds


def test_a_route_that_leads_nowhere_is_still_wrong(tmp_path):
    (path := tmp_path / "mute.py").write_text(
        "import dvlab.routers.rivals.path_vector as original\n"
        "class Mute(original.PathVector):\n"
        "    def tell(self, neighbour, destination, offer):\n"
        "        if offer.path:\n"
        "            super().tell(neighbour, destination, offer)\n"
    )
    line = {"topology": "line:3", "watch": "r1", "script": ["converge", {"fail": ["r1", "r2"]}]}
    (violation,) = dvlab.explore(line, protocol=str(path), jobs=1).violations
    assert violation.outcome == "All is quiet, but r3 leads to r2, which has no route."
    assert violation.replayed


def test_without_preferences_it_ends_where_bellman_ford_does(tmp_path):
    for seed in range(10):
        scenario, finals = random_scenario(seed, "path-vector", (4, 7)), []
        for protocol in "path-vector", "dbf":
            routes = execute(replace(scenario, protocol=protocol), "sim", tmp_path / "run").routes
            final = {row.router: row.metric for row in routes}
            finals.append({name: m for name, m in final.items() if m < dvlab.INFINITY})
        assert finals[0] == pytest.approx(finals[1])


@pytest.mark.parametrize(
    ("prefer", "complaint"), [("a", "is no path"), ("b d", "must begin with a"), ("a 'd", "quot")]
)
def test_a_bad_preference_is_named(prefer, complaint, run):
    with pytest.raises(dvlab.DvlabError, match=complaint):
        run(preferring(a=prefer))
