import pytest

import dvlab
from dvlab.common.document import to_yaml

FAIL_DA = {"fail": ["d", "a"]}
FILE = """
from math import isinf

def always_routed(net):
    lost = [name for name, route in net.routes.items() if isinf(route.metric)]
    assert not lost or not _has_failed(net), f"{lost[0]} has no route"

def short_queues(net):
    return all(len(queue) < 9 for queue in net.in_flight.values())

def _has_failed(net):
    return ("a", "d") not in net.links
"""


def test_a_file_of_properties_gives_a_counterexample_like_any_other(cli, network, tmp_path):
    (tmp_path / "mine.py").write_text(FILE)
    (tmp_path / "net.yaml").write_text(to_yaml(network("da db ab", FAIL_DA, protocol="dual")))
    done = cli("explore", "net.yaml", "--check", "loop-free,mine.py", "--out", "out")
    assert done.returncode == 1
    assert "holds\nalways_routed   violated\nshort_queues    holds\n" in done.stdout
    assert "always_routed fails: a has no route" in done.stdout
    assert "always_routed fails" in (tmp_path / "out" / "report.html").read_text()
    assert cli("run", "out/counterexample.yaml", "--engine", "sim", "--no-report").returncode == 0


def test_a_function_sees_every_state_of_the_routers(network, variant):
    def a_never_hears_two(net):
        return net.routers["a"].heard.get("b") != 2

    def quiet_means_noticed(net):
        return not (net.quiet and any(net.unnoticed.values()))

    scenario = network("da db ab", {"fail": ["d", "b"]}, protocol=variant("pass"))
    result = dvlab.explore(scenario, check=[a_never_hears_two, quiet_means_noticed])
    assert list(result.properties.values()) == ["violated", "holds"]
    assert result.violations[0].story[-1] == "a gets b's update (2)."  # which changes no route
    assert result.violations[0].replayed


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("def p(net):\n    return net.routes['x']", r"mine.py:2: KeyError"),
        ("def p(net):\n    return 'a loops'", "must return True or False"),
        ("def p(net:", "mine.py:1: SyntaxError"),
        ("x = 1", "defines no function"),
    ],
)
def test_a_mistake_in_a_property_is_named(text, complaint, network, tmp_path):
    (path := tmp_path / "mine.py").write_text(text)
    with pytest.raises(dvlab.DvlabError, match=complaint):
        dvlab.explore(network("da"), protocol="dbf", check=[path])
