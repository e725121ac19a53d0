"""Sweeps from file to report: on local cores, on a cluster, and across interruptions."""

import csv
import json
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack, contextmanager

import pytest

import dvlab
from dvlab.experiments.runner import quietly
from dvlab.experiments.sweeps.reading import load_sweep
from dvlab.experiments.sweeps.runner import rerun_row, sweep

PATIENCE = 300  # seconds; only a test that fails waits so long
DBF_SUBCLASS = "from dvlab.routers.baselines.dbf import Dbf\nimport os, time\nclass Mine(Dbf):\n"

# It logs each run as it starts. From the seventh on, runs wait for the file `go`.
GATED_PROTOCOL = (
    DBF_SUBCLASS
    + """
    def on_start(self):
        if self.name == "a":
            with open({log!r}, "ab", buffering=0) as log:
                log.write(b".")
                number = log.tell()  # the file's size may count another worker's run by now
            while number > 6 and not os.path.exists({go!r}):
                time.sleep(0.02)
        super().on_start()
"""
)


def read_csv(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def process(*arguments, cwd, stderr=subprocess.DEVNULL):
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, cwd=cwd, stderr=stderr) as child:
        try:
            yield child
        finally:
            child.kill()


class Gated:
    """A sweep of 16 runs, with a protocol file and a topology file, that stops part way."""

    def __init__(self, folder):
        self.inputs, self.log, self.go = folder / "inputs", folder / "log", folder / "go"
        self.inputs.mkdir()
        self.log.touch()
        source = GATED_PROTOCOL.format(log=str(self.log), go=str(self.go))
        (self.inputs / "mine.py").write_text(source)
        (self.inputs / "net.yaml").write_text("links: [[a, b], [b, c, 2], [c, a], [c, d]]")
        self.file = self.inputs / "sweep.yaml"
        self.file.write_text("protocols: mine.py\ntopologies: net.yaml\nseeds: 4\nloss: 0.1\n")

    @property
    def started(self):
        return self.log.stat().st_size


@pytest.fixture
def gated(tmp_path):
    yield (made := Gated(tmp_path))
    made.go.touch()


def test_a_sweep_gives_a_table_plots_and_a_report_and_a_row_can_be_rerun(cli, tmp_path):
    (tmp_path / "two.yaml").write_text(
        "protocols: [rip, dual]\ntopologies: [ring:4, {name: '=<b>|$x$', links: [[a, b]]}]\n"
        "parameters: {loss: [0, 0.1]}\nseeds: 2"
    )
    done = cli("sweep", "two.yaml")
    out = tmp_path / "results" / "two"
    rows = read_csv(out / "runs.csv")
    assert done.returncode == 0
    assert "40 runs: 40 converged" in done.stdout
    assert (out / "summary.md").read_text() in done.stdout
    assert rows[-1]["topology"] == "'=<b>|$x$"
    assert "=<b>" not in (out / "report.html").read_text()
    for plot in "overview", "convergence_time", "loop_time", "blocked_time", "messages":
        assert (out / f"{plot}.png").read_bytes().startswith(b"\x89PNG")
    messages = [int(r["messages"]) for r in rows if (r["protocol"], r["loss"]) == ("rip", "0")]
    means = {tuple(row.values())[:4]: row for row in read_csv(out / "summary.csv")}
    assert float(means["rip loss=0", "", "", "messages"]["mean"]) == pytest.approx(
        sum(messages) / 10
    )

    assert cli("sweep", "two.yaml", "--row", 12).returncode == 0
    alone = dvlab.Result(out / "row-12")
    again = dvlab.run(out / "row-12.yaml", engine="sim", out=tmp_path / "again", report=False)
    assert len(alone.messages) > 0
    assert alone.summary == again.summary
    for measure in "convergence_time", "blocked_time", "messages":
        assert alone.summary[measure] == float(rows[11][measure])
    assert read_csv(out / "runs.csv") == rows
    assert cli("sweep", "two.yaml", "--row", 41).returncode == 2


