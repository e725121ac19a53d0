"""`dvlab.start` on real packets."""

import os
import signal
import subprocess
import threading

import pytest

import dvlab
from dvlab.common.errors import BoundError, InputError, ProtocolError

pytestmark = pytest.mark.emulation

RING = {"topology": "ring:5", "protocol": "dual"}


@pytest.fixture
def start(tmp_path):
    usual = {"engine": "mininet", "out": tmp_path / "live", "report": False}
    return lambda scenario, **arguments: dvlab.start(scenario, **usual | arguments)


def hops(net, source, target):
    trace = net.run(source, ["traceroute", "-n", "-q1", "-N1", net.address(target)])
    return len(trace.stdout.splitlines()) - 1


def test_steps_routes_and_commands_and_the_saved_scenario(start, run):
    with start(RING) as net:
        net.converge()
        assert (net.route("r2", "r1"), hops(net, "r2", "r1")) == ((1, ("r1",)), 1)
        net.fail("r1", "r2")
        net.converge()
        assert (net.route("r2", "r1"), hops(net, "r2", "r1")) == ((4, ("r3",)), 4)
        assert 4 in net.state("r2", "r1").values()
        done = net.run("r1", ["sh", "-c", "sleep 60 & echo $0 >&2; exit 7", "a; b"])
        assert (done.returncode, done.stdout, done.stderr) == (7, "", "a; b\n")
        with pytest.raises(subprocess.TimeoutExpired):
            net.run("r1", ["sleep", "60"], timeout=0.1)
        with pytest.raises(InputError, match="no such program"):
            net.run("r1", ["no-such-program"])
    assert net.result.ok
    assert net.result.summary["correct"]
    assert run(net.scenario()).metrics("r2", "r1")[-1] == 4


def test_a_one_way_failure_stops_data_one_way_and_keeps_carrier(start):
    def echo_requests_at(router):
        words = net.run(router, ["grep", "^Icmp:", "/proc/net/snmp"]).stdout.split()
        return int(words[len(words) // 2 + words.index("InEchos")])

    with start({"topology": {"links": [["a", "b"]]}, "protocol": "dbf"}) as net:
        net.converge()
        net.fail("a", "b", one_way=True)
        for router, other_end in ("a", "172.16.0.2"), ("b", "172.16.0.1"):
            assert net.run(router, ["ping", "-c1", "-W0.2", other_end]).returncode == 1
            assert "LOWER_UP" in net.run(router, ["ip", "link", "show", "eth0"]).stdout
        assert (echo_requests_at("a"), echo_requests_at("b")) == (1, 0)
        net.converge()
        assert net.route("a", "b").metric == net.route("b", "a").metric == dvlab.INFINITY
        net.restore("a", "b", one_way=True)
        net.cost("a", "b", 3, one_way=True)
        net.converge()
        assert (net.route("a", "b").metric, net.route("b", "a").metric) == (3, 1)


def test_a_bound_or_ctrl_c_ends_a_wait_and_not_the_network(start):
    with start(RING | {"watch": "r1", "wait_limit": 3}) as net:
        with pytest.raises(BoundError, match="metric 9"):
            net.wait(router="r2", metric=9)
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            net.wait(1000)
        assert net.route("r3").metric == 2
    assert net.result.status == "finished"


def test_a_protocol_that_fails_raises_in_the_caller(start, tmp_path):
    code = (
        "import dvlab\nclass Mine(dvlab.Protocol):\n    def on_link_up(self, link, cost): 1 / 0\n"
    )
    (tmp_path / "mine.py").write_text(code + "    def on_message(self, sender, message): pass\n")
    failing = start(RING, protocol=tmp_path / "mine.py")
    with pytest.raises(ProtocolError, match="ZeroDivisionError"), failing as net:
        net.converge()
    assert net.result.status == "failed"
