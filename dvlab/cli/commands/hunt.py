"""`dvlab hunt`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from dvlab.cli.shared import OutOption, ProtocolOption, progress_line


def register(app: typer.Typer) -> None:
    app.command()(hunt)


def hunt(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A scenario or a topology: a file or a name.")
    ],
    protocol: ProtocolOption = None,
    engine: Annotated[
        str | None,
        typer.Option(metavar="sim|mininet", help="By default sim; daemons need mininet."),
    ] = None,
    check: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Some of: loop-free, no-counting, shortest-paths, goes-quiet, no-black-hole.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Of the search; by default 60, or 300 under mininet."),
    ] = None,
    trials: Annotated[int | None, typer.Option(metavar="N", help="Stop after N trials.")] = None,
    shrink_time: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="For shrinking; with the same defaults."),
    ] = None,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="Go on to the limit after a violation.")
    ] = False,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Seed of the trials.")] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Trials side by side.")] = None,
    out: OutOption = None,
) -> None:
    """Try random faults and orders, on large networks or real daemons."""
    from dvlab.experiments.hunt.hunt import hunt as search

    words = [Path(word).stem for word in (scenario, protocol, "hunt") if word]
    default_folder = Path("results", re.sub(r"[^\w.-]+", "-", "-".join(words))[-200:])
    with progress_line() as progress:
        result = search(
            scenario,
            protocol=protocol,
            engine=engine,
            check=check,
            time_limit=time_limit,
            trials=trials,
            shrink_time=shrink_time,
            keep_going=keep_going,
            seed=seed,
            jobs=jobs,
            out=out or default_folder,
            progress=progress,
        )
    print(result)
    raise typer.Exit(result.exit_status)
