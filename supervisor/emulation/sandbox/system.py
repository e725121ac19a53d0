"""The system's programs and namespaces, as the sandbox uses them."""

import os
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from dvlab.common.errors import MachineError

# A fresh sysfs has nothing at this mount point, so a tmpfs there hides no file of the user's.
SCRATCH = "/sys/fs/cgroup"
_PREPARE = f"mount -t sysfs sysfs /sys && mount -t tmpfs scratch {SCRATCH} && ip link set lo up"
_NETWORK_NAMESPACE = 0x40000000
_LONGEST_COMMAND = 120
_CLOSERS = 128


def search_path() -> str:
    """PATH, with the folders of system programs that a normal user's lacks."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/local/sbin:/usr/sbin:/sbin"])


def sandboxed(command: Sequence[str]) -> list[str]:
    """The command as the first process of new namespaces, which end when it does."""
    as_root = [] if os.geteuid() == 0 else ["--user", "--map-root-user"]
    namespaces = ["--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
    return ["unshare", *as_root, *namespaces, "sh", "-c", f'{_PREPARE} && exec "$@"', "-", *command]


def run(*command: str, text: str = "") -> str:
    """Run a program to its end, with `text` as input. Its failure never goes unseen."""
    try:
        done = subprocess.run(
            command, input=text, capture_output=True, text=True, timeout=_LONGEST_COMMAND
        )
    except subprocess.TimeoutExpired:
        raise MachineError(f"{command[0]} did not end within {_LONGEST_COMMAND} s") from None
    if done.returncode:
        raise MachineError(f"{command[0]} failed: {done.stderr.strip() or done.returncode}")
    return done.stdout


def ip(*commands: str) -> None:
    run("ip", "-batch", "-", text="\n".join(commands) + "\n")


def close_together(descriptors: Iterable[int]) -> None:
    """The kernel idles some 20 ms whenever a packet socket closes, so let many do it at once."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(_CLOSERS) as closers:
        closers.map(os.close, descriptors)


def enter_network(pid: int | str) -> None:
    """Move this thread into the network namespace of a process."""
    import ctypes

    descriptor = os.open(f"/proc/{pid}/ns/net", os.O_RDONLY)
    try:
        if ctypes.CDLL(None, use_errno=True).setns(descriptor, _NETWORK_NAMESPACE):
            raise MachineError(f"cannot enter a namespace: {os.strerror(ctypes.get_errno())}")
    finally:
        os.close(descriptor)


@contextmanager
def inside_network(pid: int) -> Iterator[None]:
    """Sockets, programs and /proc/sys/net belong to that process's network meanwhile."""
    enter_network(pid)
    try:
        yield
    finally:
        enter_network(1)
