"""One case from start to verdict, in a form that can cross between processes."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from dvlab.common.errors import ProtocolError
from dvlab.supervisor.explorer.case import Case, Rules
from dvlab.supervisor.explorer.case_search import CaseSearch
from dvlab.supervisor.explorer.counterexample import Counterexample, CounterexampleWriter
from dvlab.supervisor.explorer.router_table import RouterTables
from dvlab.supervisor.explorer.search import SteppedIntoError
from dvlab.supervisor.explorer.story import Narrator
from dvlab.supervisor.explorer.tables import CutOffError
from dvlab.supervisor.explorer.transitions import Rested
from dvlab.supervisor.explorer.whole_packets import with_whole_packets

_NOT_WITH_WHOLE_PACKETS = "a violation that does not occur with whole packets (try --whole-packets)"


@dataclass
class CaseVerdict:
    case: str
    size: tuple[int, int]  # routers and faults
    states: int = 0
    seconds: float = 0  # of processor time
    cut_off: str = ""
    counterexamples: list[Counterexample] = field(default_factory=list)
    starts: int = 0  # how many converged states it began from; 0 for a cold start
    timers: set[tuple[str, str]] = field(default_factory=set)  # those seen: kind and name
    narrow: bool = False


def decide(
    case: Case, rules: Rules, cache: RouterTables, progress: Callable[[int], None]
) -> CaseVerdict:
    verdict = CaseVerdict(str(case), case.size)
    began, was_collecting = time.process_time(), gc.isenabled()
    gc.disable()  # a search makes millions of lasting objects, and collecting would rescan them
    try:
        _fill_in(verdict, CaseSearch(case, rules, cache, progress))
    except CutOffError as bound:
        verdict.cut_off = str(bound)
    finally:
        gc.collect(0)
        if was_collecting:
            gc.enable()
    verdict.seconds = time.process_time() - began
    return verdict


def _fill_in(verdict: CaseVerdict, search: CaseSearch) -> None:
    try:
        findings = search.check()
    except SteppedIntoError as failure:
        raise ProtocolError(_with_story(failure, search)) from None
    verdict.states, verdict.cut_off = findings.states, findings.cut_off
    verdict.starts = 0 if search.is_cold else len(search.starts)
    verdict.narrow = search.searched.narrow
    verdict.timers = {t for m in search.layout.tables.values() for t in m.timers_seen}
    for name, found in findings.traces.items():
        trace = with_whole_packets(found, search.searched, search.real) if verdict.narrow else found
        is_shortest = name not in findings.unshortened
        if trace and (written := CounterexampleWriter(search, name, trace).write(is_shortest)):
            verdict.counterexamples.append(written)
        else:
            verdict.cut_off = _NOT_WITH_WHOLE_PACKETS


def _with_story(failure: SteppedIntoError, search: CaseSearch) -> str:
    narrator, state = Narrator(search.searched), failure.trace.start.state
    lines = [str(failure.error), f"  with {search.layout.case}"]
    for step in failure.trace.steps:
        if not isinstance(step, Rested):
            lines.append(f"    {narrator.tell(state, step)}")
        state = search.searched.after(state, step)
    if failure.trace.steps:
        lines[1] += ", after:"
    return "\n".join(lines)
