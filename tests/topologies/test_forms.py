"""The forms in which courses and researchers keep networks."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dvlab.common.errors import InputError


@pytest.fixture
def spelt(load, costs):
    """Such as "a-b 2, b-c 1"."""

    def spelt(name, text):
        links = sorted(costs(load(name, text)).items())
        return ", ".join(f"{'-'.join(ends)} {cost:g}" for ends, cost in links)

    return spelt


SQUARE = "0-1 4, 0-2 9, 1-2 2, 2-3 3"
TRIANGLE = "A-B 2, A-C 7, B-C 1"
PLAIN = "A-B 1, A-C 1, B-C 1"
ROCKETFUEL = "Al,+X1 Br,+Y2 2.5\nBr,+Y2 Al,+X1 2.5\nBr,+Y2 Co3 4\nCo3 Br,+Y2 4\n"


@pytest.mark.parametrize(
    ("text", "links", "reading"),
    [
        ("4 5\n1 2 3\n2 3 1\n3 4 2\n4 1 7\n1 3 9", "1-2 3, 1-3 9, 1-4 7, 2-3 1, 3-4 2", "counts"),
        ("4 3\n1 2 3\n2 3 1\n3 4 8", "1-2 3, 2-3 1, 3-4 8", "counts"),
        ("3\n3\nA B 2\nB C 1\nA C 7", TRIANGLE, "counts"),
        ("3 3\nA B\nB C\nA C", PLAIN, "counts"),
        ("3\nA B 2\nB C 1\nA C 7", TRIANGLE, "a link on each line"),
        ("3 2\n0 40 70\n1 55 20\n2 90 35\n0 1 6\n1 2 4", "0-1 6, 1-2 4", "then the routers"),
        ("2\n1\n1 10.0.0.1 4091\n2 10.0.0.2 4092\n1 2 7", "1-2 7", "then the routers"),
        ("1 2\n2 3 5\n3 4 1", "1-2 1, 2-3 5, 3-4 1", "a link on each line"),
        ("0 1\n2 0", "0-1 1, 0-2 1", "a link on each line"),
        ("0 1 5\n1 2 3\n2 0 4", "0-1 5, 0-2 4, 1-2 3", "a link on each line"),
        ("A B: 2\nB C: 1\nA C: 7", TRIANGLE, "a link on each line"),
        ("A B: 2\nB C\nA C: 7", TRIANGLE, "a link on each line"),
        ("A-B 2\nB-C: 1\nA-C = 7", TRIANGLE, "a link on each line"),
        ("Router,Neighbour\nA,B\nB,C\nA,C", PLAIN, "a header"),
        ("source,target,Cost (ms)\nA,B,2\nB,C,1\nA,C,7", TRIANGLE, "a header"),
        ("Von;Nach;Kosten\nA;B;2\nB;C;1\nA;C;7", TRIANGLE, "a header"),
        ("u v ospf_cost\nA B 2\nB C 1\nA C 7", TRIANGLE, "a header"),
        ("0 4 9 -1\n4 0 2 -1\n9 2 0 3\n-1 -1 3 0", SQUARE, "matrix with -1 for no link"),
        ("4\n0 4 9 0\n4 0 2 0\n9 2 0 3\n0 0 3 0", SQUARE, "matrix with 0"),
        ("Lab 2\n0 4 9 inf\n4 0 2 INF\n9 2 0 3\n∞ - 3 0", SQUARE, "matrix"),
        (",4,9,\n4,,2,\n9,2,,3\n,,3,", SQUARE, "matrix with a blank"),
        ("0,4,9,\n,0,2,\n,,0,3\n,,,0", SQUARE, "matrix"),
        ("  0 1 2 3\n0 0 4 9 0\n1 4 0 2 0\n2 9 2 0 3\n3 0 0 3 0", SQUARE, "matrix"),
        ("0 2 7\n2 0 1\n7 1 0", "0-1 2, 0-2 7, 1-2 1", "matrix"),
        (",p,q,r\np,0,4,9999\nq,4,0,2\nr,9999,2,0", "p-q 4, q-r 2", "matrix with 9999"),
        ("from/to;A;B;C\nA;0;2;7\nB;2;0;1\nC;7;1;0", TRIANGLE, "matrix"),
        (",c,A,B\nA,7,0,2\nB,1,2,0\nC,0,7,1", TRIANGLE, "matrix"),
        (",4,9,-1\n4,0,2,-1\n9,2,0,3\n-1,-1,3,0", SQUARE, "matrix"),
        ("3 2\n10 20 5\n20 30 1", "10-20 5, 20-30 1", "counts"),
        ("A B C\n0 2 7\n2 0 1\n7 1 0", TRIANGLE, "matrix"),
        ("A 0 2 7\nB 2 0 1\nC 7 1 0", TRIANGLE, "matrix"),
        ("A,B,2,C,7\nB,A,2,C,1\nC,A,7,B,1", TRIANGLE, "a neighbour and a cost"),
        ("A: B(2), C(7)\nB: C(1)\nC:", TRIANGLE, "a neighbour and a cost"),
        ("A B:2 C:7\nB C:1", TRIANGLE, "a neighbour and a cost"),
        ("1 2 4 3 9\n2 1 4 3 5\n3 1 9 2 5", "1-2 4, 1-3 9, 2-3 5", "a neighbour and a cost"),
        ("A: B, C\nB: C", PLAIN, "with its neighbours"),
        ("A B C\nB C\nC", PLAIN, "with its neighbours"),
        ("1: 2 3\n2: 1 3\n3: 1 2", "1-2 1, 1-3 1, 2-3 1", "with its neighbours"),
        (ROCKETFUEL, "Al,+X1-Br,+Y2 2.5, Br,+Y2-Co3 4", "Rocketfuel"),
    ],
)
def test_a_text_is_read_in_its_form_and_the_reading_is_told(load, spelt, text, links, reading):
    assert spelt("net.txt", text) == links
    network = load("net.txt")
    assert reading in network.notes[0]
    assert f": {len(network.routers)} routers, {len(network.links)} link" in network.notes[0]


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("3 2\n1 2\n1 3", {"links": "1-2 1, 1-3 1, 2-3 1", "counts": "1-2 1, 1-3 1"}),
        ("0 4\n4 0", {"links": "0-4 1", "matrix": "0-1 4"}),
        ("Left,Right\nA,B", {"links": "A-B 1, Left-Right 1", "header": "A-B 1"}),
        ("1 2 3\n2 1 3\n3 1 2", {"links": "1-2 3, 1-3 2", "neighbours": "1-2 1, 1-3 1, 2-3 1"}),
        ("0 1 2 3\n1 0 0 0\n2 0 0 0\n3 0 0 0", {"matrix": "0-1 1, 0-2 2, 0-3 3"}),
        ("2\nQ 4 7101\nR 9 7102", {"links": "4-Q 7101, 9-R 7102"}),
        ("2\nb 2.0\nc 5.0", {"links": "2.0-b 1, 5.0-c 1"}),
        ("3 3\n1 2 5\n2 3 1", {"links": "1-2 5, 2-3 1"}),
    ],
)
def test_a_doubt_is_refused_with_the_option_that_settles_it(load, spelt, text, choices):
    with pytest.raises(InputError, match=r"net\.txt:\d") as raised:
        load("net.txt", text)
    for form, links in choices.items():
        assert f":format={form}" in str(raised.value)
        assert spelt(f"net.txt:format={form}", None) == links


def test_another_number_can_mean_no_link(spelt):
    assert spelt("m.dat:no_link=16", "0 999 16\n999 0 2\n16 2 0") == "0-1 999, 1-2 2"


@given(size=st.integers(4, 7), seed=st.integers(0, 999))
def test_no_form_of_a_random_network_is_misread(load, costs, size, seed):
    graph = nx.connected_watts_strogatz_graph(size, 2 + seed % 3, 0.5, seed=seed)
    for number, (*_, link) in enumerate(graph.edges(data=True)):
        link["weight"] = 1 + (seed + number) % 5
    lines = [f"{a} {b} {cost}" for a, b, cost in graph.edges(data="weight")]
    pairs = {a: " ".join(f"{b} {at['weight']}" for b, at in graph[a].items()) for a in graph}
    matrix = nx.to_numpy_array(graph, dtype=int)
    expected = {tuple(sorted(map(str, ends))): cost for *ends, cost in graph.edges(data="weight")}
    for form, rows in {
        "links": lines,
        "counts": [f"{size} {len(lines)}", *lines],
        "matrix": [" ".join(map(str, row)) for row in matrix],
        "adjacency": [f"{router} {text}" for router, text in pairs.items()],
    }.items():
        try:
            network = load("net.txt", "\n".join(rows))
        except InputError as error:
            network = load(f"net.txt:format={form}" if f"={form}" in str(error) else "net.txt")
        assert costs(network) == expected, form


NATIVE = """?SNDlib native format; type: network; version: 1.0
# network two
META (
  granularity = 6month
)
NODES (
  P ( 10.00 50.00 )
  Q ( 11.00 50.00 )
)
LINKS (
  L1 ( P Q ) 40.00 0.00 3.00 156.00 ( 155.00 156.00 622.00 468.00 )
)
DEMANDS (
  D1 ( P Q ) 1 195.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 )
  )
)
"""
XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0"><networkStructure>
<nodes coordinatesType="geographical">
<node id="P"><coordinates><x>10.0</x><y>50.0</y></coordinates></node>
<node id="Q"><coordinates><x>11.0</x><y>50.0</y></coordinates></node></nodes>
<links><link id="L1"><source>P</source><target>Q</target><routingCost>3.0</routingCost>
<preInstalledModule><capacity>40.0</capacity><cost>0.0</cost></preInstalledModule>
<additionalModules><addModule><capacity>155.0</capacity></addModule></additionalModules>
</link></links></networkStructure>
<demands><demand id="D1"><source>Q</source><target>P</target></demand></demands></network>"""


