"""Whether this machine can emulate, and what would mend it. Importable on any system."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from dvlab.routers.daemons.daemon import Daemon
from dvlab.routers.daemons.installed import missing_program
from dvlab.routers.registry import DAEMONS, load_kind
from dvlab.supervisor.emulation.sandbox.system import sandboxed, search_path
from dvlab.supervisor.plan import Plan

# Debian's and Ubuntu's packages, with the programs that are needed from each.
_PACKAGES = {
    "util-linux": ("unshare", "nsenter"),
    "mount": ("mount",),
    "iproute2": ("ip",),
    "net-tools": ("ifconfig",),
    "mininet": ("mnexec",),
    "openvswitch-switch": ("ovs-vswitchd", "ovsdb-server", "ovsdb-tool", "ovs-vsctl"),
}
_MODULES = {"mininet": "mininet", "os_ken": "os-ken", "setuptools": "setuptools"}
_TUN = Path("/dev/net/tun")
_APPARMOR_BAN = Path("/proc/sys/kernel/apparmor_restrict_unprivileged_userns")
_LONGEST_TRIAL = 60


class Requirement(NamedTuple):
    subject: str
    problem: str = ""  # empty if all is well
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.problem}. To mend it: {self.remedy}"


def obstacle(plan: Plan | None = None) -> str | None:
    """Why this machine cannot emulate (that plan), with the command that mends it."""
    for requirement in requirements():
        if requirement.problem:
            return str(requirement)
    for kind in plan.daemons.values() if plan else ():
        if missing := missing_program(kind, search_path()):
            return str(Requirement(kind.package, *missing))
    return None


def requirements() -> Iterator[Requirement]:
    if sys.platform != "linux":
        yield Requirement("Linux", "Mininet needs Linux", "use a Linux VM, as `vagrant up` makes")
        return
    yield Requirement("Linux")
    packages = [_package(name, name, programs) for name, programs in _PACKAGES.items()]
    yield from packages
    for module, distribution in _MODULES.items():
        yield _module(f"Python package {distribution}", module, distribution)
    if not any(requirement.problem for requirement in packages):
        yield _sandbox()
    yield _tun()


def extras() -> Iterator[Requirement]:
    for name in DAEMONS:
        if issubclass(kind := load_kind(name), Daemon):
            missing = missing_program(kind, search_path()) or ()
            yield Requirement(f"{kind.package}, for {name}", *missing)
    yield _package("tshark, for reading captures", "tshark", ("tshark",))
    yield _module("Dask, for sweeps on a cluster", "distributed", "'dask[distributed]'")


def _package(subject: str, package: str, programs: tuple[str, ...]) -> Requirement:
    for program in programs:
        if not shutil.which(program, path=search_path()):
            return Requirement(subject, f"{program} is missing", f"sudo apt-get install {package}")
    return Requirement(subject)


def _module(subject: str, module: str, distribution: str) -> Requirement:
    if find_spec(module):
        return Requirement(subject)
    remedy = f"{sys.executable} -m pip install {distribution}"
    return Requirement(subject, f"Python cannot import {module}", remedy)


def _as_root() -> str:
    return f"run it as root: sudo {sys.executable} -m dvlab ..."


def _sandbox() -> Requirement:
    subject = "namespaces and veth pairs"
    trial = sandboxed(["ip", "link", "add", "name", "one", "type", "veth", "peer", "name", "two"])
    environment = os.environ | {"PATH": search_path()}
    try:
        done = subprocess.run(
            trial, env=environment, capture_output=True, text=True, timeout=_LONGEST_TRIAL
        )
    except subprocess.TimeoutExpired:
        return Requirement(subject, "making a namespace hangs", "look at `sudo dmesg`")
    if done.returncode == 0:
        return Requirement(subject)
    said = (done.stderr.strip().splitlines() or ["no reason given"])[0].rstrip(".")
    if "Unknown device type" in said:
        return Requirement(subject, "the kernel has no veth driver", "sudo modprobe veth")
    if os.geteuid() == 0:
        remedy = "in a container, start it with --privileged"
    elif _APPARMOR_BAN.exists() and _APPARMOR_BAN.read_text().strip() == "1":
        remedy = f"sudo sysctl kernel.{_APPARMOR_BAN.name}=0, or {_as_root()}"
    else:
        remedy = _as_root()
    return Requirement(subject, f"this user may not make namespaces ({said})", remedy)


def _tun() -> Requirement:
    try:
        os.close(os.open(_TUN, os.O_RDWR))
    except OSError as error:
        is_closed = isinstance(error, PermissionError) and os.geteuid() != 0
        remedy = f"sudo chmod 666 {_TUN}, or {_as_root()}" if is_closed else "sudo modprobe tun"
        return Requirement(str(_TUN), f"Open vSwitch cannot open {_TUN} ({error.strerror})", remedy)
    return Requirement(str(_TUN))
