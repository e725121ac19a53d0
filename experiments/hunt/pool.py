"""Running trials side by side, in the worker processes that sweeps use."""

import shutil
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from dvlab.analysis.runfolder import RunFolder
from dvlab.common import runformat
from dvlab.experiments.hunt.findings import NO_CRASH, broken_properties
from dvlab.experiments.hunt.trial import Trial
from dvlab.experiments.sweeps.local import WorkerProcess
from dvlab.experiments.sweeps.requests import make_request

_SECONDS_BETWEEN_TICKS = 0.5


@dataclass(frozen=True)
class TrialResult:
    trial: Trial
    broken: tuple[str, ...] = ()  # the properties
    folder: Path | None = None  # its run, which is kept only if it broke one
    problem: str = ""  # why it says nothing about the protocol
    fell_behind: bool = False  # the problem is that the machine was too busy

    def discard(self) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)


class TrialPool:
    def __init__(self, engine: str, jobs: int, scratch: Path, tick: Callable[[], None]) -> None:
        self.engine = engine
        self.jobs = jobs
        self._scratch = scratch
        self._tick = tick
        self._idle = [WorkerProcess() for _ in range(jobs)]
        self._threads = ThreadPoolExecutor(jobs)
        self._numbers = count(1)

    @property
    def is_repeatable(self) -> bool:
        """Whether a trial gives the same result every time, and so quickly."""
        return self.engine != "mininet"

    def close(self) -> None:
        self._threads.shutdown()
        for worker in self._idle:
            worker.close()

    def one(self, trial: Trial, deadline: float) -> TrialResult | None:
        return next(iter(list(self.results([trial], deadline))), None)

    def first(self, trials: Iterable[Trial], name: str, deadline: float) -> TrialResult | None:
        """The first that breaks that property."""
        with closing(self.results(trials, deadline)) as results:
            return next((result for result in results if name in result.broken), None)

    def results(
        self, trials: Iterable[Trial], deadline: float
    ) -> Generator[TrialResult, None, None]:
        """Of those that end by the deadline. Simulated ones come in order, whatever the jobs."""
        waiting = iter(trials)
        running: dict[Future[TrialResult], WorkerProcess] = {}
        try:
            while time.monotonic() < deadline:
                while self._idle and (trial := next(waiting, None)):
                    worker = self._idle.pop()
                    running[self._threads.submit(self._run, worker, trial, deadline)] = worker
                if not running:
                    return
                awaited = list(running)[:1] if self.is_repeatable else running
                for future in wait(awaited, _SECONDS_BETWEEN_TICKS, FIRST_COMPLETED).done:
                    self._idle.append(running.pop(future))
                    if not (result := future.result()).problem or time.monotonic() < deadline:
                        yield result
                self._tick()
        finally:
            self._abandon(running)

    def _abandon(self, running: dict[Future[TrialResult], WorkerProcess]) -> None:
        """A short trial may end by itself, which saves starting its worker again."""
        while unfinished := wait(running, _SECONDS_BETWEEN_TICKS).not_done:
            for future in unfinished:
                running[future].abort()
        self._idle += running.values()

    def _run(self, worker: WorkerProcess, trial: Trial, deadline: float) -> TrialResult:
        folder = self._scratch / str(next(self._numbers))
        request = make_request(trial.scenario, self.engine, folder)
        outcome = worker.run(request, max(deadline - time.monotonic(), 0) + 1)
        result = TrialResult(trial, problem=outcome["error"] or "it was cut short")
        if (folder / runformat.RUN).exists() and "summary" in (run := RunFolder(folder)).facts:
            broken = tuple(broken_properties(run))
            if NO_CRASH not in broken and not run.facts.get("health", {}).get("kept_up", True):
                result = TrialResult(trial, problem="the machine fell behind", fell_behind=True)
            elif NO_CRASH in broken or run.facts["status"] in ("finished", "bound"):
                result = TrialResult(trial, broken, folder if broken else None)
        if result.folder is None:
            shutil.rmtree(folder, ignore_errors=True)
        return result
