"""However a run ends, it leaves readable records and nothing else."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from scapy.utils import rdpcap

import dvlab
from dvlab.common.errors import ProtocolError
from dvlab.experiments.bundled import load_scenario
from dvlab.supervisor.director import direct
from dvlab.supervisor.emulation.launch import Job, Sandbox
from dvlab.supervisor.plan import Plan

pytestmark = pytest.mark.emulation

FIGURE_9 = [3, 16, 6, 9, 12, 15, 16]
PAIR = {"topology": {"links": [["a", "b"]]}, "script": ["converge"]}
PROTOCOL = """\
import dvlab

class Mine(dvlab.Protocol):
    def on_link_up(self, link, cost):
        self.send(link, dvlab.Message("ping", self.name))

    def on_message(self, sender, message):
        {reaction}
"""


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def processes(tmp_path, monkeypatch):
    """Lists the processes that this test caused, which all inherit a variable."""
    monkeypatch.setenv("STARTED_BY", str(tmp_path))

    def processes():
        found = []
        for environment in Path("/proc").glob("[0-9]*/environ"):
            try:
                if f"STARTED_BY={tmp_path}\0".encode() in environment.read_bytes():
                    found.append(environment.parent.name)
            except OSError:
                continue
        return found

    return processes


@pytest.mark.parametrize(
    ("ending", "exit_status", "status"),
    [
        (signal.SIGINT, 130, "interrupted"),
        (signal.SIGTERM, -signal.SIGTERM, "interrupted"),
        (signal.SIGKILL, -signal.SIGKILL, "running"),
    ],
)
def test_a_signal_leaves_records_and_nothing_else(
    tmp_path, run, processes, ending, exit_status, status
):
    devices, out = socket.if_nameindex(), tmp_path / "out"
    (tmp_path / "long.yaml").write_text("topology: rmti-y\nscript: [wait: 100000]\n")
    command = [sys.executable, "-m", "dvlab", "run", "long.yaml", "--engine", "mininet"]
    with subprocess.Popen(
        [*command, "--out", out],
        cwd=tmp_path,
        start_new_session=True,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            until(
                lambda: (out / "routes.csv").exists() and (out / "routes.csv").stat().st_size > 400
            )
            assert len(processes()) > 10
        finally:
            os.killpg(process.pid, ending)
        assert process.wait(60) == exit_status
        assert b"Traceback" not in process.stderr.read()
    until(lambda: not processes())
    assert socket.if_nameindex() == devices
    result = dvlab.Result(out)
    assert result.status == status
    assert len(result.routes) > 10
    assert len(rdpcap(str(out / "capture.pcapng"))) > 10
    assert run(PAIR | {"protocol": "dbf"}, engine="mininet", out=out).summary["correct"]


def test_an_interrupt_before_the_sandbox_is_up_is_not_lost(tmp_path, capfd):
    plan = Plan(load_scenario(PAIR | {"script": [{"wait": 100_000}]}, None))
    with closing(Sandbox(plan, Job(plan.scenario, tmp_path, direct, 1, False, []))) as sandbox:
        sandbox.interrupt()
        assert sandbox.finish()["status"] == "interrupted"
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("reaction", "complaint"),
    [
        ("1 / 0", r"mine.py:8: ZeroDivisionError(.|\n)*at router \w, in on_message"),
        (
            "while True: self.turns = 1 + len(sender)",
            r"mine.py:8: EndlessLoopError(.|\n)*at router",
        ),
        ("__import__('os')._exit(1)", r"the process of router \w ended by itself"),
    ],
    ids=["exception", "endless loop", "exit"],
)
def test_a_failing_router_ends_the_run_and_is_named(tmp_path, run, processes, reaction, complaint):
    (tmp_path / "mine.py").write_text(PROTOCOL.format(reaction=reaction))
    scenario = PAIR | {"record_messages": False}
    with pytest.raises(ProtocolError, match=complaint):
        run(scenario, protocol=str(tmp_path / "mine.py"), engine="mininet", out=tmp_path / "out")
    assert dvlab.Result(tmp_path / "out").status == "failed"
    assert not processes()


LIMITED = """
import resource
from dvlab.cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))
main()
"""


@pytest.mark.parametrize(
    ("scenario", "name"),
    [
        ("topology: ring:25\nwatch: r1\nrecord_messages: false", "capture.pcapng"),
        (
            "topology: ring:9\ntimers: {update: 1}\ntime_scale: 50\nscript: [hold: all, wait: 900]",
            "messages.csv",
        ),
    ],
)
def test_a_failed_write_exits_3_and_names_the_file(tmp_path, scenario, name):
    (tmp_path / "s.yaml").write_text(scenario)
    arguments = ["run", "s.yaml", "--engine", "mininet", "--out", "out"]
    command = [sys.executable, "-c", LIMITED, *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 3
    assert done.stderr.endswith(f"out/{name}: cannot write there: File too large\n")
    assert "shortest" not in done.stdout
    assert dvlab.Result(tmp_path / "out").status == "failed"


def test_a_message_storm_is_stopped(tmp_path, run):
    (tmp_path / "mine.py").write_text(PROTOCOL.format(reaction="self.send(sender, message)"))
    result = run(PAIR | {"storm_limit": 500}, protocol=str(tmp_path / "mine.py"), engine="mininet")
    assert result.status == "bound"
    assert "message storm" in result.error


def test_two_runs_at_once_leave_each_other_and_the_machine_alone(run):
    def settings():
        names = "core/rmem_max", "ipv4/ip_forward", "ipv4/neigh/default/gc_thresh1"
        paths = (Path("/proc/sys/net", name) for name in names)
        return [path.read_text() for path in paths if path.exists()]

    before = settings()
    with ThreadPoolExecutor() as both:
        results = both.map(
            lambda name: run("rmti-y", protocol=name, engine="mininet"), ["rip", "rmti"]
        )
    assert [result.metrics("r1") for result in results] == [FIGURE_9, [3, 16]]
    assert settings() == before


# A tun node of the test's own, in a mount namespace of its own. Then a user who is not root and
# has no capability, but can still read the checkout wherever it lies.
AS_USER = """\
set -e
mount -t tmpfs tun /dev/net
mknod -m "$1" /dev/net/tun c 10 200
shift
exec unshare --map-user=1000 --map-group=1000 env PATH=/usr/bin:/bin "$@"
"""


@pytest.fixture
def as_user(tmp_path):
    if os.geteuid() != 0:
        pytest.skip("all the other tests run without root already")
    if subprocess.run(
        ["unshare", "--map-user=1000", "--map-group=1000", "unshare", "-rn", "true"]
    ).returncode:
        pytest.skip("this kernel allows no user namespaces")

    def as_user(tun_mode, *arguments):
        command = ["unshare", "--mount", "sh", "-c", AS_USER, "-", tun_mode, sys.executable]
        options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 300}
        return subprocess.run([*command, "-m", "dvlab", *arguments], **options)

    return as_user


def test_it_runs_without_root(as_user):
    done = as_user("666", "run", "rmti-y", "--engine", "mininet", "--no-report")
    assert done.returncode == 0, done.stderr
    assert "3, 16, 6, 9, 12, 15, 16" in done.stdout


def test_a_closed_tun_device_is_named_with_its_remedy(as_user):
    doctor = as_user("000", "doctor")
    assert doctor.returncode == 3
    assert "sudo chmod 666 /dev/net/tun" in doctor.stdout
    assert as_user("000", "run", "rmti-y", "--engine", "mininet").returncode == 3
