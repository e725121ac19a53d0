"""Standard streams that fail quietly, so that a command can finish its files first."""

import io
import sys
from typing import Any


class GuardedFile(io.FileIO):
    """After a failed write it keeps the error, and discards the rest."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
        return len(data)


def guard_stream(name: str) -> GuardedFile | None:
    """Replace `sys.stdout` or `sys.stderr`, unless it is a terminal."""
    stream = getattr(sys, name)
    if not isinstance(stream, io.TextIOWrapper):
        return None
    stream.reconfigure(errors="backslashreplace")  # a router's name may not fit the encoding
    if stream.isatty():
        return None
    file = GuardedFile(stream.fileno(), "w", closefd=False)
    buffered = io.BufferedWriter(file)
    setattr(sys, name, io.TextIOWrapper(buffered, stream.encoding, stream.errors, None, True))
    return file
