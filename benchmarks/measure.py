"""Timing whole commands, and the rows of the benchmark table."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from tempfile import TemporaryFile
from typing import Any, NamedTuple

from dvlab.common.document import to_yaml
from dvlab.experiments.bundled import load_scenario

ROOT = Path(__file__).parent.parent
DVLAB = str(Path(sys.executable).with_name("dvlab"))


class NoResultError(Exception):
    """A contender failed, or did not do the work."""


class BenchmarkRow(NamedTuple):
    work: str
    ours: str
    peer_work: str
    peer: str
    target: str
    holds: bool


class Timing(NamedTuple):
    seconds: float
    megabytes: float  # the peak resident size
    output: str


def measure(command: Sequence[object], text_in: str = "") -> Timing:
    with TemporaryFile("w+") as source, TemporaryFile("w+") as sink:
        source.write(text_in)
        source.seek(0)
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdin=source, stdout=sink, stderr=sink)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        sink.seek(0)
        output = sink.read()
    if process.returncode:
        raise NoResultError(f"{process.args!r} exited with {process.returncode}:\n{output}")
    return Timing(seconds, usage.ru_maxrss / 1024, output)


def medians(repeats: int, *contenders: Callable[[], Timing]) -> list[Timing]:
    """The contenders take turns, so that a change in the machine's speed hits them alike."""
    rounds = [[contender() for contender in contenders] for _ in range(repeats)]
    return [
        Timing(
            median(c.seconds for c in timings),
            median(c.megabytes for c in timings),
            timings[0].output,
        )
        for timings in zip(*rounds, strict=True)
    ]


def failure_at_destination(protocol: str, size: int) -> dict[str, Any]:
    """A random network converges on one destination, and then one of its links fails."""
    topology = load_scenario({"topology": f"random:{size}"}).topology
    watch = topology.routers[0]
    script = ["converge", {"fail": [watch, next(iter(topology.neighbours[watch]))]}, "converge"]
    return {"topology": topology.name, "protocol": protocol, "watch": watch, "script": script}


class DvlabRun:
    """`dvlab run` on one scenario. A run that ends on wrong routes is no result."""

    def __init__(
        self,
        folder: Path,
        scenario: dict[str, Any] | str,
        *arguments: str,
        program: Sequence[str] = (DVLAB,),
    ) -> None:
        folder.mkdir()
        self._out = folder / "run"
        if not isinstance(scenario, str):
            (folder / "scenario.yaml").write_text(to_yaml(scenario), encoding="utf-8")
            scenario = str(folder / "scenario.yaml")
        self.command = [*program, "run", scenario, "--out", str(self._out), *arguments]

    def __call__(self) -> Timing:
        timing = measure(self.command)
        summary = self.facts["summary"]
        if not (summary["converged"] and summary["correct"]):
            raise NoResultError(f"{self.command} did not converge correctly:\n{timing.output}")
        if not self.facts.get("health", {}).get("kept_up", True):
            raise NoResultError(f"the machine did not keep up with {self.command}")
        return timing

    @property
    def facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = json.loads((self._out / "run.json").read_text(encoding="utf-8"))
        return facts
