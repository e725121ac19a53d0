"""Finding a daemon's programs on this machine, and asking for their versions."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from dvlab.common.errors import MachineError
from dvlab.routers.daemons.daemon import Daemon

_SECONDS_FOR_A_VERSION = 10
_FAKETIME = ("lib/*/faketime/libfaketimeMT.so.1", "lib*/faketime/libfaketimeMT.so.1")


def find_programs(kind: type[Daemon], search_path: str) -> dict[str, str]:
    """The path of each that is there: as the file gives it, on PATH, or in the file's folders."""
    found = {}
    for name, wanted in _wanted(kind).items():
        folders = [*search_path.split(os.pathsep), *kind.folders]
        if path := next(_candidates(kind, name, wanted, folders), None):
            found[name] = str(Path(path).absolute())
    return found


def _wanted(kind: type[Daemon]) -> dict[str, str]:
    return {command.program: command.program for command in kind.commands()} | dict(kind.programs)


def _candidates(kind: type[Daemon], name: str, wanted: str, folders: list[str]) -> Iterator[str]:
    sign = "" if name in kind.programs else kind.namesakes.get(name)
    for folder in folders:
        if (path := shutil.which(wanted, path=folder or ".")) and (
            not sign or sign in _version_text(kind, path)
        ):
            yield path


def missing_program(kind: type[Daemon], search_path: str) -> tuple[str, str] | None:
    """What keeps the daemon from running on this machine, and what would mend it."""
    found, wanted = find_programs(kind, search_path), _wanted(kind)
    for name in [*(command.program for command in kind.commands(True)), *kind.programs]:
        if name not in found:
            if "/" in wanted[name]:
                return f"{wanted[name]} is missing, or not executable", f"see {kind.file}"
            is_packaged = kind.package and name not in kind.programs
            remedy = f"sudo apt-get install {kind.package}" if is_packaged else "put it on PATH"
            return f"{wanted[name]} is missing", remedy
        for place in kind.mounts:
            if Path(found[name]).is_relative_to(place):
                problem = f"{found[name]} would be hidden by the daemon's own {place}"
                return problem, "move it to another folder"
    return None


def faketime_variables(time_scale: float) -> dict[str, str]:
    """The environment in which a program's clocks and sleeps run at the time scale."""
    roots = Path("/usr/local"), Path("/usr")
    for library in (path for root in roots for glob in _FAKETIME for path in root.glob(glob)):
        return {
            "LD_PRELOAD": str(library),
            "FAKETIME": f"+0 x{time_scale:.10g}",
            "FAKETIME_DONT_FAKE_MONOTONIC": "0",
            "FAKETIME_DISABLE_SHM": "1",  # a killed daemon would leave it behind
        }
    raise MachineError("libfaketime is missing. To mend it: sudo apt-get install libfaketime")


def version_of(kind: type[Daemon], path: str) -> str:
    number = re.search(r"\d+\.\d[\w.+~-]*", _version_text(kind, path).replace(path, ""))
    return number[0].rstrip(".") if number else "unknown"


def _version_text(kind: type[Daemon], path: str) -> str:
    if not kind.version_flag:
        return ""
    try:
        return subprocess.run(
            [path, kind.version_flag],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=_SECONDS_FOR_A_VERSION,
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""
