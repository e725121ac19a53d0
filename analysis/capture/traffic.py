"""The protocol messages in a capture, without hellos, acknowledgements and retransmissions.

This needs neither numpy nor pandas, so that a bare summary is quick.
"""

from collections.abc import Iterator

from dvlab.analysis.capture.container import Capture
from dvlab.analysis.capture.datagrams import Datagram, datagrams
from dvlab.analysis.runfolder import RunFolder
from dvlab.common import runformat


def protocol_messages(capture: Capture) -> Iterator[Datagram]:
    sent: set[tuple[object, ...]] = set()
    for datagram in datagrams(capture):
        wire = datagram.wire
        if not wire.is_message(datagram.payload):
            capture.skipped_protocols[f"{wire.title} hello or acknowledgement"] += 1
            continue
        if (serial := wire.serial(datagram.payload)) is not None:
            if (key := (datagram.link, datagram.source, datagram.target, serial)) in sent:
                capture.skipped_protocols[f"{wire.title} retransmission"] += 1
                continue
            sent.add(key)
        yield datagram


def count_traffic(run: RunFolder) -> dict[str, int]:
    """The summary's `messages` and `bytes`, from an emulated run's capture."""
    sizes = [
        message.size
        for message in protocol_messages(Capture(run.path / runformat.CAPTURE))
        if not run.faults or run.protocol_time(message.time) >= run.first_fault_time
    ]
    return {"messages": len(sizes), "bytes": sum(sizes)}
