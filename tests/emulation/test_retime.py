"""`dvlab retime`, on a run that the first release stored."""

import json
from pathlib import Path

import pytest
from scapy.utils import rdpcap

STORED = Path(__file__).parent.parent / "formats" / "1"


def test_only_the_timestamps_change(cli, tmp_path):
    assert cli("retime", STORED / "mininet").returncode == 0
    facts = json.loads((STORED / "mininet" / "run.json").read_text())
    real = rdpcap(str(STORED / "mininet" / "capture.pcapng"))
    copy = rdpcap(str(tmp_path / "protocol-time.pcapng"))
    assert [(p.sniffed_on, bytes(p)) for p in copy] == [(p.sniffed_on, bytes(p)) for p in real]
    times = [max(0, float(p.time) - facts["clock_start"]) * facts["time_scale"] for p in real]
    assert [float(p.time) for p in copy] == pytest.approx(times, abs=0.001)
    assert copy[-1].time > 2 * (real[-1].time - real[0].time)


def test_it_needs_a_capture_and_replaces_no_other_file(cli, tmp_path):
    assert "has no capture" in cli("retime", STORED / "sim").stderr
    (tmp_path / "mine").write_text("notes")
    assert cli("retime", STORED / "mininet", "--out", "mine").returncode == 2
    assert (tmp_path / "mine").read_text() == "notes"