def test_runs_that_go_wrong_are_rows_that_say_so(tmp_path, no_plots):
    handlers = {
        "raises": "1 / 0",
        "exits": "os._exit(7)",
        "killed": "os.kill(os.getpid(), 9)",
        "chatters": "self.send(sender, message)",
        "prints": "print('noise'); super().on_message(sender, message)",
    }
    for name, body in handlers.items():
        source = f"{DBF_SUBCLASS}    def on_message(self, sender, message):\n        {body}\n"
        (tmp_path / f"{name}.py").write_text(source)
    protocols = [*(str(tmp_path / f"{name}.py") for name in handlers), "frr-rip"]
    keys = {"protocols": protocols, "topologies": "ring:3", "faults": {"links": 1}}
    table = sweep(keys | {"storm_limit": 500}, out=tmp_path / "out")
    expected = [
        ("failed", "raises.py:5: ZeroDivisionError"),
        ("failed", "its process ended with exit status 7"),
        ("lost", "its process ended with SIGKILL"),
        ("not-converged", "message storm"),
        ("converged", ""),
        ("cannot-run", "a real daemon needs"),
    ]
    for row, (status, error) in zip(table.itertuples(), expected, strict=True):
        assert (row.status, row.error[: len(error)]) == (status, error)
    assert "5 runs did not end on shortest paths" in (tmp_path / "out/report.html").read_text()


def test_a_run_that_hangs_is_stopped_and_the_next_one_starts(tmp_path, no_plots):
    (path := tmp_path / "hangs.py").write_text(f"{DBF_SUBCLASS} def on_start(_): time.sleep(600)")
    keys = {"protocols": str(path), "topologies": "line:2", "seeds": 2, "time_limit": 0.5}
    table = sweep(keys, jobs=1, out=tmp_path / "out")
    assert list(table.status) == ["not-converged"] * 2
    assert set(table.error) == {"still running after 0.5 s of real time (time_limit)"}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_resumes_with_nothing_lost_or_run_twice(
    gated, tmp_path, no_plots, stop
):
    out = tmp_path / "out"
    with process("dvlab", "sweep", gated.file, "--jobs", 1, "--out", out, cwd=tmp_path) as first:
        wait_until(lambda: gated.started == 7)
        first.send_signal(stop)
        first.wait(PATIENCE)
    if stop == signal.SIGINT:
        assert first.returncode == 130
        statuses = Counter(row["status"] for row in read_csv(out / "runs.csv"))
        assert statuses == {"converged": 6, "pending": 10}
    with (out / "finished.jsonl").open("a") as journal:
        journal.write('{"key": "cut off')
    gated.go.touch()
    table = sweep(gated.file, out=out)
    assert gated.started == 16 + 1  # the one that was cut short
    assert list(table.status) == ["converged"] * 16
    assert len((out / "finished.jsonl").read_text().splitlines()) == 16 + 1


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_killed_sweep_leaves_no_busy_worker(gated, tmp_path, monkeypatch, stop):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    with process("dvlab", "sweep", gated.file, cwd=tmp_path, stderr=subprocess.PIPE) as child:
        wait_until(lambda: gated.started > 6)
        child.send_signal(stop)
        # Workers share this pipe, so it closes only when the last of them has ended.
        assert b"Traceback" not in child.communicate(timeout=PATIENCE)[1]
    assert child.returncode == -stop
    assert stop == signal.SIGKILL or not list(scratch.iterdir())


def test_a_failed_write_ends_the_sweep_and_is_no_row(tmp_path, no_plots):
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    (full := tmp_path / "full").touch()
    (path := tmp_path / "mine.py").write_text(
        f"import resource\n{DBF_SUBCLASS}    def on_start(self):\n"
        f"        if os.path.exists({str(full)!r}): {limit}\n        super().on_start()"
    )
    keys = {"protocols": str(path), "topologies": "ring:4"}
    with pytest.raises(dvlab.DvlabError, match=r"\.csv: cannot write there") as caught:
        sweep(keys, out=tmp_path / "out")
    assert caught.value.exit_status == 3
    assert {row["status"] for row in read_csv(tmp_path / "out" / "runs.csv")} == {"pending"}
    full.unlink()
    assert set(sweep(keys, out=tmp_path / "out").status) == {"converged"}


def test_an_edited_row_is_neither_replaced_nor_in_the_way(tmp_path, no_plots, monkeypatch):
    monkeypatch.setattr("dvlab.analysis.report.write_report", lambda *_, **__: None)
    keys, out = {"protocols": "dual", "topologies": "line:2"}, tmp_path / "out"
    for _ in range(2):
        rerun_row(load_sweep(keys), 1, out, quietly)
    (out / "row-1.yaml").write_text("mine")
    sweep(keys, out=out)
    with pytest.raises(dvlab.DvlabError, match=r"row-1\.yaml, which was changed"):
        rerun_row(load_sweep(keys), 1, out, quietly)
    assert (out / "row-1.yaml").read_text() == "mine"
    assert dvlab.Result(out / "row-1").ok


