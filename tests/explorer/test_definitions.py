"""The measures' fast paths give what the shared definitions say."""

from random import Random

import networkx as nx
import pytest

from dvlab.analysis.measures.loops import find_loops
from dvlab.analysis.runfolder import RouteRow
from dvlab.properties.loops import find_loop


@pytest.mark.parametrize("seed", range(20))
def test_a_run_has_a_loop_exactly_while_the_definition_finds_one(seed):
    random, rows, hops, looping = Random(seed), [], {}, []
    for time in range(80):
        router, *others = random.sample("abcdefg", 1 + random.choice([0, 1, 1, 2]))
        rows.append(RouteRow(time, router, "z", random.randint(1, 5), tuple(others)))
        hops[router] = others
        looping.append(bool(loop := find_loop(hops)))
        assert looping[-1] != nx.is_directed_acyclic_graph(nx.DiGraph(hops))
        assert all(b in hops[a] for a, b in zip(loop, loop[1:] + loop[:1], strict=True))
    loops = find_loops(rows, 80)
    assert [any(one.start <= time < one.end for one in loops) for time in range(80)] == looping
    assert any(looping)


@pytest.mark.parametrize(("way_round", "reached"), [([], True), ([["b", "d", 7]], False)])
def test_a_count_says_how_far_it_got(way_round, reached, run):
    topology = {"links": [["d", "a"], ["a", "b"], *way_round]}
    script = ["converge", {"fail": ["d", "a"]}]
    scenario = {"topology": topology, "protocol": "dbf", "watch": "d", "script": script}
    count = run(scenario).summary["count"]
    assert (count["router"], count["start"], count["reached_infinity"]) == ("a", 1, reached)
    assert count["highest"] == (15 if reached else 7)
