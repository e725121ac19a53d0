"""A simulation that waits to be told each step."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from dvlab.common.errors import BoundError, DvlabError, InputError
from dvlab.supervisor.director import ending
from dvlab.supervisor.plan import Plan
from dvlab.supervisor.simulation.launch import Simulation

_Answer = TypeVar("_Answer")


class LiveSimulation(Simulation):
    is_quiet = False
    failure: DvlabError | KeyboardInterrupt | None = None  # it broke off within an event

    def call(self, function: Callable[..., _Answer], /, *arguments: Any) -> _Answer:
        if self.failure:
            raise self.failure
        try:
            return function(self.stage, *arguments)
        except (DvlabError, KeyboardInterrupt) as error:
            self.failure = None if isinstance(error, BoundError) else error
            raise

    def run(self, router: str, argv: list[str], timeout: float | None) -> NoReturn:
        raise InputError('a simulated router cannot run programs; use engine="mininet"')


@contextmanager
def simulate_live(plan: Plan, engine: str, folder: Path) -> Iterator[LiveSimulation]:
    live = LiveSimulation(plan, engine, folder)
    try:
        yield live
    except (BoundError, KeyboardInterrupt) as error:
        live.failure = error
        raise
    finally:
        outcome = ending(live.failure) if live.failure else {"status": "finished"}
        live.finish({"quiet": live.is_quiet, "end_time": round(live.stage.now, 6)} | outcome)
