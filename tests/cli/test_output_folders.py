"""dvlab removes or replaces only what it wrote, and a failed write is never a result."""

import json
import os
import subprocess
import sys

import pytest

from dvlab.common.errors import InputError
from dvlab.common.outfolder import MANIFEST, output_folder
from dvlab.common.runformat import NAMES

OURS = ("found*.yaml", "table.csv", "inner")
LIMITED = """
import resource
from dvlab.cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
main()
"""


def fill(folder, **more):
    with output_folder(folder, "test", OURS, **more):
        (folder / "found.yaml").write_text("found")
        (folder / "table.csv").write_text("1")
        with output_folder(folder / "inner", "run", NAMES) as inner:
            (inner / "logs").mkdir()
            (inner / "logs" / "r1.log").write_text("log")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def as_first_release_left_it(folder):
    for manifest in folder.rglob(MANIFEST):
        manifest.write_text(json.dumps({"kind": json.loads(manifest.read_text())["kind"]}))
    for path in contents(folder):
        os.utime(path, (1000, 1000))


def test_an_earlier_output_is_replaced(tmp_path):
    fill(tmp_path)
    with output_folder(tmp_path, "test", OURS):
        assert [path.name for path in tmp_path.iterdir()] == [MANIFEST]


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(
    "name", ["found.yaml", "found-mine.yaml", "notes", "inner/notes", "inner/logs/notes.txt"]
)
def test_a_file_that_the_user_edited_or_added_stays(tmp_path, name, is_old):
    fill(tmp_path)
    if is_old:
        as_first_release_left_it(tmp_path)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=name.rpartition("/")[2]):
        fill(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("is_old", [False, True])
def test_an_edit_stays_the_users_through_a_command_that_keeps_it(tmp_path, is_old):
    fill(tmp_path)
    if is_old:
        as_first_release_left_it(tmp_path)
    (tmp_path / "found.yaml").write_text("mine")
    with output_folder(tmp_path, "test", OURS, keep=["found.yaml"]):
        pass
    with pytest.raises(InputError, match="was changed"):
        fill(tmp_path)


def test_an_input_is_never_lost(tmp_path):
    fill(tmp_path)
    with pytest.raises(InputError, match="this command reads"):
        fill(tmp_path, inputs=[tmp_path / "found.yaml"])


def test_an_old_folder_is_usable_and_keeps_what_may_have_been_edited(tmp_path):
    fill(tmp_path)
    (tmp_path / "found.yaml").write_text("mine")
    as_first_release_left_it(tmp_path)
    fill(tmp_path)
    fill(tmp_path)
    assert [path.read_text() for path in tmp_path.glob("*~")] == ["mine"]


def test_a_short_write_exits_3_and_leaves_whole_rows(tmp_path):
    (tmp_path / "ring.yaml").write_text("{topology: 'ring:12', protocol: dbf}")
    done = subprocess.run(
        [sys.executable, "-c", LIMITED, "run", "ring.yaml", "--engine", "sim", "--out", "out"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (3, "")
    assert ".csv: cannot write there: File too large" in done.stderr
    assert json.loads((tmp_path / "out" / "run.json").read_text())["status"] == "failed"
    assert all(path.read_text().endswith("\n") for path in (tmp_path / "out").glob("*.csv"))
