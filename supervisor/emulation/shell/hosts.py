"""Making Mininet's hosts comfortable to type in."""

import re
from pathlib import Path
from typing import Any

from mininet.link import Intf

from dvlab.supervisor.emulation.network.hosts import STUB, MininetNetwork
from dvlab.supervisor.emulation.sandbox.system import SCRATCH


def prepare_hosts(network: MininetNetwork) -> None:
    """A router's name stands for its stub address, and traceroute prints routers' names."""
    addresses = network.wiring.addresses
    lines = ["127.0.0.1 localhost"]
    for router in network.hosts:
        owned = [addresses.stub_address(router), *addresses.interfaces[router].values()]
        lines += [f"{address} {re.sub(r'[^A-Za-z0-9]+', '-', router)}" for address in owned]
    hosts_file = Path(SCRATCH, "hosts")
    hosts_file.write_text("\n".join(lines) + "\n")
    for router, host in network.hosts.items():
        # Mininet takes the interface with the lowest port for a host's address.
        stub = Intf(STUB, node=host, port=-1, moveIntfFn=_stay, up=None)
        stub.ip = addresses.stub_address(router)
        # Each host has mounts of its own, which hide the sandbox's scratch space.
        failure = host.cmd(
            f"mount -t tmpfs scratch {SCRATCH} && cp /proc/1/root{hosts_file} {hosts_file} "
            f"&& mount --bind {hosts_file} /etc/hosts"
        )
        if failure:
            print(f"note: programs on {router} will print addresses, not names: {failure.strip()}")
        # In a user namespace, tcpdump cannot change to its own user.
        host.cmd('tcpdump() { command tcpdump -Z root "$@"; }')


def _stay(*_: Any) -> None:
    """The stub is in its host's namespace already."""
