"""`dvlab sweep`."""

import sys
from collections import Counter
from typing import Annotated

import typer

from dvlab.cli.shared import OutOption, print_run, progress_line
from dvlab.common.errors import MachineError

_INTERRUPTED = 130


def register(app: typer.Typer) -> None:
    app.command()(sweep)


def sweep(
    source: Annotated[
        str, typer.Argument(metavar="SWEEP", help="A file, or a name from `dvlab list`.")
    ],
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Runs at a time; by default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: OutOption = None,
    row: Annotated[
        int | None, typer.Option(metavar="N", help="Run only this row, with full records.")
    ] = None,
) -> None:
    """Run many scenarios, and compare them. The same command resumes."""
    from dvlab.common.numerals import counted
    from dvlab.experiments.sweeps import model
    from dvlab.experiments.sweeps.reading import load_sweep
    from dvlab.experiments.sweeps.runner import folder_for, rerun_row, run_sweep, tally

    loaded = load_sweep(source)
    folder = folder_for(loaded, out)
    if row is not None:
        with progress_line() as progress:
            record = rerun_row(loaded, row, folder, progress)
        raise typer.Exit(print_run(record))
    try:
        with progress_line() as progress:
            rows, resumed = run_sweep(loaded, folder, jobs, scheduler, progress)
    except KeyboardInterrupt:
        print("dvlab: interrupted; the same command resumes the sweep", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    statuses = Counter(each["status"] for each in rows)
    print((folder / "summary.md").read_text(encoding="utf-8"))
    earlier = f"; {resumed:,} from before" if resumed else ""
    print(f"{counted(len(rows), 'run')}: {tally(statuses)}{earlier}")
    whole = (each for each in rows if each["status"] in (model.CONVERGED, model.NOT_KNOWN))
    if failures := [each["error"] for each in whole if each["error"]]:
        print(f"note: a measure failed in {counted(len(failures), 'run')}, first {failures[0]}")
    print(f"table {folder / 'runs.csv'}, report {folder / 'report.html'}")
    if set(statuses) <= set(model.TRIED_AGAIN):
        raise MachineError(f"no run was possible: {rows[0]['error']}")
