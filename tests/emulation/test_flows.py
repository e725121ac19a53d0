"""TCP and UDP across a failure: real in emulation, and from the routes alone in simulation."""

import pytest

from dvlab.analysis.measures.flows import flows_of, measured_goodput
from dvlab.analysis.runfolder import RunFolder
from dvlab.experiments.bundled import load_scenario
from dvlab.supervisor.emulation.pace import scale_notices, time_scales
from dvlab.supervisor.plan import Plan

TCP = {"from": "a", "to": "b", "transport": "tcp", "rate": 2}
UDP = TCP | {"transport": "udp"}
PAIR = {"topology": {"links": [["a", "b"]]}, "protocol": "dbf"}


def outage(link, seconds, after):
    """Shorter than a session's lifetime, so that the routes stay."""
    failure = {"fail": {"link": link, "one_way": True}}
    return [{"wait": 1}, failure, {"wait": seconds}, {"restore": link}, {"wait": after}]


@pytest.mark.parametrize(
    ("flow", "link", "gap"), [(UDP, "ab", 3), (UDP, "ba", 0), (TCP, "ab", 3), (TCP, "ba", 3)]
)
def test_simulation_gives_what_the_routes_allow_and_tcp_needs_the_way_back(run, flow, link, gap):
    summary = run(PAIR | {"flows": [flow], "script": outage(list(link), 3, 1)}).summary
    assert (summary["goodput"], summary["flow_outage"]) == (None, None)
    assert (summary["route_goodput"], summary["route_outage"]) == (2 * (4 - gap) / 4, gap)


def test_tcp_runs_in_real_time_or_the_run_says_so():
    def plan(**keys):
        return Plan(load_scenario(PAIR | {"protocol": "rip"} | keys, None))

    assert time_scales(plan(flows=[TCP]))[0] == 1
    assert time_scales(plan(flows=[UDP]))[0] == 5
    assert not scale_notices(plan(flows=[TCP]))
    assert "seem 4 times as long" in scale_notices(plan(flows=[TCP], time_scale=4))[0]


@pytest.mark.emulation
def test_lost_acknowledgements_stop_real_tcp_and_not_udp(run):
    scenario = PAIR | {"flows": [TCP, UDP], "script": outage(["b", "a"], 2, 4)}
    result = run(scenario, engine="mininet", report=True)
    record = RunFolder(result.folder)
    failed, restored = (fault.time for fault in record.faults)

    def megabits(flow, start, end):
        samples = measured_goodput(record, flow)
        return sum(s.rate * (s.end - s.start) for s in samples if start < s.end < end)

    tcp, udp = flows_of(record)
    assert megabits(tcp, failed + 1, restored - 0.5) == 0 < megabits(tcp, restored, record.end_time)
    assert megabits(udp, 0, record.end_time) == pytest.approx(2 * record.end_time, rel=0.25)
    assert result.summary["flow_outage"] > 1
    assert (result.folder / "goodput.png").exists()
