"""The process that carries out runs: a JSON request a line in, a JSON outcome a line out."""

import faulthandler
import json
import os
import shutil
import signal
import sys
import threading
from pathlib import Path
from queue import SimpleQueue
from typing import TextIO

from dvlab.experiments.sweeps.outcomes import carry_out


def serve(scratch: Path) -> None:
    # A protocol that prints or reads must not disturb the conversation.
    lines, outcomes = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)
    requests: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=(lines, requests, scratch), daemon=True).start()
    try:
        while True:
            request, time_limit = json.loads(requests.get())
            # This ends even an endless loop in a library's C code.
            faulthandler.dump_traceback_later(time_limit, exit=True, file=nowhere)
            outcome = carry_out(request, scratch)
            faulthandler.cancel_dump_traceback_later()
            outcomes.write(json.dumps(outcome).encode() + b"\n")
            outcomes.flush()
    except BrokenPipeError:
        _leave(scratch)


def _listen(lines: TextIO, requests: SimpleQueue[str], scratch: Path) -> None:
    """The pipe closes when the sweep ends, even by SIGKILL. Then a run under way is of no use."""
    for line in lines:
        if line.endswith("\n"):
            requests.put(line)
    _leave(scratch)


def _leave(scratch: Path) -> None:
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)  # this process leads a group of its own


if __name__ == "__main__":
    serve(Path(sys.argv[1]).resolve())
