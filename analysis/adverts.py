"""A run's adverts.csv: from its capture where there is one, and otherwise from messages.csv."""

import csv
from collections.abc import Iterator
from pathlib import Path

from dvlab.analysis.runfolder import RunFolder
from dvlab.common.csvtext import protect
from dvlab.common.numerals import format_number
from dvlab.common.writing import whole_text_file

FILE = "adverts.csv"
COLUMNS = ("time", "sender", "destination", "metric", "link", "kind")


def write_recorded_adverts(run: RunFolder, path: Path) -> None:
    with whole_text_file(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        writer.writerows(_recorded_adverts(run))


def _recorded_adverts(run: RunFolder) -> Iterator[tuple[str, ...]]:
    is_multicast = not run.traits(run.topology.routers[0])["reliable"]
    # A multicast on a LAN is recorded once for each receiver, but was on the wire once.
    first_receivers: dict[tuple[float, str, str], str] = {}
    for row in run.messages:
        is_advert = row.event == "sent" and row.destination
        if not is_advert or not (link := run.topology.neighbours[row.sender].get(row.receiver)):
            continue
        if is_multicast and link.is_lan:
            sending = row.time, row.sender, link.name
            if first_receivers.setdefault(sending, row.receiver) != row.receiver:
                continue
        sender, destination, *rest = map(
            protect, (row.sender, row.destination, link.name, row.kind)
        )
        metric = "" if row.metric is None else format_number(row.metric)
        yield format_number(row.time), sender, destination, metric, *rest
