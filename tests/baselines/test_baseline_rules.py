"""Each baseline's own rules, on small networks."""

from dataclasses import replace
from math import inf

import pytest

from dvlab.common.errors import InputError
from dvlab.experiments.exploration.explore import explore
from dvlab.experiments.random_scenarios import random_scenario
from dvlab.experiments.runner import execute
from dvlab.routers.baselines.dual import TRANSITIONS

BASELINES = ["dbf", "dbf-poison", "dsdv", "dual", "linkstate"]
LINE = [["d", "a"], ["a", "b"], ["b", "c"]]
TRIANGLE = [["d", "a"], ["d", "b"], ["a", "b"]]


def scenario(protocol, links, *steps, **more):
    script = ["converge", *steps, "converge"]
    return {
        "topology": {"links": links},
        "protocol": protocol,
        "watch": "d",
        "script": script,
    } | more


def test_dbf_counts_up_to_the_infinity_that_is_set(run):
    result = run(
        scenario("dbf", LINE, {"fail": ["d", "a"]}, options={"infinity": 8}), engine="steps"
    )
    assert result.metrics("a") == [1, 3, 5, 7, 8]


def test_dbf_default_infinity_lies_above_the_longest_path(run):
    result = run(scenario("dbf", [["d", "a", 40], ["a", "b", 2.5]], {"cost": ["d", "a", 100]}))
    assert result.metrics("b")[-1] == 102.5
    assert result.summary["correct"]


@pytest.mark.parametrize("start", [-1, 0, 3.5, 100])
@pytest.mark.parametrize("protocol", ["dbf", "dbf-poison"])
def test_a_start_value_gives_way_even_where_nothing_is_heard(run, protocol, start):
    steps = {"fail": ["b", "c"]}, {"restart": "c"}, {"restart": "a"}
    assert run(scenario(protocol, LINE, *steps, options={"start": start})).summary["correct"]


@pytest.mark.parametrize(
    ("protocol", "settings"),
    [("dbf", {"options": {"infinity": "inf"}}), ("dsdv", {"timers": {"update": 0}})],
)
def test_settings_that_could_never_end_are_refused(run, protocol, settings):
    with pytest.raises(InputError, match="must be"):
        run(scenario(protocol, LINE, **settings))


@pytest.mark.parametrize("protocol", BASELINES)
def test_a_forced_update_goes_to_that_neighbour_and_changes_nothing(run, protocol):
    result = run(scenario(protocol, LINE, {"freeze": "all"}, {"update": ["a", "b"]}))
    since = result.events.query("kind == 'update'").time.min()
    sent = result.messages.query(f"time > {since} and event == 'sent'")
    assert set(zip(sent.sender, sent.receiver, strict=True)) == {("a", "b")}
    assert result.routes.time.max() <= since


@pytest.mark.parametrize("protocol", BASELINES)
def test_ties_do_not_depend_on_timing(run, protocol):
    square = [["d", "a"], ["d", "b"], ["a", "c"], ["b", "c"]]
    for slow in "ab":
        result = run(scenario(protocol, square) | {"script": [{"delay": ["d", slow, 0.5]}]})
        assert result.routes.query("router == 'c'").next_hops.iloc[-1] == ("a",)


def test_dsdv_takes_a_higher_cost_with_the_next_number(run):
    result = run(scenario("dsdv", LINE, {"cost": ["d", "a", 5]}, timers={"update": 10}))
    assert result.metrics("c") == [3, 7]
    assert 9 < result.summary["convergence_time"] < 11
    assert result.summary["blocked_time"] == 0


def test_a_restarted_dsdv_destination_overtakes_its_old_numbers_at_once(run):
    result = run(scenario("dsdv", LINE, {"wait": 300}, {"restart": "d"}))
    assert result.metrics("c") == [3, inf, 3]
    assert result.summary["convergence_time"] < 1


def test_dual_takes_a_feasible_successor_without_a_query(run):
    links = [["d", "a", 2], ["d", "b"], ["a", "b", 2]]
    result = run(scenario("dual", links, {"fail": ["d", "a"]}))
    assert result.metrics("a") == [2, 3]
    assert set(result.messages.kind) == {"update"}


def test_random_faults_reach_every_transition_of_dual(tmp_path):
    unseen = {f"({number})" for number, _ in TRANSITIONS.values()}
    for seed in range(1500):
        faults = random_scenario(seed, "dual", (5, 12), faults=(6, 14), watch=False)
        events = execute(replace(faults, record_messages=False), "steps", tmp_path).events
        unseen -= {event.detail.split()[0] for event in events if event.kind == "transition"}
        if not unseen:
            break
    assert not unseen


def test_dual_loops_once_its_feasibility_condition_is_weakened(run, tmp_path):
    weak = tmp_path / "weak.py"
    weak.write_text(
        "from dvlab.routers.baselines.dual import Dual\n"
        "class Weak(Dual):\n"
        "    def is_feasible(self, reported, feasible_distance):\n"
        "        return reported <= feasible_distance\n"
    )
    faults = {"fail": ["d", "a"]}, {"fail": ["d", "b"]}
    assert run(scenario("dual", TRIANGLE, *faults), engine="steps").summary["loops"] == 0
    assert run(scenario(str(weak), TRIANGLE, *faults), engine="steps").summary["loops"] == 1


@pytest.mark.parametrize("engine", ["sim", "steps"])
def test_link_state_overtakes_a_number_that_survived_behind_a_partition(run, engine):
    steps = [step for cost in (2, 3, 4) for step in ({"cost": ["d", "a", cost]}, "converge")]
    steps += [{"fail": ["b", "c"]}, {"cost": ["d", "a", 9]}, *({"crash": r} for r in "dab")]
    steps += [*({"restart": r} for r in "dab"), "converge", {"restore": ["b", "c"]}]
    result = run(scenario("linkstate", LINE, *steps), engine=engine)
    assert result.metrics("c")[-1] == 11
    assert result.summary["correct"]


def test_dual_with_poison_reverse_reports_infinity_to_its_successor_and_saves_messages(run):
    rise = {"cost": ["d", "a", 1.5]}
    plain, poison = (
        run(scenario("dual", LINE, rise, options={"poison_reverse": on})) for on in (False, True)
    )
    assert set(poison.messages.query("sender == 'b' and receiver == 'a'").metric) <= {inf}
    assert poison.summary["messages"] < plain.summary["messages"]
    assert poison.metrics("c") == plain.metrics("c") == [3, 3.5]


def test_dual_with_poison_reverse_holds_in_every_order():
    options = scenario("dual", LINE, options={"poison_reverse": True})
    assert explore(options, all_graphs=3, faults=2, jobs=1).holds
