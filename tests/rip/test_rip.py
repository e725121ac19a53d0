"""RIP against RFC 2453, rule by rule."""

from itertools import pairwise
from math import inf

import pytest

from dvlab.routers.messages import RipPacket
from dvlab.routers.rip.rmti import Rmti
from dvlab.routers.rip.router import Rip

GONE = (inf, ())


@pytest.fixture(params=[Rip, Rmti])
def start(request, bench):
    """A router whose first updates are behind it. RMTI must keep all of these rules too."""

    def start(**settings):
        router = bench(request.param, **settings)
        router.wait(10)
        router.sent.clear()
        return router

    return start


def test_it_asks_for_tables_on_each_link_that_comes_up(bench):
    requests = [target for _, target, packet in bench(Rip).sent if packet == RipPacket("request")]
    assert requests == ["to-a", "to-b", "lan"]


def test_connected_subnets_count_one(start):
    router = start()
    assert router["me"] == router["lan"] == (1, ())


def test_only_a_better_offer_replaces_a_route(start):
    router = start()
    router.hear("a", d=3)
    router.hear("b", d=3)
    assert router["d"] == (4, ("a",))
    router.hear("b", d=2)
    assert router["d"] == (3, ("b",))


def test_the_next_hop_is_believed_when_it_gets_worse(start):
    router = start()
    router.hear("a", d=3)
    router.hear("a", d=9)
    assert router["d"] == (10, ("a",))
    router.hear("a", d=15)
    assert router["d"] == GONE


def test_an_unreachable_destination_is_not_added(start):
    router = start()
    router.hear("a", d=15, x=16)
    router.wait(40)
    assert router.said("to-b", "d") == router.said("to-b", "x") == []


@pytest.mark.parametrize("metric", [0, 17, 2**32 - 1])
def test_an_entry_with_a_bad_metric_is_dropped_alone(start, metric):
    router = start()
    router.hear("a", d=metric, x=1)
    assert (router["d"], router["x"]) == (None, (2, ("a",)))
    assert [kind for kind, _ in router.notes] == ["dropped"]


def test_every_repeat_of_a_bad_entry_is_counted(start):
    router = start()
    packet = RipPacket("response", (("d", 17, "", 0),))
    for _ in range(3):
        router.receive("a", packet)
    assert len(router.notes) == 3


def test_a_response_from_a_stranger_is_dropped(start):
    router = start()
    router.hear("192.0.2.1:520", d=1)
    assert router["d"] is None
    assert [kind for kind, _ in router.notes] == ["dropped"]


def test_infinity_can_be_set(start):
    router = start(infinity=64)
    router.hear("a", d=40, x=63)
    assert (router["d"], router["x"]) == ((41, ("a",)), None)


@pytest.mark.parametrize(("mode", "back"), [("off", [3]), ("simple", []), ("poisoned", [16])])
def test_split_horizon(start, mode, back):
    router = start(split_horizon=mode)
    router.hear("a", d=2)
    assert [entry[1] for _, entry in router.said("to-a", "d")] == back
    assert [entry[1] for _, entry in router.said("to-b", "d")] == [3]


def test_the_next_hop_field_counts_only_on_the_same_link(start):
    router = start()
    router.hear("c", next_hop="e", d=1)
    router.hear("c", next_hop="a", x=1)
    assert (router["d"], router["x"]) == ((2, ("e",)), (2, ("c",)))
    router.hear("c", d=16)  # the advertiser, not the next hop, takes it back
    assert router["d"] == GONE


def test_it_names_the_next_hop_to_others_on_its_lan(start):
    router = start(split_horizon="off")
    router.hear("c", d=1)
    assert router.said("lan", "d")[0][1] == ("d", 2, "c", 0)
    assert router.said("to-a", "d")[0][1] == ("d", 2, "", 0)


def test_the_route_tag_is_passed_on(start):
    router = start()
    router.hear("a", tag=77, d=1)
    assert router.said("to-b", "d")[0][1] == ("d", 2, "", 77)


def test_a_packet_holds_at_most_25_entries(start):
    router = start()
    router.hear("a", **{f"n{number}": 1 for number in range(60)})
    assert [len(packet.entries) for _, to, packet in router.sent if to == "to-b"] == [25, 25, 10]


@pytest.mark.parametrize(("jitter", "interval"), [(0, 25), (1, 35)])
def test_periodic_updates_come_every_30_seconds_give_or_take_5(start, jitter, interval):
    router = start(jitter=jitter)
    router.wait(200)
    times = [time for time, _ in router.said("to-a", "me")]
    assert {round(later - earlier) for earlier, later in pairwise(times)} == {interval}


@pytest.mark.parametrize(("jitter", "pause"), [(0, 1), (1, 5)])
def test_triggered_updates_are_damped_and_hold_only_changes(start, jitter, pause):
    router = start(jitter=jitter)
    router.hear("a", d=2)
    router.hear("a", d=3)
    router.hear("a", d=4)
    router.wait(6)
    updates = [(time, packet.entries) for time, to, packet in router.sent if to == "to-b"]
    assert updates == [(10, (("d", 3, "", 0),)), (10 + pause, (("d", 5, "", 0),))]


def test_a_route_times_out_and_is_then_collected(start):
    router = start()
    router.hear("a", d=2)
    router.wait(179)
    assert router["d"] == (3, ("a",))
    router.wait(2)
    assert router["d"] == GONE
    router.hear("a", d=16)  # must not restart the garbage timer
    router.wait(300)
    poisoned = [time for time, entry in router.said("to-b", "d") if entry[1] == 16]
    assert poisoned[0] == 190
    assert 280 <= poisoned[-1] <= 310
    assert "d" not in router.protocol.table


def test_only_the_advertiser_refreshes_a_route(start):
    router = start()
    same_update = RipPacket("response", (("d", 2, "", 0),))
    router.hear("a", x=2)
    for _ in range(6):
        router.receive("a", same_update)
        router.hear("b", x=5)
        router.wait(100)
    assert (router["d"], router["x"]) == ((3, ("a",)), (6, ("b",)))


def test_a_new_route_stops_the_garbage_timer(start):
    router = start()
    router.hear("a", d=2)
    router.hear("a", d=16)
    router.wait(100)
    router.hear("a", d=2)
    router.wait(100)
    assert router.protocol.table["d"].metric == 3


def test_a_lost_link_takes_its_routes_and_its_subnet(start):
    router = start()
    router.hear("a", d=2)
    router.hear("b", x=2)
    router.lose("to-a")
    assert (router["d"], router["to-a"], router["x"]) == (GONE, GONE, (3, ("b",)))


def test_a_whole_table_request_is_answered_under_split_horizon(start):
    router = start()
    router.hear("a", d=2)
    router.receive("a", RipPacket("request"))
    assert [entry[1] for _, entry in router.said("a", "d")] == [16]
    assert router.said("a", "me")


def test_a_request_for_entries_is_answered_without_it(start):
    router = start()
    router.hear("a", d=2)
    router.receive("a", RipPacket("request", (("d", 0, "", 0), ("x", 0, "", 0))))
    assert router.sent[-1][1:] == ("a", RipPacket("response", (("d", 3, "", 0), ("x", 16, "", 0))))


def test_a_prefix_offered_and_poisoned_in_one_response_is_lost_for_good(bench):
    router = bench(Rip)
    router.receive("a", RipPacket("response", (("d", 2, "", 0), ("d", 16, "", 0))))
    router.wait(400)
    assert router["d"] is None
    assert "d" not in router.protocol.table
