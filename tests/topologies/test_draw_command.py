"""`dvlab draw` loses nothing."""

import pytest
from matplotlib.image import imread

from dvlab import DvlabError
from dvlab.cli.commands.draw import draw
from tests.labs.limits import file_size_limit


def test_only_an_unchanged_drawing_is_replaced(tmp_path):
    out = tmp_path / "net.svg"
    draw("line:2", out)
    draw("line:3", out)
    assert [path.name for path in tmp_path.iterdir()] == ["net.svg"]
    out.write_text(edited := out.read_text().replace("</svg>", "<g/></svg>"))
    draw("line:2", out)
    assert (tmp_path / "net.svg~").read_text() == edited
    out.write_text("<svg/>")
    with pytest.raises(DvlabError, match="no drawing of dvlab's"):
        draw("line:2", out)
    assert out.read_text() == "<svg/>"


def test_a_failed_write_keeps_the_earlier_drawing(tmp_path):
    draw("line:2", out := tmp_path / "net.png")
    before = out.read_bytes()
    with file_size_limit(500), pytest.raises(DvlabError, match=r"net\.png: cannot") as raised:
        draw("line:3", out)
    assert raised.value.exit_status == 3
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
    assert imread(out).size
