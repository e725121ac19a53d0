"""The outcomes so far, on disk. Each is kept under a digest of everything that decides it.

So a sweep resumes after any interruption, an extended sweep runs only what is new, and a
changed protocol, topology or dvlab never meets an old outcome.
"""

import json
from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

from dvlab.common.writing import GrowingFile
from dvlab.experiments.sweeps.model import Outcome, Request, Run, Sweep
from dvlab.experiments.sweeps.requests import make_request

FILE = "finished.jsonl"
_PACKAGES_THAT_DECIDE = (
    "common",
    "topologies",
    "routers",
    "steps",
    "properties",
    "supervisor",
    "analysis",
)


def request_for(run: Run, sweep: Sweep) -> Request:
    request = make_request(run.scenario(), run.engine, source=run.variant.source)
    return request | {"measures": sweep.measure_files}


def key_of(request: Request, time_limit: float) -> str:
    return sha256(json.dumps([request, time_limit, _code_digest()]).encode()).hexdigest()[:32]


@cache
def _code_digest() -> str:
    """The version number stands still while someone works on dvlab itself."""
    digest = sha256()
    for package in _PACKAGES_THAT_DECIDE:
        for path in sorted(Path(str(files(f"dvlab.{package}"))).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class OutcomeJournal:
    def __init__(self, folder: Path) -> None:
        self.outcomes: dict[str, Outcome] = {}
        path = folder / FILE
        content = path.read_bytes() if path.exists() else b""
        self._file = GrowingFile(path, resume=True)
        for line in content.splitlines():
            try:
                entry = json.loads(line)
                self.outcomes[entry["key"]] = entry["outcome"]
            except (ValueError, KeyError, TypeError):
                continue  # cut off by a crash or a full disk: that run is still to do
        if content and not content.endswith(b"\n"):
            self._file.append("\n")

    def add(self, key: str, outcome: Outcome) -> None:
        self._file.append(json.dumps({"key": key, "outcome": outcome}) + "\n")
        self.outcomes[key] = outcome

    def close(self) -> None:
        self._file.close()
