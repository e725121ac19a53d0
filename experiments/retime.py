"""A copy of an emulated run's capture, with timestamps in protocol time."""

from pathlib import Path

from dvlab.analysis.capture.container import Capture
from dvlab.analysis.runfolder import RunFolder
from dvlab.common import runformat
from dvlab.common.errors import InputError, located
from dvlab.common.writing import write_file
from dvlab.supervisor.emulation.network.pcapng import file_header, packet_block


def write_in_protocol_time(folder: Path, path: Path) -> Capture:
    """Time 0 is the routers' start, and the hellos before it get that time too.

    Returns the capture that was read.
    """
    run = RunFolder(folder)
    if not run.has_capture:
        raise located(str(folder), None, "has no capture; only `--engine mininet` makes one")
    capture = Capture(folder / runformat.CAPTURE)
    numbers = {link: number for number, link in enumerate(run.topology.link_named)}
    blocks = [file_header(numbers)]
    for time, interface, _, frame in capture:
        if interface.name not in numbers:
            raise located(str(capture.path), None, f"'{interface.name}' is no link of this run")
        microseconds = round(max(0, run.protocol_time(time)) * 1e6)
        blocks.append(packet_block(microseconds, numbers[interface.name], frame))
    content = b"".join(blocks)
    if path.is_file() and path.read_bytes() != content:
        raise InputError(f"{path} exists; choose another name with --out")
    write_file(path, content, is_users_choice=True)
    return capture