@pytest.mark.parametrize(
    ("name", "text"), [("n.txt", NATIVE), ("n.xml", XML)], ids=["native", "XML"]
)
@pytest.mark.parametrize(
    ("option", "cost"),
    [("", 1), (":cost=distance", 71), (":cost=routing_cost", 3), (":cost=capacity", 40)],
)
def test_sndlibs_own_forms(spelt, name, text, option, cost):
    assert spelt(name + option, text) == f"P-Q {cost}"


CONTAINERLAB = """name: lab
topology:
  nodes: {p: {kind: linux}, q: , r: , br: {kind: bridge}, s: }
  links:
    - endpoints: ["p:eth1", "s:eth1"]
    - endpoints: ["p:eth2", "br:1"]
    - endpoints: ["br:2", "q:eth1"]
    - {type: veth, endpoints: [{node: r, interface: eth1}, {node: br, interface: e3}]}
    - endpoints: ["q:eth2", "host:q"]
    - {type: dummy, endpoint: {node: q, interface: d0}}
"""
NETLAB = """defaults.device: frr
nodes: [a, b-1, c, d, e]
links:
  core:
  - a-b-1
  - {a: , c: {ipv4: 10.0.0.1/30}, ospf: {cost: 5}}
  edge:
  - [c, d, e]
  - {group: g, members: [a-d]}
  - {interfaces: [{node: a}, e]}
  - e
"""
DOT = """strict graph "my net" { // a comment
  node [shape=box]; edge [label=4]
  p [label="Köln", pos="1,2!"]
  p:east -- q -- "r s" [color=red]
  subgraph cluster_a { edge [label="2.5"]; q -- {t u} }
  t -- u [style=invis]
  u -- p
}"""
MAP = "1 @Al,+X + bb (2) &1 -> <2> <3> {-9} =a.net r0\n2 @? (1) -> <1> =b.net! r1\n-9 =10.0.0.1 r1"


