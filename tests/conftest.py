import itertools
import os
import signal
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

import dvlab

# The tests start hundreds of interpreters, and each would compile all that it imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# A job in the background ignores Ctrl-C, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("emulation"):
        from dvlab.supervisor.emulation.sandbox.readiness import obstacle

        if reason := obstacle():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"cannot emulate: {reason}")


@pytest.fixture
def run(tmp_path):
    """`dvlab.run` into a fresh folder; by default simulated and without a report."""
    numbers = itertools.count(1)

    def run(scenario, **arguments):
        defaults = {"engine": "sim", "report": False, "out": tmp_path / f"run-{next(numbers)}"}
        return dvlab.run(scenario, **defaults | arguments)

    return run


@pytest.fixture
def cli(tmp_path):
    """The dvlab command, as a process in an empty folder."""

    def cli(*arguments, timeout=300, **options):
        command = [sys.executable, "-m", "dvlab", *map(str, arguments)]
        options = {"cwd": tmp_path, "capture_output": True, "text": True} | options
        done = subprocess.run(command, timeout=timeout, check=False, **options)
        assert "Traceback" not in (done.stderr or ""), done.stderr
        return done

    return cli
