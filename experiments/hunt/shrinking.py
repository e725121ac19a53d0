"""Shrinking a trial that breaks a property, until no smaller one that is tried breaks it."""

import time
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from dvlab.analysis.runfolder import RunFolder
from dvlab.experiments.hunt.drawing import TrialDrawer
from dvlab.experiments.hunt.findings import finding
from dvlab.experiments.hunt.pool import TrialPool, TrialResult
from dvlab.experiments.hunt.smaller import Edit, fewer_links, fewer_routers, fewer_steps, plainer
from dvlab.experiments.hunt.trial import Trial

_OTHER_SEEDS = 2
_FRESH_TRIALS = 400
_MOST_ROUTERS_FOR_FRESH_TRIALS = 12


class Shrinker:
    def __init__(self, found: TrialResult, name: str, pool: TrialPool, deadline: float) -> None:
        self.best = found
        self._name = name
        self._pool = pool
        self._deadline = deadline
        self._tried: set[Hashable] = set()

    def shrink(self) -> bool:
        """Returns whether it came to an end, and was not stopped by the deadline."""
        assert self.best.folder
        trial = self.best.trial
        watch = trial.base.watch or finding(self._name, RunFolder(self.best.folder)).destination
        self.best = replace(self.best, trial=replace(trial, base=replace(trial.base, watch=watch)))
        while self._pass(1) or (self._pool.is_repeatable and self._by_chance()):
            pass
        return time.monotonic() < self._deadline

    def _pass(self, seeds: int) -> bool:
        """Try each edit once. One that failed may work after others, so passes are repeated."""
        before = self.best
        self._tried.clear()
        while self._take_first(self._edited(seeds)):
            pass
        return self.best is not before

    def _by_chance(self) -> bool:
        """A smaller network has other timing, and may need another seed or even other steps."""
        return self._pass(1 + _OTHER_SEEDS) or self._take_first(self._fresh())

    def _take_first(self, trials: Iterator[Trial]) -> bool:
        """An emulated one must show it twice, or a lucky run could cost a step that matters."""
        first = partial(self._pool.first, name=self._name, deadline=self._deadline)
        while smaller := first(trials):
            if self._pool.is_repeatable or first([smaller.trial]):
                self.best = smaller
                return True
        return False

    def _edits(self) -> Iterator[Edit]:
        """A simulation gets quicker with fewer routers, and an emulation with fewer steps."""
        trial, is_emulated = self.best.trial, not self._pool.is_repeatable
        first = fewer_steps(trial), fewer_routers(trial)
        rest = fewer_links(trial), plainer(trial, keeps_costs=is_emulated)
        return chain(*(first if is_emulated else reversed(first)), *rest)

    def _edited(self, seeds: int) -> Iterator[Trial]:
        for change, trial in self._edits():
            if trial and change not in self._tried:
                self._tried.add(change)
                yield from (trial.with_seed(trial.base.seed + more) for more in range(seeds))

    def _fresh(self) -> Iterator[Trial]:
        best = self.best.trial
        if best.size[0] > _MOST_ROUTERS_FOR_FRESH_TRIALS:
            return
        drawers = [TrialDrawer(trial.base) for _, trial in fewer_routers(best) if trial]
        for number in range(_FRESH_TRIALS if drawers else 0):
            trial = drawers[number % len(drawers)].draw(f"{best.base.seed} {number}")
            yield replace(trial, cuts_storms=best.cuts_storms)
