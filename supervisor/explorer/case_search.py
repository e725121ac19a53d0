"""Deciding one case: the cheapest search that will do, then a shortest trace of what it found."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from dvlab.supervisor.explorer.case import Case, Rules
from dvlab.supervisor.explorer.layout import StateLayout
from dvlab.supervisor.explorer.moves import Moves
from dvlab.supervisor.explorer.reduction import ReducedMoves
from dvlab.supervisor.explorer.rounds import RestlessError, Start, converged_starts
from dvlab.supervisor.explorer.router_table import RouterTables
from dvlab.supervisor.explorer.search import NeedsPlainSearchError, Search, Trace
from dvlab.supervisor.explorer.transitions import Transitions

_LONGEST_QUEUE_IN_ONE_ORDER = 10_000
_STATES_FOR_A_SHORTER_TRACE = 1_000_000


@dataclass
class CaseFindings:
    states: int = 0
    traces: dict[str, Trace] = field(default_factory=dict)
    unshortened: set[str] = field(default_factory=set)  # a shorter trace may exist for these
    cut_off: str = ""


class CaseSearch:
    def __init__(
        self, case: Case, rules: Rules, cache: RouterTables, progress: Callable[[int], None]
    ) -> None:
        self.layout = StateLayout(case, rules, cache)
        self.real = Transitions(self.layout, rules, False, _LONGEST_QUEUE_IN_ONE_ORDER)
        self._rules = rules
        self._progress = progress
        self.is_cold = rules.cold
        try:
            self.starts = [] if rules.cold else converged_starts(self.real, self._check_bounds)
        except RestlessError:  # there is no converged state, and a cold search can show why
            self.is_cold = True
        if self.is_cold:
            self.starts = [Start(self.real.cold_state(), ())]
        narrow = not (self.layout.plan.reliable or rules.whole_packets or self.is_cold)
        self.searched = Transitions(self.layout, rules, narrow, rules.max_queue)

    def _check_bounds(self) -> None:
        self._progress(0)
        self._rules.check_bounds(self.layout.bytes_used)

    def check(self) -> CaseFindings:
        search, reduced = self._search(self._rules.properties, self._rules.reduce)
        findings = CaseFindings(search.size, search.found, cut_off=search.cut_off)
        del search
        for name in findings.traces if reduced else ():
            plain, _ = self._search([name], False, _STATES_FOR_A_SHORTER_TRACE)
            if name in plain.found:
                findings.traces[name] = plain.found[name]
            else:
                findings.unshortened.add(name)
            del plain
        return findings

    def _search(
        self, properties: Collection[str], reduce: bool, effort: int | None = None
    ) -> tuple[Search, bool]:
        while True:
            moves = (ReducedMoves if reduce else Moves)(self.searched)
            search = Search(moves, self.starts, properties, self._progress)
            try:
                search.run(effort)
                return search, reduce
            except NeedsPlainSearchError:
                reduce = False
            finally:
                moves.forget()
