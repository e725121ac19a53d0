"""A user's own daemon, or own build of a bundled one, on a real network."""

import json
import os

import pytest

import dvlab
from dvlab.common.errors import MachineError

pytestmark = pytest.mark.emulation

# BIRD as a daemon that dvlab knows nothing of, behind a script that does not `exec` it.
FROM_SCRATCH = """\
speaks: rip
start:
  - ./wrapper -f -c {{ config }} -s control
shortest_timer: 1
configuration: |
  router id {{ stub.address }};
  protocol device { }
  protocol direct { ipv4; check link yes; }
  protocol kernel { ipv4 { export where source = RTS_RIP; }; }
  protocol rip {
    ipv4 { import all; export all; };
    interface "eth*" { update time {{ timers.update }}; timeout time {{ timers.timeout }}; };
  }
"""
ASKED_BY_COMMAND = """\
extends: plain.yaml
metrics:
  run: birdc -s control show route primary
  pattern: '(?P<prefix>[\\d.]+/\\d+) .*\\(120/(?P<metric>\\d+)\\)'
"""
CRASHING_RIPD = """\
[ "$1" = --version ] && echo ripd version 99.1 && exit
(until ip link show eth0 | grep -q NO-CARRIER; do sleep 0.2; done; kill -SEGV $$) &
exec /usr/lib/frr/ripd "$@"
"""


def script(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def test_a_daemon_needs_no_control_socket_and_no_metrics(run, tmp_path):
    script(tmp_path / "wrapper", 'bird "$@"; exit')
    (tmp_path / "plain.yaml").write_text(FROM_SCRATCH)
    (tmp_path / "asked.yaml").write_text(ASKED_BY_COMMAND)
    scenario = {
        "topology": "ring:4",
        "protocol": str(tmp_path / "plain.yaml"),
        "routers": {"r3": str(tmp_path / "asked.yaml")},
        "watch": "r1",
        "script": ["converge", {"crash": "r2"}, {"fail": ["r2", "r3"]}, "converge"],
    }
    result = run(scenario, engine="mininet")
    summary, last = result.summary, result.routes.groupby("router").last()
    assert (summary["converged"], summary["correct"]) == (True, True), summary["wrong_routes"]
    assert summary["undelivered_at_end"] == 0
    assert summary["counted_to_infinity"] is None
    assert (last.metric["r3"], last.metric["r4"]) == (3, 0)


def test_a_build_first_on_path_is_run_recorded_and_reported_when_it_dies(tmp_path, monkeypatch):
    """This build crashes when its link loses carrier."""
    own = tmp_path / "bin" / "ripd"
    script(own, CRASHING_RIPD)
    monkeypatch.setenv("PATH", f"{own.parent}{os.pathsep}{os.environ['PATH']}")
    steps = [{"wait": {"router": "r1", "metric": 2}}, {"fail": ["r1", "r2"]}, {"wait": 1500}]
    scenario = {"topology": "line:2", "routers": {"r1": "frr-rip"}, "watch": "r2", "script": steps}
    with pytest.raises(
        MachineError, match=r"frr-rip at router r1 died: ripd .*SIG(SEGV|ABRT)"
    ) as death:
        dvlab.run(scenario, engine="mininet", out=tmp_path / "run", report=False)
    assert "Received signal 11" in str(death.value)
    assert ",r1,died," in (tmp_path / "run" / "events.csv").read_text()
    facts = json.loads((tmp_path / "run" / "run.json").read_text())
    assert facts["programs"]["frr-rip"]["ripd"] == {"path": str(own), "version": "99.1"}
    assert facts["versions"]["frr-rip"] == "99.1"
    assert f"frr-rip runs {own}" in facts["notices"]


def test_a_configuration_that_the_daemon_refuses_is_shown(run, tmp_path):
    (tmp_path / "typo.yaml").write_text("extends: bird-rip\nextra_configuration: no such line;")
    with pytest.raises(MachineError, match=r"(?s)bird ended with exit status 1.*syntax error"):
        run({"topology": "line:2"}, protocol=tmp_path / "typo.yaml", engine="mininet")
    assert (tmp_path / "run-1" / "logs" / "r1.conf").read_text().endswith("no such line;\n")
