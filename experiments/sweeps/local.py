"""Runs on this machine, each in a worker process, so that a crash or a hang costs one row."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

from dvlab.common.errors import WriteError
from dvlab.common.writing import writing
from dvlab.experiments.sweeps import model
from dvlab.experiments.sweeps.model import Outcome, Request, outcome_without_measures

Task = tuple[str, Request]  # with the key that its outcome is kept under
Keep = Callable[[str, Outcome], None]

_SECONDS_TO_EXIT = 5
_SIGNALS_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT")


class WorkerProcess:
    """Started on first use, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch = ""

    def run(self, request: Request, time_limit: float) -> Outcome:
        """A run that goes wrong is an outcome that says so. Only a failed write raises."""
        process = self._process = self._process or self._start()
        assert process.stdin
        assert process.stdout
        started = time.monotonic()
        with suppress(BrokenPipeError):
            process.stdin.write(json.dumps([request, time_limit]).encode() + b"\n")
            process.stdin.flush()
        if (line := process.stdout.readline()).endswith(b"\n"):
            outcome: Outcome = json.loads(line)
            if outcome["status"] == model.UNWRITTEN:
                raise WriteError(outcome["error"])
            return outcome
        self.close()
        return _after_death(process.returncode, time.monotonic() - started, time_limit)

    def abort(self) -> None:
        if (process := self._process) and process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):  # it has just ended
                os.killpg(process.pid, signal.SIGTERM)

    def close(self) -> None:
        if process := self._process:
            try:
                process.communicate(timeout=_SECONDS_TO_EXIT)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
            shutil.rmtree(self._scratch, ignore_errors=True)
            self._process = None

    def _start(self) -> subprocess.Popen[bytes]:
        with writing(Path(tempfile.gettempdir())):
            self._scratch = tempfile.mkdtemp(prefix="dvlab-sweep-")
        command = [sys.executable, "-P", "-m", "dvlab.experiments.sweeps.worker", self._scratch]
        # A group of its own keeps Ctrl-C away, so that only the sweep decides what to drop.
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0
        )


def _after_death(code: int, seconds: float, time_limit: float) -> Outcome:
    if code == 1 and seconds >= time_limit:
        error = f"still running after {time_limit:g} s of real time (time_limit)"
        return outcome_without_measures(model.NOT_CONVERGED, error)
    cause = {-each.value: each.name for each in signal.Signals}.get(code, f"exit status {code}")
    status = model.LOST if cause in _SIGNALS_FROM_OUTSIDE else model.FAILED
    return outcome_without_measures(status, f"its process ended with {cause}")


def run_locally(tasks: Iterator[Task], keep: Keep, time_limit: float, jobs: int) -> None:
    workers = [WorkerProcess() for _ in range(jobs)]
    turn, stopping = threading.Lock(), threading.Event()

    def serve(worker: WorkerProcess) -> None:
        try:
            while True:
                with turn:
                    if stopping.is_set() or (task := next(tasks, None)) is None:
                        return
                outcome = worker.run(task[1], time_limit)
                if not (stopping.is_set() and outcome["status"] == model.LOST):
                    with turn:
                        keep(task[0], outcome)
        finally:
            worker.close()

    with ThreadPoolExecutor(jobs) as threads:
        serving = []
        try:
            for worker in workers:
                serving.append(threads.submit(serve, worker))
            for future in wait(serving, return_when=FIRST_EXCEPTION).done:
                future.result()
        finally:
            stopping.set()
            while wait(serving, timeout=0.05).not_done:  # one may be starting its process just now
                for worker in workers:
                    worker.abort()
