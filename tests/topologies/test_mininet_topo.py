import sys

import pytest

from dvlab.common.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Mininet needs Linux")

SOURCE = """
from mininet.topo import LinearTopo, Topo

class Lab(Topo):
    def build(self):
        a, b, c, d = map(self.addHost, "abcd")
        s1, s2 = self.addSwitch("s1"), self.addSwitch("s2")
        for pair in (a, s1), (s1, b), (s1, s2), (c, s2):
            self.addLink(*pair, delay="1ms")
        self.addLink(c, d, cost=3, delay="5ms", loss=10)

topos = {"row": lambda: LinearTopo(3)}
"""


@pytest.mark.parametrize("name", ["lab.py:Lab:cost=hops", "lab.py"])
def test_hosts_that_forward_are_routers_and_switches_are_lans(load, name):
    topology = load(name, SOURCE)
    assert topology.routers == ("a", "b", "c", "d")
    assert [(link.name, link.ends, link.delay, link.loss) for link in topology.links] == [
        ("c--d", ("c", "d"), 0.005, 0.1),
        ("s1", ("a", "b", "c"), 0.002, None),
    ]


@pytest.mark.parametrize("name", ["lab.py:row", "lab.py:LinearTopo:k=3"])
def test_otherwise_switches_are_routers(load, costs, name):
    topology = load(name, SOURCE)
    assert costs(topology) == {("s1", "s2"): 1, ("s2", "s3"): 1}
    assert topology.notes[0].endswith("left out: h1, h2, h3")


def test_the_file_does_not_get_dvlabs_own_arguments(load, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["dvlab", "draw", "lab.py"])
    parsing = "import argparse\nargparse.ArgumentParser().parse_args()"
    assert len(load("lab.py", parsing + SOURCE).routers) == 4


def test_the_mapping_can_be_chosen(load, costs):
    assert costs(load("lab.py:row:routers=hosts", SOURCE)) == {("h1", "h2", "h3"): 1}


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("lab.py:Lap", SOURCE, "did you mean 'Lab'"),
        ("lab.py:Lab", SOURCE.replace("(c, d,", "(c, e,"), "lab.py:10: NameError"),
        ("lab.py:Lab:size=3", SOURCE, "unexpected keyword argument 'size'"),
        ("lab.py:Lab", "\nclass Lab(", "lab.py:2: SyntaxError"),
        ("lab.py", "from mininet.net import Mininet\nMininet()", "lab.py:2: it starts Mininet"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_mistake_names_the_users_line(load, name, source, message):
    with pytest.raises(InputError, match=message):
        load(name, source)
