"""A private Open vSwitch, whose files live and end with the sandbox."""

import os
import subprocess
from pathlib import Path

from dvlab.common.errors import MachineError
from dvlab.supervisor.emulation.sandbox.system import SCRATCH, run

_LOG = Path(SCRATCH, "ovs-vswitchd.log")


def start_daemons() -> str:
    """Returns the version."""
    os.environ.update(dict.fromkeys(("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"), SCRATCH))
    os.environ["OVS_SYSCONFDIR"] = SCRATCH
    run("ovsdb-tool", "create")
    run("ovsdb-server", f"--remote=punix:{SCRATCH}/db.sock", "--detach", "-vsyslog:off")
    # By default it starts two threads for each core, which only the kernel datapath needs.
    threads = "other_config:n-handler-threads=1", "other_config:n-revalidator-threads=1"
    # A cached flow would outlast the barrier after its rule has changed, and pass a held packet.
    no_cache = "other_config:flow-limit=0"
    run("ovs-vsctl", "--no-wait", "init", "--", "set", "Open_vSwitch", ".", *threads, no_cache)
    with _LOG.open("w") as log:
        command = ["ovs-vswitchd", "-vsyslog:off", "-vconsole:warn"]
        command.append("-vofproto_dpif_upcall:console:err")  # it warns of that limit
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    return run("ovs-vsctl", "--version").splitlines()[0].split()[-1]


def failure(what: str) -> MachineError:
    last_words = _LOG.read_text(errors="replace").splitlines()[-3:]
    return MachineError("\n  ".join([f"Open vSwitch {what}", *last_words]))
