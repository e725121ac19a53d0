"""One-way failures and costs, `repeat`, `churn`, and settings for single routers."""

from collections import Counter
from itertools import accumulate
from statistics import mean

import pytest

from dvlab.common.errors import InputError
from dvlab.experiments.bundled import load_scenario
from dvlab.steps import Converge, Crash, Fail, Fault, Restore, WaitTime
from dvlab.supervisor.scenario.writing import scenario_document

ENGINES = ["sim", "steps", pytest.param("mininet", marks=pytest.mark.emulation)]
TRIANGLE = {"links": [["a", "b"], ["b", "c"], ["a", "c"]]}
A_TO_B = {"link": ["a", "b"], "one_way": True}
CHURN = {"for": 600, "mean_up": 120, "mean_down": 10}


def scenario(*script, **keys):
    return {"topology": TRIANGLE, "protocol": "dual", "script": ["converge", *script]} | keys


def final(result, router, destination):
    rows = result.routes.query("router == @router and destination == @destination")
    return rows.metric.iloc[-1], rows.next_hops.iloc[-1]


def steps_of(*script, **keys):
    return load_scenario(scenario(*script, **keys)).steps[1:]


@pytest.mark.parametrize("engine", ENGINES)
def test_rip_keeps_routing_into_a_link_that_it_only_hears(run, engine):
    result = run(scenario({"fail": A_TO_B}, protocol="rip"), engine=engine)
    assert final(result, "a", "b") == (2, ("b",))
    assert final(result, "b", "a") == (3, ("c",))
    assert result.summary["correct"] is False
    assert result.summary["undelivered_at_end"] == 1


@pytest.mark.parametrize("engine", ENGINES)
def test_both_ends_of_a_reliable_link_give_up_after_a_one_way_failure(run, engine):
    result = run(scenario({"fail": A_TO_B}), engine=engine)
    assert result.events.query("kind == 'link-down'").router.tolist() == ["b", "a"]
    assert final(result, "a", "b") == (2, ("c",))
    assert result.summary["correct"]


