"""One emulated run, seen from outside its sandbox."""

import json
import os
import pickle
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from dvlab.common import runformat
from dvlab.common.errors import MachineError, ProtocolError, WriteError
from dvlab.common.signals import Terminated
from dvlab.supervisor.director import Progress, direct
from dvlab.supervisor.emulation.pace import time_scales
from dvlab.supervisor.emulation.sandbox.system import sandboxed, search_path
from dvlab.supervisor.plan import Plan
from dvlab.supervisor.record import RunRecord
from dvlab.supervisor.scenario.model import Scenario

# Takes the live stage and a Progress, and returns the outcome. It is pickled by name.
Play = Callable[[Any, Progress], dict[str, Any]]

_SECONDS_TO_WIND_UP = 30


class Job(NamedTuple):
    scenario: Scenario
    folder: Path
    play: Play
    time_scale: float
    may_slow_down: bool  # give up if the machine falls behind: a slower attempt will follow
    notices: list[str]


def emulate(plan: Plan, folder: Path, progress: Progress, play: Play = direct) -> None:
    scales = time_scales(plan)
    notices: list[str] = []
    for scale in scales:
        RunRecord(folder, plan, "mininet").close()  # readable, whatever becomes of the sandbox
        progress("building the network")
        job = Job(plan.scenario, folder.resolve(), play, scale, scale != scales[-1], notices)
        try:
            was_interrupted = _run_sandbox(job, progress)
        except Terminated:
            runformat.write_run_json(folder, _cut_short(_facts(folder), was_interrupted=True))
            raise
        facts = _facts(folder)
        if was_interrupted or facts["status"] == "running":
            runformat.write_run_json(folder, _cut_short(facts, was_interrupted))
            return
        is_protocols_fault = facts.get("exit_status") == ProtocolError.exit_status
        if facts["health"]["kept_up"] or is_protocols_fault:
            return
        notices = [f"this machine fell behind at time scale {scale:g}, so the run began again"]


def _facts(folder: Path) -> dict[str, Any]:
    facts: dict[str, Any] = json.loads((folder / runformat.RUN).read_text(encoding="utf-8"))
    return facts


def _cut_short(facts: dict[str, Any], was_interrupted: bool) -> dict[str, Any]:
    if was_interrupted:
        ending = {key: value for key, value in facts.items() if key not in ("error", "exit_status")}
        return {"end_time": 0} | ending | {"status": "interrupted", "quiet": False}
    error = {"error": "the sandbox ended unexpectedly", "exit_status": MachineError.exit_status}
    return facts | {"status": "failed", "quiet": False} | error


def _run_sandbox(job: Job, progress: Progress) -> bool:
    """Returns whether Ctrl-C ended it. The sandbox ends when `line` closes, as on SIGKILL."""
    ours, theirs = socket.socketpair()
    command = [sys.executable, "-Pu", "-m", "dvlab.supervisor.emulation.init", str(theirs.fileno())]
    paths = {"PATH": search_path(), "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with theirs:
        sandbox = subprocess.Popen(
            sandboxed(command),
            env=os.environ | paths,
            pass_fds=[theirs.fileno()],
            start_new_session=True,  # Ctrl-C comes here, and not to each router
        )
    line = Connection(ours.detach())
    try:
        with suppress(EOFError, ConnectionError):
            line.send_bytes(pickle.dumps(job))
            while True:
                try:
                    if isinstance(news := line.recv(), WriteError):
                        raise news
                    progress(news)
                except KeyboardInterrupt:
                    if not job.scenario.interactive:
                        raise
                    line.send_bytes(b"interrupt")  # it ends a command, and not the shell
        return False
    except (KeyboardInterrupt, Terminated) as signal:
        with suppress(EOFError, ConnectionError, KeyboardInterrupt):
            line.send_bytes(b"interrupt")
            while line.poll(_SECONDS_TO_WIND_UP):
                line.recv_bytes()
        if isinstance(signal, Terminated):
            raise
        return True
    finally:
        line.close()
        try:
            sandbox.wait(_SECONDS_TO_WIND_UP)
        except subprocess.TimeoutExpired:
            sandbox.kill()
            sandbox.wait()
