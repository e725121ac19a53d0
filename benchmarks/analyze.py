"""`dvlab analyze` beside tshark, on a large capture."""

import json
import struct
from pathlib import Path
from random import Random

from benchmarks.measure import DVLAB, BenchmarkRow, NoResultError, Timing, measure, medians

_PACKETS = 100_000
_ENTRIES = 25
_SENDERS = 20
_PACKETS_A_TABLE = 40
_CHANGED_SHARE = 0.02
_MOST_MEGABYTES = 1000
_FIELDS = (
    *("frame.time_relative", "ip.src", "rip.ip", "rip.netmask", "rip.metric"),
    *("rip.version", "rip.next_hop", "rip.route_tag"),
)


def against_tshark(scratch: Path) -> BenchmarkRow:
    dvlab, tshark = timings(scratch)
    ratio = dvlab.seconds / tshark.seconds
    return BenchmarkRow(
        f"`dvlab analyze`, {_PACKETS:,} RIP packets of {_ENTRIES} routes",
        f"{dvlab.seconds:.2f} s, {ratio:.2f} of the peer's; {dvlab.megabytes:.0f} MB",
        "tshark printing the same fields",
        f"{tshark.seconds:.2f} s",
        "at most 1; 1 GB",
        ratio <= 1 and dvlab.megabytes < _MOST_MEGABYTES,
    )


def timings(scratch: Path, repeats: int = 3) -> list[Timing]:
    """Those of the whole `dvlab analyze` command, and of tshark."""
    capture, out = scratch / "rip.pcap", scratch / "analysis"
    _write_capture(capture)
    fields = [word for field in _FIELDS for word in ("-e", field)]

    def peer() -> Timing:
        timing = measure(["tshark", "-n", "-r", capture, "-T", "fields", *fields])
        if timing.output.count("255.255.255.0") != _PACKETS * _ENTRIES:
            raise NoResultError("tshark did not print every route")
        return timing._replace(output="")

    results = medians(repeats, lambda: measure([DVLAB, "analyze", capture, "--out", out]), peer)
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    if summary["adverts"] != _PACKETS * _ENTRIES:
        raise NoResultError(f"dvlab found only {summary['adverts']} routes")
    return results


def _write_capture(path: Path) -> None:
    """Routers on one LAN send tables of 1,000 routes every 30 s, and a few metrics change."""
    random = Random(1)
    routes = _PACKETS_A_TABLE * _ENTRIES
    tables = [[random.randint(1, 15) for _ in range(routes)] for _ in range(_SENDERS)]
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
        for number in range(_PACKETS):
            turn, part = divmod(number, _PACKETS_A_TABLE)
            sender = turn % _SENDERS
            payload = bytearray([2, 2, 0, 0])
            for route in range(part * _ENTRIES, (part + 1) * _ENTRIES):
                if random.random() < _CHANGED_SHARE:
                    tables[sender][route] = random.randint(1, 16)
                entry = 2, 0, 10 << 24 | route << 8, 0xFFFFFF00, 0, tables[sender][route]
                payload += struct.pack("!HHIIII", *entry)
            frame = _frame(sender, payload)
            time = divmod(turn * 30_000_000 // _SENDERS + part * 100, 1_000_000)
            file.write(struct.pack("<IIII", *time, len(frame), len(frame)) + frame)


def _frame(sender: int, payload: bytearray) -> bytes:
    ethernet = bytes.fromhex(f"01005e000009 0200000000{sender:02x} 0800")
    addresses = bytes([192, 0, 2, 1 + sender, 224, 0, 0, 9])
    ip = struct.pack("!BxH4xBB2x", 0x45, 28 + len(payload), 1, 17) + addresses
    return ethernet + ip + struct.pack("!HHH2x", 520, 520, 8 + len(payload)) + payload
