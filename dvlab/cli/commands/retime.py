"""`dvlab retime`."""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(retime)


def retime(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of an emulated run.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The copy.")] = Path(
        "protocol-time.pcapng"
    ),
) -> None:
    """Copy a run's capture, with its timestamps in protocol time."""
    from dvlab.common.numerals import counted
    from dvlab.experiments.retime import write_in_protocol_time

    capture = write_in_protocol_time(folder, out)
    cut = "; the capture is cut off after them" if capture.is_cut_off else ""
    print(f"{out}: {counted(capture.packets, 'packet')}{cut}")
