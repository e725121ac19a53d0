"""The process that carries out runs: a JSON request a line in, a JSON outcome a line out."""

import faulthandler
import gc
import json
import os
import shutil
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import NoReturn

from dvlab.experiments.sweeps.outcomes import RequestRunner

_ANSWERED = 64  # a fork's exit status, when all went as it should


class Worker:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._group = os.getpid()  # it leads a process group, of itself and its forks
        self._requests: SimpleQueue[str] = SimpleQueue()
        # A protocol that prints or reads must not disturb the conversation.
        self._lines, self._outcomes = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "wb")
        self._nowhere = os.open(os.devnull, os.O_RDWR)
        os.dup2(self._nowhere, 0)
        os.dup2(2, 1)

    def serve(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        runs = RequestRunner(self._scratch)
        while True:
            request, time_limit = json.loads(self._requests.get())
            with self._bounded(time_limit):
                run, needs_fork = runs.prepare(request)
            answer = partial(self._answer, run, time_limit)
            if needs_fork:
                _in_fork(answer)
            else:
                answer()

    def _answer(self, run: Callable[[], object], time_limit: float) -> None:
        with self._bounded(time_limit):
            outcome = run()
        try:
            self._outcomes.write(json.dumps(outcome).encode() + b"\n")
            self._outcomes.flush()
        except BrokenPipeError:
            self._leave()

    @contextmanager
    def _bounded(self, seconds: float) -> Iterator[None]:
        """This ends the process, even from an endless loop in a library's C code."""
        faulthandler.dump_traceback_later(seconds, exit=True, file=self._nowhere)
        yield
        faulthandler.cancel_dump_traceback_later()

    def _listen(self) -> None:
        """The pipe closes when the sweep ends, even by SIGKILL. A run under way is then no use."""
        for line in self._lines:
            if line.endswith("\n"):
                self._requests.put(line)
        self._leave()

    def _leave(self) -> None:
        shutil.rmtree(self._scratch, ignore_errors=True)
        os.killpg(self._group, signal.SIGKILL)


def _in_fork(answer: Callable[[], None]) -> None:
    """If the fork dies, this process dies the same way, which tells the sweep."""
    gc.freeze()  # a collection in the fork would copy every page
    with warnings.catch_warnings(action="ignore"):  # of threads: the other one only reads a pipe
        fork = os.fork()
    if not fork:
        _end_after(answer)
    gc.unfreeze()
    status = os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1])
    if status < 0:
        if -status != signal.SIGKILL:
            signal.signal(-status, signal.SIG_DFL)
        signal.raise_signal(-status)
    if status != _ANSWERED:
        os._exit(status)


def _end_after(answer: Callable[[], None]) -> NoReturn:
    status = 2
    try:
        answer()
        sys.stdout.flush()
        status = _ANSWERED
    finally:
        os._exit(status)


if __name__ == "__main__":
    Worker(Path(sys.argv[1]).resolve()).serve()