def test_messages_go_on_arriving_over_the_direction_that_works(run):
    change = {"cost": ["a", "c", 5]}, {"cost": ["b", "c", 7]}
    result = run(scenario({"fail": A_TO_B}, *change, {"wait": 1}, {"restore": A_TO_B}, watch="c"))
    failed, mended = result.events.query("kind in ('fail', 'restore')").time
    received = result.messages.query(f"event == 'received' and {failed} < time < {mended}")
    directions = set(zip(received.sender, received.receiver, strict=True))
    assert ("b", "a") in directions
    assert ("a", "b") not in directions
    assert result.events.query("kind == 'link-down'").empty
    assert result.summary["correct"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("protocol", ["dual", "linkstate"])
def test_each_direction_has_its_own_cost(run, engine, protocol):
    result = run(scenario({"cost": A_TO_B | {"value": 4}}, protocol=protocol), engine=engine)
    assert final(result, "a", "b") == (2, ("c",))
    assert final(result, "b", "a") == (1, ("a",))
    assert result.summary["correct"]


def test_repeat_plays_as_its_steps_written_out(run):
    flap = [{"fail": ["a", "b"]}, {"wait": 10}, {"restore": ["a", "b"]}, {"wait": 10}]
    inner = {"repeat": {"times": 2, "steps": flap}}
    short, long = (
        run(scenario({"repeat": {"times": 3, "steps": [inner]}})),
        run(scenario(*flap * 6)),
    )
    assert short.events.equals(long.events)
    assert short.routes.equals(long.routes)
    assert len(short.events.query("kind == 'fail'")) == 6


def test_churn_has_the_stated_means_and_ends_with_all_restored():
    steps = steps_of({"churn": CHURN | {"for": 100_000}})
    times = list(accumulate(step.seconds if isinstance(step, WaitTime) else 0 for step in steps))
    assert times[-1] == pytest.approx(100_000)
    assert steps[-1] == Converge()
    last, spans = Counter(), {Fail: [], Restore: []}
    for time, step in zip(times, steps, strict=True):
        if isinstance(step, Fault):
            spans[type(step)].append(time - last[step.router, step.peer])
            last[step.router, step.peer] = time
    assert len(spans[Fail]) == len(spans[Restore])
    assert mean(spans[Fail]) == pytest.approx(120, rel=0.1)
    assert mean(spans[Restore]) == pytest.approx(10, rel=0.1)


def test_churn_follows_the_seed_and_not_the_protocol():
    churn = {"churn": CHURN}
    assert steps_of(churn) == steps_of(churn, protocol="rip") != steps_of(churn, seed=2)
    assert load_scenario(scenario(churn), seed=2).steps[1:] == steps_of(churn, seed=2)
    fixed = {"churn": CHURN | {"seed": 7}}
    assert steps_of(fixed) == steps_of(fixed, seed=2)


def test_a_group_fails_together_and_a_shared_link_is_down_while_either_group_is():
    groups = {"duct": [["a", "b"], ["b", "c"]], "site": [["b", "a"], "c"]}
    down = set()
    seen = set()
    for step in steps_of({"churn": CHURN | {"groups": groups, "mean_up": 10}}):
        if isinstance(step, Fault):
            part = "".join(step.arguments)
            assert (part in down) != isinstance(step, Fail | Crash)
            down ^= {part}
        else:
            seen.add(" ".join(sorted(down)))
    assert seen == {"", "ab bc", "ab c", "ab bc c"}


def test_churn_leaves_alone_what_the_script_has_failed():
    steps = steps_of({"fail": ["b", "a"]}, {"churn": CHURN})[1:]
    assert {"".join(step.arguments) for step in steps if isinstance(step, Fault)} == {"bc", "ac"}


@pytest.mark.parametrize("engine", ENGINES)
def test_a_network_is_whole_again_after_churn(run, engine):
    churn = {"for": 30, "mean_up": 15, "mean_down": 3, "links": "all", "routers": ["c"]}
    result = run(scenario({"churn": churn}), engine=engine)
    assert {"fail", "crash"} <= set(result.events.kind)
    assert result.summary["correct"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_router_has_options_and_timers_of_its_own(run, engine):
    own = {"options": {"split_horizon": "off"}, "timers": {"update": 10}}
    keys = {"protocol": "rip", "watch": "c", "routers": {"a": own}}
    result = run(scenario({"wait": 120}, **keys), engine=engine)
    sent = result.messages.query("event == 'sent' and receiver == 'c' and time > 35")
    of_a, of_b = sent.query("sender == 'a'"), sent.query("sender == 'b'")
    assert set(of_a.metric) == {2}
    assert set(of_b.metric) == {16}
    assert len(of_a) > 2 * len(of_b)


def test_each_end_of_a_reliable_link_has_its_own_lifetime(run):
    silent = {"fail": {"link": ["a", "b"], "silent": True}}
    result = run(scenario(silent, routers={"a": {"timers": {"lifetime": 3}}}))
    start = result.events.query("kind == 'fail'").time.item()
    after = result.events.query("kind == 'link-down'").set_index("router").time - start
    assert 2 <= after["a"] <= 3 < 7 <= after["b"] <= 8


def test_all_of_it_is_written_as_it_was_read():
    churn = CHURN | {"links": [["a", "b"]], "routers": "all", "groups": {"g": [["a", "c"], "b"]}}
    script = [{"fail": A_TO_B}, {"restore": A_TO_B}, {"cost": A_TO_B | {"value": 2.5}}]
    script += [{"repeat": {"times": 2, "steps": [{"churn": churn}, {"data": ["a", "c"]}]}}]
    routers = {"a": {"protocol": "rmti", "timers": {"update": 9}}, "b": "rmti"}
    routers["c"] = {"options": {"split_horizon": "off"}}
    flows = [{"from": "a", "to": "b", "transport": "udp"}]
    read = load_scenario(scenario(*script, protocol="rip", routers=routers, flows=flows))
    assert load_scenario(scenario_document(read)) == read


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        (scenario({"repeat": {"times": 0, "steps": ["converge"]}}), "at least 1"),
        (scenario({"repeat": {"times": 2, "steps": []}}), "at least one step"),
        (scenario({"repeat": {"times": 10**6, "steps": ["converge"] * 2}}), "1,000,000 steps"),
        (scenario({"repeat": {"times": 999, "steps": [{"wait": 999}]}}), "the waits add up"),
        (scenario({"churn": {"for": 10**5, "mean_up": 0.01, "mean_down": 0.01}}), "000 steps"),
        (scenario({"churn": {"for": 60}}), "'mean_up' is missing"),
        (scenario({"churn": CHURN | {"links": ["a", "b"]}}), r"several as \[\[a, b\]"),
        (scenario({"churn": CHURN | {"links": []}}), "nothing that could fail"),
        (
            scenario({"cost": A_TO_B | {"value": 4}}, protocol="babel", routers={"a": "babeld"}),
            "both ends must be daemons",
        ),
        (scenario({"cost": A_TO_B}), "'value' is missing"),
        (scenario(routers={"a": {"timer": {}}}), "did you mean 'timers'"),
        (scenario(routers={"a": {"options": {"split_horizon": "off"}}}), "split_horizon"),
        (scenario(timers={"t_max": 5}, routers={"a": {"timers": {"lifetime": 4}}}), "below"),
    ],
)
def test_mistakes_are_named(given, complaint):
    with pytest.raises(InputError, match=complaint):
        load_scenario(given)
