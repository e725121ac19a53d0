"""However a command ends, its exit status is true and there is no traceback."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from dvlab.analysis.runfolder import RunFolder

RUN = ("run", "rmti-y", "--engine", "sim", "--no-report", "--out", "out")
SIGNALLED_AT_IMPORT = """
import os, sys
def hook(event, about):
    if event == "import" and about[0] == {module!r}:
        os.kill(os.getpid(), 2)
sys.addaudithook(hook)
from dvlab.cli.main import main
main()
"""


def test_a_closed_pipe_is_not_a_failed_expectation(cli, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = cli(*RUN, capture_output=False, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")
    assert RunFolder(tmp_path / "out").facts["status"] == "finished"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_standard_output_exits_3(cli):
    with Path("/dev/full").open("w") as full:
        done = cli("--help", capture_output=False, stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 3
    assert "standard output: cannot write there" in done.stderr


@pytest.mark.parametrize("module", ["signal", "typer", "ruamel.yaml"])
def test_ctrl_c_during_an_import(tmp_path, module):
    code = SIGNALLED_AT_IMPORT.format(module=module)
    done = subprocess.run([sys.executable, "-c", code, *RUN], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


def test_an_ascii_locale_takes_any_name(cli, tmp_path):
    text = "{name: Zürich, topology: {links: [[Köln, 東京]]}, watch: Köln}"
    (tmp_path / "net.yaml").write_text(text, encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = cli("run", "net.yaml", "--engine", "sim", "--no-report", env=os.environ | ascii_only)
    assert done.returncode == 0
    assert done.stdout.startswith("Z\\xfcrich: rip")
