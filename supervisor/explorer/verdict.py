"""One case from start to verdict, in a form that can cross between processes."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from dvlab.common.errors import ProtocolError
from dvlab.supervisor.explorer.case import Case, Rules
from dvlab.supervisor.explorer.checker import Checker
from dvlab.supervisor.explorer.counterexample import Counterexample, CounterexampleWriter
from dvlab.supervisor.explorer.lifting import lift
from dvlab.supervisor.explorer.machine import MachinePark
from dvlab.supervisor.explorer.network import Ripen
from dvlab.supervisor.explorer.search import SteppedIntoError
from dvlab.supervisor.explorer.story import Narrator
from dvlab.supervisor.explorer.tables import CutOffError

_NOT_LIFTED = "a violation that does not occur with whole packets (try --whole-packets)"


@dataclass
class Verdict:
    case: str
    size: tuple[int, int]  # routers and faults
    states: int = 0
    seconds: float = 0  # of processor time
    cut_off: str = ""
    counterexamples: list[Counterexample] = field(default_factory=list)
    starts: int = 0  # how many converged states it began from; 0 for a cold start
    timers: set[tuple[str, str]] = field(default_factory=set)  # those seen: kind and name
    narrow: bool = False


def decide(case: Case, rules: Rules, park: MachinePark, progress: Callable[[int], None]) -> Verdict:
    verdict = Verdict(str(case), case.size)
    began, was_collecting = time.process_time(), gc.isenabled()
    gc.disable()  # a search makes millions of lasting objects, and collecting would rescan them
    try:
        _fill_in(verdict, Checker(case, rules, park, progress))
    except CutOffError as bound:
        verdict.cut_off = str(bound)
    finally:
        gc.collect(0)
        if was_collecting:
            gc.enable()
    verdict.seconds = time.process_time() - began
    return verdict


def _fill_in(verdict: Verdict, checker: Checker) -> None:
    try:
        findings = checker.check()
    except SteppedIntoError as failure:
        raise ProtocolError(_with_story(failure, checker)) from None
    verdict.states, verdict.cut_off = findings.states, findings.cut_off
    verdict.starts = 0 if checker.is_cold else len(checker.starts)
    verdict.narrow = checker.searched.narrow
    verdict.timers = {t for m in checker.layout.machines.values() for t in m.timers_seen}
    for name, found in findings.traces.items():
        trace = lift(found, checker.searched, checker.real) if verdict.narrow else found
        is_shortest = name not in findings.unshortened
        if trace and (written := CounterexampleWriter(checker, name, trace).write(is_shortest)):
            verdict.counterexamples.append(written)
        else:
            verdict.cut_off = _NOT_LIFTED


def _with_story(failure: SteppedIntoError, checker: Checker) -> str:
    narrator, state = Narrator(checker.searched), failure.trace.start.state
    lines = [str(failure.error), f"  with {checker.layout.case}"]
    for step in failure.trace.steps:
        if not isinstance(step, Ripen):
            lines.append(f"    {narrator.tell(state, step)}")
        state = checker.searched.after(state, step)
    if failure.trace.steps:
        lines[1] += ", after:"
    return "\n".join(lines)
