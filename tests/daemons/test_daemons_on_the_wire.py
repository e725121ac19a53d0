"""What the daemons say to each other is recorded as it was, and options have their effect."""

import json

import pytest

pytestmark = pytest.mark.emulation

RIP_DAEMONS = ("frr-rip", "bird-rip")
SAID_BACK = {"off": {2}, "simple": set(), "poisoned": {16}}
LEAVES = {f"{daemon}-{mode}": (daemon, mode) for daemon in RIP_DAEMONS for mode in SAID_BACK}
IGNORED = "frr-rip ignores a RIP entry whose next-hop field is its own address"


def stale_neighbour(**keys):
    """a misses the bad news, and offers b's own route back to it."""
    hold = [{"hold": ["b", "a"]}, {"fail": ["b", "c"]}, {"update": ["a", "b"]}, {"wait": 12}]
    return {
        "topology": {"links": [["a", "b"], ["b", "c"]]},
        "options": {"split_horizon": "off", "infinity": 16},
        "timers": {"timeout": 90},
        "watch": "c",
        "script": ["converge", *hold, {"discard": ["b", "a"]}, {"release": "all"}, "converge"],
    } | keys


def line_of_two(**keys):
    return {"topology": "line:2", "watch": "r2"} | keys


SCENARIOS = {
    "horizons": {
        "topology": {"links": [["hub", leaf] for leaf in LEAVES]},
        "routers": {
            leaf: {"protocol": daemon, "options": {"split_horizon": mode}}
            for leaf, (daemon, mode) in LEAVES.items()
        },
        "timers": {"garbage": 6},
        "watch": "hub",
    },
    "forced-updates": line_of_two(
        protocol="bird-rip",
        options={"infinity": 32},
        timers={"update": 6000, "timeout": 36000},
        time_scale=10,
        script=[
            {"wait": 70},  # BIRD's updates on starting are over by then
            *[{"update": ["r2", "r1"]}, {"wait": {"from": "r2", "to": "r1", "metric": 1}}] * 3,
        ],
        wait_limit=300,
    ),
    "low-infinity": line_of_two(
        routers={"r1": "bird-rip"},
        options={"infinity": 8},
        script=[
            {"wait": {"router": "r1", "metric": 2}},
            {"freeze": "r2"},  # so that only an answer can bring the route back
            {"restart": "r1"},
            {"wait": {"router": "r1", "metric": 2}},
        ],
    ),
    "babel-restart": line_of_two(
        protocol="babeld", script=["converge", {"restart": "r2"}, "converge"]
    ),
    "faketime": line_of_two(
        protocol="bird-rip",
        options={"faketime": True},
        script=["converge", {"fail": {"link": ["r1", "r2"], "silent": True}}, "converge"],
        wait_limit=400,  # its time-out of 180 s would take 5,400 on a clock that was not sped up
    ),
    "mixed-babel": {
        "topology": {"links": [["a", "b", 96], ["b", "c", 96], ["c", "a", 96], ["c", "d", 96]]},
        "protocol": "babel",
        "routers": {"a": "babeld", "b": "bird-babel", "c": "frr-babel"},
        "watch": "d",
        "script": [
            {"wait": {"router": "a", "metric": 192}},
            {"cost": {"link": ["b", "c"], "value": 100, "one_way": True}},
            {"fail": {"link": ["a", "c"], "one_way": True}},
            {"wait": {"router": "a", "metric": 292}},
            {"wait": {"router": "c", "metric": 192, "destination": "a"}},
        ],
    },
    "stale-bird": stale_neighbour(protocol="bird-rip"),
    "stale-frr": stale_neighbour(protocol="frr-rip"),
}


@pytest.fixture(scope="module")
def results(side_by_side, tmp_path_factory):
    return side_by_side(tmp_path_factory.mktemp("wire"), SCENARIOS)


def facts(result):
    return json.loads((result.folder / "run.json").read_text())


def test_each_rip_daemon_says_back_what_its_split_horizon_asks(results):
    sent = results["horizons"].messages.query("event == 'sent' and kind == 'response'")
    said = {leaf: set(sent[sent.sender == leaf].metric) for leaf in LEAVES}
    assert said == {leaf: SAID_BACK[mode] for leaf, (_, mode) in LEAVES.items()}


def test_a_timer_that_a_daemon_cannot_keep_is_noted(results):
    run = facts(results["horizons"])
    (note,) = [note for note in run["notices"] if note.startswith("frr-rip runs")]
    assert note.startswith(f"frr-rip runs `garbage: 6` as {5 * run['time_scale']:.4g} s")


def test_bird_is_asked_for_its_table_with_its_own_infinity(results):
    assert results["forced-updates"].ok, results["forced-updates"].error


def test_a_request_with_a_low_infinity_is_answered(results):
    assert results["low-infinity"].ok, results["low-infinity"].error
    assert results["low-infinity"].summary["dropped"] == {}


def test_in_faketime_a_daemon_keeps_its_own_timers_on_a_faster_clock(results):
    result = results["faketime"]
    assert "timeout time 180;" in (result.folder / "logs" / "r1.conf").read_text()
    assert result.ok, result.error
    assert result.metrics("r1") == [2, 16]


def test_the_babel_routers_mix_and_follow_one_way_steps(results):
    assert results["mixed-babel"].ok, results["mixed-babel"].error


def test_a_wildcard_retraction_is_recorded_as_one(results):
    result = results["babel-restart"]
    restart = result.events.query("kind == 'restart'").time.iloc[0]
    assert "retraction" in set(result.messages.query(f"sender == 'r2' and time >= {restart}").kind)
    logs = result.folder / "logs"
    assert (logs / "r2@2.conf").read_text() != (logs / "r2.conf").read_text()  # its home is new


def test_without_split_horizon_bird_counts_and_a_note_says_why_frr_does_not(results):
    bird, frr = results["stale-bird"], results["stale-frr"]
    assert bird.summary["counted_to_infinity"]
    assert not any(IGNORED in note for note in facts(bird)["notices"])
    assert not frr.summary["counted_to_infinity"]
    assert any(IGNORED in note for note in facts(frr)["notices"])
    assert ("b", "a") in set(
        frr.events.query("kind == 'ignored'")[["router", "peer"]].itertuples(False)
    )
    assert not any(IGNORED in note for note in facts(results["horizons"])["notices"])
