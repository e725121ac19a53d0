import shutil
import subprocess
import sys

import pytest

from dvlab.supervisor.emulation.sandbox import readiness


@pytest.mark.emulation
def test_doctor_passes_a_machine_that_can_emulate(cli):
    done = cli("doctor")
    assert done.returncode == 0
    assert all(name in done.stdout for name in ("frr", "bird2", "babeld", "tshark", "Dask"))


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, Linux is what is missing")
def test_a_missing_program_is_named_with_its_package(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name, path: None if name == "ovs-vsctl" else name)
    assert readiness.obstacle() == (
        "ovs-vsctl is missing. To mend it: sudo apt-get install openvswitch-switch"
    )


def test_another_system_simulates_and_says_why(run, monkeypatch):
    monkeypatch.setattr(readiness, "sys", type("sys", (), {"platform": "darwin"}))
    result = run("rmti-y", engine=None)
    assert result.engine == "sim"
    assert "Mininet needs Linux" in result.notices[0]


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("sandbox.readiness", {"mininet", "os_ken", "resource", "dvlab.routers.process"}),
        ("init", {"mininet", "os_ken", "scapy", "pandas", "numpy", "networkx"}),
    ],
)
def test_what_stays_light(module, unwanted):
    code = f"import sys, dvlab.supervisor.emulation.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not unwanted & set(loaded)
