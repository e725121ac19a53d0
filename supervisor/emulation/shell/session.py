"""A live network that keeps running while its user thinks, and what has been done to it."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from math import inf
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from dvlab.common.document import from_plain
from dvlab.common.errors import BoundError, DvlabError, InputError
from dvlab.steps import (
    Converge,
    Step,
    Wait,
    WaitMessage,
    WaitRoute,
    WaitTime,
)
from dvlab.steps.script import phases, read_script
from dvlab.supervisor.director import play_phase
from dvlab.supervisor.emulation.stage import EmulatedStage
from dvlab.supervisor.scenario.model import Scenario
from dvlab.supervisor.scenario.reading import check_steps_fit

_Answer = TypeVar("_Answer")
_IDLE = WaitTime(inf)


class LiveSession:
    """Only its own thread touches the stage, so the controller serves while a ping runs."""

    def __init__(self, stage: EmulatedStage) -> None:
        self.stage = stage
        self.failure: DvlabError | None = None  # what has ended the network, if anything
        self.is_quiet = False
        self._script: list[Step] = []
        self._idle_since: float | None = None
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._thread = Thread(target=self._serve, daemon=True)
        self._thread.start()

    def read_steps(self, written: Sequence[object]) -> tuple[Step, ...]:
        """Typed steps, checked like those of a file that holds all the earlier ones."""
        plan = self.stage.plan
        earlier = [step.written() for step in self._script]
        document = from_plain([*earlier, *written], "step")
        entries = read_script(document, plan.topology, plan.scenario.watch)
        script = replace(plan.scenario, script=entries).steps
        check_steps_fit(replace(plan.scenario, script=script), plan.kinds)
        for step in script:
            if (
                isinstance(step, WaitRoute | WaitMessage)
                and step.destination not in plan.recording.destinations
            ):
                raise InputError(f"only {plan.scenario.watch} is watched")
        return script[len(earlier) :]

    def play(self, steps: Sequence[Step]) -> None:
        self.call(lambda: self._play(steps))

    def _play(self, steps: Sequence[Step]) -> None:
        if self._idle_since is not None:
            self._script.append(WaitTime(round(self.stage.now - self._idle_since, 1)))
        moment = WaitTime(0)
        try:
            for together, wait in phases(
                steps if isinstance(steps[-1], Wait) else [*steps, moment]
            ):
                self._script += together
                self._idle_since, self.is_quiet = self.stage.now, False
                self.is_quiet = play_phase(self.stage, together, wait)
                self._script += [] if wait is moment else [wait]
                self._idle_since = self.stage.now
        finally:
            self.stage.apply([], _IDLE)  # a wait may have stopped a message at its receiver's door

    def scenario(self, name: str) -> Scenario:
        """What was done, with the pauses between commands as waits."""
        script = (*self._script, Converge())
        done = replace(self.stage.plan.scenario, script=script, name=name, description="")
        return replace(done, time_scale=None)

    def call(self, job: Callable[[], _Answer]) -> _Answer:
        """Run a job on the stage. Ctrl-C ends the job, and not the session."""
        future: Future[_Answer] = Future()
        self._jobs.put((job, future))
        while not future.done():
            try:
                future.exception()
            except KeyboardInterrupt:
                self.stage.testbed.loop.interrupted = True
        return future.result()

    def close(self) -> None:
        self._jobs.put(None)
        self._thread.join()

    def _serve(self) -> None:
        while task := self._next_task():
            job, future = task
            try:
                if self.failure:
                    raise self.failure
                future.set_result(job())
            except BaseException as error:  # the caller's thread raises it again
                if isinstance(error, DvlabError) and not isinstance(error, BoundError):
                    self.failure = error
                future.set_exception(error)

    def _next_task(self) -> tuple[Callable[[], Any], Future[Any]] | None:
        while self._jobs.empty() and not self.failure:
            try:
                self.stage.testbed.loop.run(inf, lambda: not self._jobs.empty())
            except KeyboardInterrupt:
                continue  # it came too late for the job that it was meant for
            except DvlabError as error:
                self.failure = error
        return self._jobs.get()
