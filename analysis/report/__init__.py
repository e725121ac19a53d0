"""The pages, and all that a run leaves for people to read."""

from pathlib import Path

from dvlab.analysis import adverts
from dvlab.analysis.curves import Point, focus
from dvlab.analysis.plots import plot_metric
from dvlab.analysis.replay.data import ReplayData
from dvlab.analysis.replay.story import Story
from dvlab.analysis.replay.words import spell_script
from dvlab.analysis.report.page import write_page
from dvlab.analysis.runfolder import RunFolder
from dvlab.analysis.text import describe_setting, summary_rows


def write_report(run: RunFolder, out: Path, story: Story | None = None) -> None:
    """Write adverts.csv, metric.png and report.html into `out`."""
    plot_metric(run, out / "metric.png", _write_adverts(run, out / adverts.FILE))
    write_replay_page(run, out, story)


def write_replay_page(run: RunFolder, out: Path, story: Story | None = None) -> None:
    """Write report.html alone."""
    facts, replay = run.facts, ReplayData(run, story)
    scenario = facts["scenario"]
    write_page(
        out,
        "run",
        replay.data(),
        title=scenario["name"],
        story=story,
        setting=describe_setting(run),
        description=scenario.get("description", ""),
        rows=summary_rows(run),
        failures=[*filter(None, [facts.get("error")]), *facts.get("unmet", [])],
        notices=[*facts.get("notices", []), *replay.left_out],
        script=[spell_script(step) for step in scenario.get("script", [])],
    )


def _write_adverts(run: RunFolder, path: Path) -> list[Point]:
    """Returns the metric curve that the capture shows, if there is a capture."""
    if not run.has_capture:
        adverts.write_recorded_adverts(run, path)
        return []
    from dvlab.analysis.capture.curves import curve_from_adverts
    from dvlab.analysis.capture.frames import run_adverts, write_adverts

    frame = run_adverts(run)
    write_adverts(frame, path)
    return curve_from_adverts(frame, *focus(run, None, None))