def test_a_changed_sweep_runs_what_is_new_and_nothing_else(gated, tmp_path, no_plots):
    gated.go.touch()
    for path, old, new, total in [
        (gated.file, "", "", 16),
        (gated.file, "", "", 16),
        (gated.file, "seeds: 4", "seeds: 5", 20),
        (gated.inputs / "net.yaml", "c, 2", "c, 3", 40),
        (gated.inputs / "mine.py", "0.02", "0.03", 60),
    ]:
        path.write_text(path.read_text().replace(old, new))
        sweep(gated.file, out=tmp_path / "out")
        assert gated.started == total


def test_a_folder_with_other_files_is_left_alone(gated):
    with pytest.raises(dvlab.DvlabError, match="nothing was changed"):
        sweep(gated.file, out=gated.inputs)


@pytest.fixture
def cluster(tmp_path):
    """The address and the process of a scheduler, and a function that starts a worker."""
    pytest.importorskip("distributed")
    announced = tmp_path / "scheduler.json"
    local_only = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with ExitStack() as stack:

        def start(*arguments):
            return stack.enter_context(process(*arguments, cwd=tmp_path))

        server = start("dask", "scheduler", *local_only, "--port", 0, "--scheduler-file", announced)
        wait_until(lambda: announced.exists() and announced.read_text().endswith("}"))
        address = json.loads(announced.read_text())["address"]
        worker = "dask", "worker", address, *local_only, "--nthreads", 1, "--no-nanny"
        yield address, server, lambda: start(*worker)


def test_a_cluster_that_loses_a_worker_gives_the_local_results(gated, cluster, tmp_path, no_plots):
    address, _, start_worker = cluster
    victim, _ = start_worker(), start_worker()
    command = "dvlab", "sweep", gated.file, "--scheduler", address, "--out", "cluster"
    with process(*command, cwd=tmp_path) as client:
        wait_until(lambda: gated.started == 8 or client.poll() is not None)  # both are in a run
        hidden = gated.inputs.rename(tmp_path / "hidden")  # no worker may need these files
        victim.kill()
        gated.go.touch()
        assert client.wait(PATIENCE) == 0
    hidden.rename(gated.inputs)
    assert set(sweep(gated.file, out=tmp_path / "local").status) == {"converged"}
    for name in "runs.csv", "summary.csv":
        assert (tmp_path / "cluster" / name).read_text() == (tmp_path / "local" / name).read_text()


def test_a_lost_scheduler_is_told_in_one_line(gated, cluster, tmp_path):
    address, scheduler, start_worker = cluster
    start_worker()
    command = "dvlab", "sweep", gated.file, "--scheduler", address, "--out", "cluster"
    with process(*command, cwd=tmp_path, stderr=subprocess.PIPE) as client:
        wait_until(lambda: gated.started == 7 or client.poll() is not None)
        scheduler.kill()
        errors = client.communicate(timeout=PATIENCE)[1].decode()
    assert client.returncode == 3
    assert "the same command resumes" in errors
    assert "Traceback" not in errors, errors
    assert len(read_csv(tmp_path / "cluster" / "runs.csv")) == 16


def test_a_scheduler_that_does_not_answer_is_the_machine_s_fault(gated, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("dvlab.experiments.sweeps.cluster._SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(dvlab.DvlabError, match="no Dask scheduler") as caught:
            sweep(gated.file, scheduler=f"127.0.0.1:{deaf.getsockname()[1]}", out=tmp_path / "out")
    assert caught.value.exit_status == 3


@pytest.mark.emulation
def test_a_sweep_emulates_and_compares_with_simulation(tmp_path, no_plots):
    keys = {"protocols": "dual", "topologies": "ring:4", "faults": {"links": 2}, "watch": "r1"}
    table = sweep(keys | {"engines": ["sim", "mininet"]}, out=tmp_path)
    assert list(table.engine) == ["sim", "mininet"] * 2
    assert list(table.correct) == [True] * 4, list(table.error)
    assert {row["pairs"] for row in read_csv(tmp_path / "comparison.csv")} == {"2"}
