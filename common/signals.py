"""Ending in order on Ctrl-C and SIGTERM: workers are stopped, and scratch folders removed."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SECONDS_BEFORE_RESENDING = 0.05


class Terminated(BaseException):
    """SIGTERM arrived. Nothing catches this; `finally` and `with` do the cleaning."""


@contextmanager
def orderly_signals() -> Iterator[None]:
    """For a process's main function. After the block has unwound, SIGTERM ends the process."""
    received: list[int] = []
    process = os.getpid()

    def stop(number: int, _: object) -> None:
        if number == signal.SIGINT:
            received.append(number)
            raise KeyboardInterrupt
        if os.getpid() != process:  # a forked worker has nothing of its own to clean
            _die_of_sigterm()
        received.append(number)
        raise Terminated

    def resend(lost: Any) -> None:
        """Python prints and drops what is raised in a finaliser or a weak reference's callback."""
        if isinstance(lost.exc_value, KeyboardInterrupt | Terminated):
            threading.Timer(_SECONDS_BEFORE_RESENDING, os.kill, (process, received[-1])).start()
        elif not received:
            sys.__unraisablehook__(lost)

    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)
    sys.unraisablehook = resend
    try:
        yield
    except Exception:
        if not received:
            raise
        raise KeyboardInterrupt from None  # an interrupted import becomes an ImportError
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # only the way out is left
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if signal.SIGTERM in received:
            _die_of_sigterm()


def _die_of_sigterm() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTERM)