@pytest.mark.parametrize(
    ("name", "text", "links"),
    [
        ("lab.clab.yml", CONTAINERLAB, "p-q-r 1, p-s 1"),
        ("topology.yml", NETLAB, "a-b-1 1, a-c 1, a-d 1, a-e 1, c-d-e 1"),
        ("topology.yml:cost=ospf.cost", NETLAB, "a-b-1 1, a-c 5, a-d 1, a-e 1, c-d-e 1"),
        ("n.dot", "graph g {\n p -- q [weight=4];\n q -- r [weight=2];\n}", "p-q 4, q-r 2"),
        ("n.gv", DOT, "Köln-q 4, Köln-u 4, q-r s 4, q-t 2.5, q-u 2.5"),
        ("n.net:format=dot", 'digraph { a -> b [label="eth0"]; b -> a }', "a-b 1"),
        ("weights.intra:cost=hops", ROCKETFUEL, "Al,+X1-Br,+Y2 1, Br,+Y2-Co3 1"),
        ("1.cch", MAP, "1-2 1, 1-3 1"),
    ],
    ids=lambda value: value[:16],
)
def test_other_programs_files(spelt, name, text, links):
    assert spelt(name, text) == links


def test_a_containerlab_file_can_be_drawn(cli, tmp_path):
    (tmp_path / "lab.clab.yml").write_text(CONTAINERLAB)
    done = cli("draw", "lab.clab.yml")
    assert "read as containerlab's nodes and links: 4 routers, 2 links" in done.stderr
    assert "do not join two nodes: line 9, line 10" in done.stderr


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("n.txt", "0 4 9\n5 0 2\n9 2 0", ":1: 0--1 costs 4 one way and 5 the other"),
        ("n.csv", ",p,q,r\np,0,4,1\nq,4,0,2x\nr,1,2,0", ":3: '2x' is not a number"),
        ("n.csv", ",p,q,r\np,0,4,1\nq,4,?!,2\nr,1,2,0", ":1: is no cost matrix"),
        ("n.csv", "P,Q,4,R,9\nQ,P,4x,R,2\nR,P,9,Q,2", ":2: '4x' is not a number"),
        ("n.txt:format=matrix", "a b 1", ":1: is no cost matrix"),
        ("n.txt:format=adjacency", "a b 1\nb a", ":2: expected a router, then pairs"),
        ("n.txt:format=counts", "a b", ":1: expected two whole numbers"),
        ("n.txt:format=matrx", "a b", "did you mean 'matrix'"),
        ("n.gml:no_link=9", "", "is for a cost matrix"),
        ("n.txt", NATIVE.partition("  L1")[0], ":10: LINKS is never closed"),
        ("n.txt", NATIVE.replace("L1 ( P Q ) 4", "L1 ( P R ) 4"), ":11: a link ends at 'R'"),
        ("n.intra", "a b 1\na b", ":2: expected two routers and a weight"),
        ("n.dot", "graph {\n a -- b\n a -- [\n}", ":3: not DOT"),
        ("n.dot", "graph " + "{" * 99, "nested more than"),
        ("n.yml", CONTAINERLAB.replace("s:eth1", "t:eth1"), ":5: unknown node 't'"),
        ("n.yml", NETLAB.replace("a-d", "a-f"), ":9: unknown node 'f'"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_file_is_refused_with_line_and_cause(load, name, text, message):
    with pytest.raises(InputError, match=message):
        load(name, text)
