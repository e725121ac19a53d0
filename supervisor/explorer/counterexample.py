"""A trace as an ordinary scenario, in which the script decides every order."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dvlab.common.document import to_yaml
from dvlab.common.numerals import format_number
from dvlab.routers.recording import spell
from dvlab.steps import (
    Converge,
    Discard,
    Fail,
    Fault,
    Freeze,
    Hide,
    Hold,
    Release,
    Reveal,
    Step,
    Thaw,
    WaitTime,
)
from dvlab.supervisor.explorer.case import LOOP_FREE, NO_COUNTING, QUIET, SHORTEST
from dvlab.supervisor.explorer.case_search import CaseSearch
from dvlab.supervisor.explorer.counting import WalkTracker
from dvlab.supervisor.explorer.properties import find_loop, wrong_route
from dvlab.supervisor.explorer.rounds import comes_to_rest
from dvlab.supervisor.explorer.search import Trace
from dvlab.supervisor.explorer.story import Narrator
from dvlab.supervisor.explorer.transitions import RESTED, Rested, Scripted
from dvlab.supervisor.scenario.writing import scenario_document
from dvlab.topologies.inline import ALL

_LAPS_SHOWN = 3
_CONVERGE = Converge()
_TAKE_CONTROL = (Freeze(ALL), Hold(ALL), Hide(ALL))
_LET_GO = (Reveal(ALL), Release(ALL), Thaw(ALL), _CONVERGE)
_EXPECTED: dict[str, dict[str, Any]] = {
    LOOP_FREE: {"loops": {"at_least": 1}},
    NO_COUNTING: {"counted_to_infinity": True},
    SHORTEST: {"converged": True, "correct": False},
    QUIET: {"converged": False},
}

Line = tuple[Step, str]  # with its comment


@dataclass(frozen=True)
class Counterexample:
    property: str
    case: str
    story: tuple[str, ...]
    outcome: str
    shows: tuple[str, ...]  # every property that it breaks
    is_shortest: bool
    # Scenario files, the most readable first. Later ones leave less to the engine's timing.
    texts: tuple[str, ...]


class CounterexampleWriter:
    def __init__(self, search: CaseSearch, name: str, trace: Trace) -> None:
        self._search, self._name, self._trace = search, name, trace
        self._network, self._layout = search.real, search.layout
        self._plan = search.layout.plan
        self._outcomes: dict[str, str] = {}
        self._end = trace.start.state
        self._told = list(self._play())
        self._lap = self._told[len(self._told) - sum(s is not RESTED for s in trace.cycle) :]

    def write(self, is_shortest: bool) -> Counterexample | None:
        """None if the trace does not break the property."""
        if self._name not in self._outcomes:
            return None
        is_choice = len(self._search.starts) > 1 or self._search.is_cold
        endings = self._endings()
        texts = tuple(
            self._text([*self.script(spelled_out), *ending])
            for spelled_out in ([True] if is_choice else [False, True])
            for ending in endings
        )
        story = tuple(sentence for _, sentence in self._told)
        outcome, shows = self._outcomes[self._name], tuple(self._outcomes)
        case = str(self._layout.case)
        return Counterexample(self._name, case, story, outcome, shows, is_shortest, texts)

    def script(self, spelled_out: bool) -> list[Line]:
        """From cold to the trace's end; the start-up is one `converge` unless it is spelled out."""
        return [*self._opening(spelled_out), *self._middle()]

    def _play(self) -> Iterator[tuple[Scripted, str]]:
        network, layout, trace = self._network, self._layout, self._trace
        narrator, walks = Narrator(network), WalkTracker(layout)
        state, history = trace.start.state, walks.begin(trace.start.state)
        for step in (None, *trace.steps, *trace.cycle):
            if step:
                if not isinstance(step, Rested):
                    yield step, narrator.tell(state, step)
                before, state = state, network.after(state, step)
                history = walks.follow(history, before, state)
            if loop := find_loop(network.working_hops(state)):
                circle = " -> ".join([*loop, loop[0]])
                self._outcomes[LOOP_FREE] = f"Packets for {layout.case.watch} circle: {circle}."
        self._end = state
        if walk := walks.counted(history):
            path = " <- ".join(f"{name} {format_number(metric)}" for name, metric in walk)
            self._outcomes[NO_COUNTING] = f"{walk[0][0]} counts up on its own old news: {path}."
        if self._name == SHORTEST and (
            wrong := wrong_route(
                self._plan, network.live(state), layout.case.watch, layout.routes(state)
            )
        ):
            self._outcomes[SHORTEST] = f"All is quiet, but {wrong}."
        if trace.cycle:
            count = sum(step is not RESTED for step in trace.cycle)
            self._outcomes[QUIET] = f"The last {count} steps can repeat for ever."

    def _opening(self, spelled_out: bool) -> Iterator[Line]:
        yield from ((fault, "") for fault in self._layout.case.before)
        if not spelled_out:
            yield _CONVERGE, ""
            if self._plan.protocol(self._layout.case.watch).timer_roles:
                yield _TAKE_CONTROL[0], ""
                yield _CONVERGE, "periodic messages that are under way arrive"
                yield from ((step, "") for step in _TAKE_CONTROL[1:])
            else:
                yield from ((step, "") for step in _TAKE_CONTROL)
            return
        yield from ((step, "") for step in _TAKE_CONTROL)
        if self._search.is_cold:
            yield _CONVERGE, "the routers start, and have yet to notice their links"
            return
        yield _CONVERGE, "the start-up follows step by step, as its order decides the routes"
        yield from ((step, "") for step in self._trace.start.steps if not isinstance(step, Rested))
        yield _CONVERGE, "the start-up is over"

    def _middle(self) -> Iterator[Line]:
        for step, sentence in self._told:
            if isinstance(step, Discard):
                yield WaitTime(1), ""  # until the packets are in the held queue
            yield step, sentence
            if isinstance(step, Fault):
                yield WaitTime(self._time_to_tell(step)), ""
        for lap in range(2, _LAPS_SHOWN + 1) if self._trace.cycle else ():
            yield from ((s, "" if n else f"lap {lap}") for n, (s, _) in enumerate(self._lap))

    def _time_to_tell(self, fault: Fault) -> float:
        """How long the links take to learn of a fault. The routers notice it when told to."""
        if not self._plan.reliable:
            return 1
        timers = self._plan.setup(fault.router).timers
        by_silence = (
            isinstance(fault, Fail) and fault.silent
        ) or fault.cells().peer not in self._plan.topology.neighbours
        return float(2 * timers.t_max + by_silence * (timers.lifetime + timers.init_delay))

    def _endings(self) -> list[list[Line]]:
        if self._name == QUIET:
            return [[]]
        held: list[Line] = [(_CONVERGE, "all else stays held: let go, it may never end")]
        if not comes_to_rest(self._network, self._end):
            return [held]
        return [[(step, "") for step in _LET_GO], held]

    def _text(self, lines: Sequence[Line]) -> str:
        original = self._layout.case.scenario
        scenario = replace(
            self._plan.scenario,
            name=f"{original.name}-counterexample",
            description=f"Found by dvlab explore. {self._outcomes[self._name]}",
            script=(),
            loss=0,
        )
        script = "".join(
            f"  - {_one_line(step.written())}{'  # ' * bool(comment)}{' '.join(comment.split())}\n"
            for step, comment in lines
        )
        expected = _EXPECTED[self._name]
        if self._name == QUIET:  # a run that broke off early has not converged either
            lap = [{"router": step.router, "kind": step.action} for step, _ in self._lap]
            expected = expected | {"events": lap * _LAPS_SHOWN}
        expect = to_yaml({"expect": [expected]})
        return f"{to_yaml(scenario_document(scenario))}script:\n{script}{expect}"


def _one_line(value: object) -> str:
    """YAML's flow style, which leaves room for a comment."""
    if isinstance(value, dict):
        return ", ".join(
            f"{key}: {{{_one_line(item)}}}"
            if isinstance(item, dict)
            else f"{key}: {_one_line(item)}"
            for key, item in value.items()
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_one_line, value))}]"
    if isinstance(value, str):
        return value if re.fullmatch(r"\w[\w.-]*", value) else json.dumps(value, ensure_ascii=False)
    return spell(value)
