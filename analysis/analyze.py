"""`dvlab analyze`: a capture or a run folder in, a folder of tables, plots and a page out."""

import json
import re
from collections.abc import Callable
from pathlib import Path

from dvlab.analysis.runfolder import RunFolder
from dvlab.analysis.summary import summarize
from dvlab.analysis.text import describe_run, table
from dvlab.common import runformat
from dvlab.common.errors import located
from dvlab.common.outfolder import output_folder
from dvlab.common.writing import write_file

_NAMES = (
    "adverts.csv",
    "availability.png",
    "goodput.png",
    "metric.png",
    "report.html",
    "summary.json",
)


def analyze(source: Path, out: Path | None, progress: Callable[[str], None]) -> str:
    """Returns the summary in words. `source` is only read."""
    if source.name == runformat.RUN:
        source = source.parent
    name = re.sub(r"[^\w.-]+", "-", source.resolve().name)
    out = out or Path("results", f"{name[-200:]}-analysis")
    if not source.is_dir():
        return _analyze_capture(source, out, progress)
    if not (source / runformat.RUN).exists():
        cause = f"holds no {runformat.RUN}; name a run's folder, or a capture file"
        raise located(str(source), None, cause)
    if out.resolve().is_relative_to(source.resolve()):
        cause = "is in the run's own folder, which stays as it is; choose another with --out"
        raise located(str(out), None, cause)
    return _analyze_run(RunFolder(source), out, progress)


def _analyze_capture(source: Path, out: Path, progress: Callable[[str], None]) -> str:
    from dvlab.analysis.capture.report import CaptureAnalysis

    analysis = CaptureAnalysis.of(source, progress)
    progress("writing the report")
    with output_folder(out, "analysis", _NAMES, inputs=[source]):
        _write_summary(out, analysis.summary())
        analysis.write(out)
    notes = [f"note: {notice}" for notice in analysis.notices()]
    lines = [source.name, *table(analysis.rows()), *notes, f"report: {out / 'report.html'}"]
    return "\n".join(lines)


def _analyze_run(run: RunFolder, out: Path, progress: Callable[[str], None]) -> str:
    from dvlab.analysis.report import write_report

    progress("measuring")
    run.facts["summary"] = summarize(run)
    progress("writing the report")
    with output_folder(out, "analysis", _NAMES, inputs=[run.path / runformat.RUN]):
        _write_summary(out, run.facts["summary"])
        write_report(run, out)
    return describe_run(run, out)


def _write_summary(out: Path, summary: dict[str, object]) -> None:
    text = json.dumps({"format": runformat.FORMAT, **summary}, indent=2)
    write_file(out / "summary.json", text + "\n")
