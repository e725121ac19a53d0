"""A private Open vSwitch, whose files live and end with the sandbox."""

import ctypes
import os
import subprocess
from contextlib import suppress
from pathlib import Path

from dvlab.common.errors import MachineError
from dvlab.supervisor.emulation.sandbox.system import SCRATCH, close_together, run

_LOG = Path(SCRATCH, "ovs-vswitchd.log")
_SETTINGS = (
    # By default it starts two threads for each core, which only the kernel datapath needs.
    "other_config:n-handler-threads=1",
    "other_config:n-revalidator-threads=1",
    # A cached flow would outlast the barrier after its rule has changed, and pass a held packet.
    "other_config:flow-limit=0",
)
_WARNINGS_BUT_OF_THAT_LIMIT = "-vsyslog:off", "-vconsole:warn", "-vofproto_dpif_upcall:console:err"
_PIDFD_GETFD = 438  # the system call's number on every architecture


def start_database() -> str:
    """Returns the version."""
    os.environ.update(dict.fromkeys(("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"), SCRATCH))
    os.environ["OVS_SYSCONFDIR"] = SCRATCH
    run("ovsdb-tool", "create")
    run("ovsdb-server", f"--remote=punix:{SCRATCH}/db.sock", "--detach", "-vsyslog:off")
    run("ovs-vsctl", "--no-wait", "init", "--", "set", "Open_vSwitch", ".", *_SETTINGS)
    return run("ovs-vsctl", "--version").splitlines()[0].split()[-1]


def start_switch() -> subprocess.Popen[bytes]:
    """Best once the interfaces exist: it reads the kernel's tables anew for each that comes."""
    with _LOG.open("w") as log:
        command = ["ovs-vswitchd", *_WARNINGS_BUT_OF_THAT_LIMIT]
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)


def stop_switch(process: subprocess.Popen[bytes]) -> None:
    """It would close its ports' sockets one by one, for seconds. So take them over first."""
    copies = []
    with suppress(OSError):  # a kernel may not allow it, which only costs that time
        handle, call = os.pidfd_open(process.pid), ctypes.CDLL(None).syscall
        for entry in Path(f"/proc/{process.pid}/fd").iterdir():
            copies.append(call(_PIDFD_GETFD, handle, int(entry.name), 0))
    process.kill()
    process.wait()
    close_together(copy for copy in copies if copy >= 0)


def failure(what: str) -> MachineError:
    last_words = _LOG.read_text(errors="replace").splitlines()[-3:]
    return MachineError("\n  ".join([f"Open vSwitch {what}", *last_words]))
