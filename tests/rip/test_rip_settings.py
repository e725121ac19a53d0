"""RIP as courses and other tools set it up: link costs, no triggered updates, and hold-down."""

from math import inf

import pytest

from dvlab.routers.linkview import LinkChange
from dvlab.routers.messages import RipPacket
from dvlab.routers.rip.rmti import Rmti
from dvlab.routers.rip.router import Rip

# ns-3's example rip-simple-network.
NS3_EXAMPLE = {
    "topology": {"links": [["A", "B"], ["A", "C"], ["B", "C"], ["B", "D"], ["C", "D", 10]]},
    "watch": "D",
    "script": ["converge", {"fail": ["B", "D"]}, "converge"],
}
ENGINES = ["sim", "steps", pytest.param("mininet", marks=pytest.mark.emulation)]
both = pytest.mark.parametrize("kind", [Rip, Rmti])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("protocol", "options", "timers"),
    [("rip", {"triggered": False}, {}), ("rmti", {}, {"hold_down": 40})],
)
def test_ns3s_example_ends_on_its_metrics(run, engine, protocol, options, timers):
    settings = {"options": {"use_costs": True} | options, "timers": timers}
    result = run(NS3_EXAMPLE | settings, protocol=protocol, engine=engine)
    assert [result.metrics(router)[-1] for router in "ABC"] == [12, 12, 11]
    assert result.summary["correct"]


@both
def test_a_new_cost_applies_at_once_to_the_routes_over_that_link(bench, kind):
    router = bench(kind, use_costs=True)
    router.hear("a", d=2, x=12)
    router.hear("b", y=2)
    router.host.link_changed(LinkChange("link-cost", "to-a", 5))
    router.host.flush()
    assert [router[name][0] for name in ("d", "x", "y", "to-a")] == [7, inf, 3, 1]


@both
def test_without_triggered_updates_news_waits_for_the_period(bench, kind):
    router = bench(kind, triggered=False)
    router.hear("a", d=2)
    router.wait(50)
    assert [time for time, _ in router.said("to-b", "d")] == [17.5, 47.5]


@both
def test_hold_down_ignores_other_offers_until_it_ends(bench, kind):
    router = bench(kind, timers={"hold_down": 180})
    router.hear("a", d=2)
    router.hear("a", d=16)
    for _ in range(5):  # beyond the garbage collection
        router.wait(35)
        router.hear("b", d=2)
        assert router["d"][0] == inf
    router.wait(5)
    assert (180, "to-b", RipPacket("request")) in router.sent
    router.hear("b", d=2)
    assert router["d"] == (3, ("b",))


@pytest.mark.parametrize(("neighbour", "metric"), [("a", 5), ("b", 1)])
def test_the_old_neighbour_or_a_better_offer_ends_hold_down(bench, neighbour, metric):
    router = bench(Rip, timers={"hold_down": 180})
    router.hear("a", d=2)
    router.hear("a", d=16)
    router.hear(neighbour, d=metric)
    assert router["d"] == (metric + 1, (neighbour,))
    assert not router.host.timers.cancel("holding_down", "d")


@pytest.mark.parametrize(("hold_down", "counts"), [(0, True), (180, False)])
def test_hold_down_stops_a_count_between_two_routers(run, hold_down, counts):
    crossing = [
        {"hold": ["r2", "r3"]},
        {"fail": ["r1", "r2"]},
        {"wait": 1},
        {"update": "r3"},
        {"wait": 1},
        {"discard": ["r2", "r3"]},
    ]
    scenario = {
        "topology": "line:3",
        "watch": "r1",
        "options": {"split_horizon": "off"},
        "timers": {"hold_down": hold_down},
        "script": ["converge", *crossing, {"release": "all"}, "converge"],
    }
    summary = run(scenario, protocol="rip").summary
    assert (summary["counted_to_infinity"], summary["correct"]) == (counts, True)
