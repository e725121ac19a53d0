"""The `dvlab` process: however it ends, it gives the right exit status and no traceback.

This file imports almost nothing, so that even an early Ctrl-C arrives inside `main`.
"""

import gc
import io
import os
import sys

_BY_SIGNAL = 128  # shells report a signal as this plus its number
_SIGINT, _SIGPIPE = 2, 13
_MACHINE_CANNOT = 3


def main() -> None:
    try:
        _leave_ascii_locale()
        _spare_bytecode()
        status = _run_with_streams()
    except KeyboardInterrupt:
        status = _BY_SIGNAL + _SIGINT
    sys.exit(status)


def _run_with_streams() -> str | int | None:
    from dvlab.cli.streams import guard_stream
    from dvlab.common.signals import orderly_signals

    output = guard_stream("stdout")
    guard_stream("stderr")
    with orderly_signals():
        status = _run_command()
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.flush()
    if output is None or output.failure is None:
        return status
    if isinstance(output.failure, BrokenPipeError):
        return _BY_SIGNAL + _SIGPIPE
    return _complain(f"standard output: cannot write there: {output.failure.strerror}")


def _run_command() -> str | int | None:
    from dvlab.cli.app import app
    from dvlab.common.errors import DvlabError
    from dvlab.common.memory import rare_garbage_collection

    try:
        with rare_garbage_collection():
            try:
                app(prog_name="dvlab")
            finally:
                gc.freeze()  # the process ends, so nothing needs collecting
        return 0
    except SystemExit as ending:
        return ending.code
    except DvlabError as error:
        return _complain(str(error), error.exit_status)
    except OSError as error:  # too many open files, a folder that went away
        return _complain(f"{error.filename or 'error'}: {error.strerror or error}")
    except MemoryError:
        pass  # there is room for a message only once the error has let go of its frames
    return _complain("out of memory; in a large network, set `watch` to record one destination")


def _complain(text: str, status: int = _MACHINE_CANNOT) -> int:
    print(f"dvlab: {text}", file=sys.stderr)
    return status


def _leave_ascii_locale() -> None:
    """Start again in Python's UTF-8 mode, without which a file cannot be named after Zürich."""
    if sys.getfilesystemencoding() == "ascii":
        environment = {"PYTHONIOENCODING": "ascii:backslashreplace"} | os.environ
        command = [sys.executable, "-X", "utf8", *sys.orig_argv[1:]]
        os.execve(sys.executable, command, environment | {"PYTHONUTF8": "1"})


def _spare_bytecode() -> None:
    """Under `ulimit -f` Python caches truncated bytecode, which breaks every later start."""
    if sys.platform != "win32":
        import resource

        if resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY:
            sys.dont_write_bytecode = True
            os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
