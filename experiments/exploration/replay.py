"""Trying counterexamples and scenarios under sim, and saving counterexamples."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from dvlab.analysis.replay.story import Remark, Story
from dvlab.analysis.runfolder import RunFolder
from dvlab.common.document import parse_document
from dvlab.common.writing import write_file
from dvlab.experiments.exploration.result import Violation
from dvlab.experiments.runner import execute
from dvlab.supervisor.explorer.case import keeps_back
from dvlab.supervisor.explorer.counterexample import Counterexample, ScenarioText
from dvlab.supervisor.explorer.properties import SHORTEST, broken_by
from dvlab.supervisor.scenario.model import Scenario
from dvlab.supervisor.scenario.reading import read_scenario

FILE_NAMES = ("counterexample*.yaml", "report*.html", "verdict.txt")
_SEEDS = (1, 2)
_SEEDS_WITH_FREE_TIMERS = (1, 2, 3, 4, 5, 6)
_TOO_FINE = "it needs single messages passed, or a fault noticed late"


def violations(found: Iterable[Counterexample], folder: Path | None) -> tuple[Violation, ...]:
    """The one that breaks the most properties comes first, and of those the shortest."""
    ranked = sorted(found, key=lambda one: (-len(one.shows), len(one.story)))
    result: list[Violation] = []
    for one in ranked:
        replaying = next(filter(_replays, one.texts), None)
        text, anchors, is_for_daemons = replaying or one.texts[-1]
        is_too_fine = one.texts[0].is_for_daemons and not is_for_daemons
        violation = Violation(
            *(one.property, one.case, one.story, one.outcome, text, one.is_shortest),
            replayed=replaying is not None,
            anchors=anchors,
            is_for_daemons=is_for_daemons,
            not_for_daemons=_TOO_FINE if is_too_fine else one.not_for_daemons,
        )
        suffix = f"-{one.property}" if result else ""
        result.append(_saved(violation, folder, suffix) if folder else violation)
    return tuple(result)


def story_of(violation: Violation) -> Story:
    """For the replay page of a run of `violation.scenario`."""
    return Story(violation.outcome, tuple(map(Remark, violation.story, violation.anchors)))


def broken_by_own_runs(scenario: Scenario) -> dict[str, int]:
    """The properties that the scenario's script violates as it stands, each with a seed."""
    broken: dict[str, int] = {}
    for seed in scenario.seed + 1, scenario.seed:
        with _simulated(replace(scenario, seed=seed, probes=(), flows=(), expect=())) as run:
            broken |= dict.fromkeys(broken_by(run.facts["summary"]), seed)
    if keeps_back(scenario.steps, scenario.topology):  # then no route need be right yet
        broken.pop(SHORTEST, None)
    return broken


def _saved(violation: Violation, folder: Path, suffix: str) -> Violation:
    from dvlab.analysis.report import write_replay_page

    path, page = folder / f"counterexample{suffix}.yaml", folder / f"report{suffix}.html"
    write_file(path, violation.scenario)
    with _simulated(replace(_read(violation.scenario), seed=_SEEDS[0])) as run:
        write_replay_page(run, run.path, story_of(violation))
        write_file(page, (run.path / "report.html").read_bytes())
    return replace(violation, path=path, page=page)


def _replays(candidate: ScenarioText) -> bool:
    scenario = _read(candidate.text)
    for seed in _SEEDS_WITH_FREE_TIMERS if candidate.is_for_daemons else _SEEDS:
        with _simulated(replace(scenario, seed=seed)) as run:
            if run.facts["exit_status"] or run.facts["status"] != "finished":
                return False
    return True


def _read(text: str) -> Scenario:
    return read_scenario(parse_document(text, "counterexample.yaml"), Path.cwd())


@contextmanager
def _simulated(scenario: Scenario) -> Iterator[RunFolder]:
    with TemporaryDirectory(prefix="dvlab-replay-") as folder:
        yield execute(scenario, "sim", Path(folder))
