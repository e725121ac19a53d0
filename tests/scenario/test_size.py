"""A run that cannot fit is refused before it begins."""

import pytest

from dvlab.common.errors import MachineError
from dvlab.experiments.bundled import load_scenario
from dvlab.supervisor import size
from dvlab.supervisor.plan import Plan

LARGE = {"topology": "random:2000", "protocol": "dual"}


@pytest.fixture(autouse=True)
def one_gigabyte(monkeypatch):
    monkeypatch.setattr(size, "memory_limit", lambda: 10**9)


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({}, "Set `watch`"),
        ({"watch": "r1", "route_all": True}, "Leave out `route_all`"),
        ({"watch": "r1", "protocol": "rip"}, "even with `watch`"),
        ({"watch": "r1", "protocol": "linkstate"}, "even with `watch`"),
    ],
)
def test_what_cannot_fit_is_refused_with_advice_and_no_folder(run, tmp_path, keys, advice):
    with pytest.raises(MachineError, match=rf"2,000 routers .* there are 1\.0 GB\. .*{advice}"):
        run(LARGE | keys)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("keys", [{"watch": "r1"}, {"topology": "ring:2000", "protocol": "rip"}])
def test_one_destination_fits_and_so_do_tables_that_end_after_15_hops(keys):
    plan = Plan(load_scenario(LARGE | keys))
    size.check_size(plan, "sim")
    with pytest.raises(MachineError, match="--engine sim"):
        size.check_size(plan, "mininet")
