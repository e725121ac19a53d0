"""The emulator's peer: plain Mininet and BIRD, from start to converged to gone.

Run it inside the sandbox, with a topology's name and `plain` or `switched`. It counts as converged
once every kernel has a route to every stub subnet, which is sooner than dvlab's `converge`.
"""

import sys
import time
from pathlib import Path
from typing import Any

from mininet.net import Mininet
from mininet.node import OVSSwitch

from dvlab.experiments.bundled import load_scenario
from dvlab.supervisor.emulation.sandbox.system import SCRATCH, run
from dvlab.supervisor.emulation.switch import openvswitch
from dvlab.topologies.addressing import Addresses, assign_addresses
from dvlab.topologies.model import Topology

_PATIENCE = 300
_BIRD = """\
router id {address};
protocol device {{ }}
protocol direct {{ ipv4; }}
protocol kernel {{ ipv4 {{ export where source = RTS_RIP; }}; }}
protocol rip {{
  ecmp no;
  ipv4 {{ import all; export all; }};
  interface "*eth*" {{ update time 3; }};  # with the usual 30 it waits out a period
}}
"""


def link_directly(net: Any, topology: Topology, addresses: Addresses) -> None:
    for link in topology.links:
        cable = net.addLink(*link.ends)
        for interface in cable.intf1, cable.intf2:
            set_address(interface, link.name, addresses)


def link_through_switch(net: Any, topology: Topology, addresses: Addresses) -> None:
    openvswitch.start_database()
    run("ovs-vsctl", "--no-wait", "remove", "Open_vSwitch", ".", "other_config", "flow-limit")
    switch = net.addSwitch("s0", cls=OVSSwitch, datapath="user", batch=True, dpid="1")
    flows = []
    for link in topology.links:
        ports = []
        for end in link.ends:
            cable = net.addLink(end, switch)
            set_address(cable.intf1, link.name, addresses)
            net[end].cmd(f"ethtool -K {cable.intf1} tx off")
            ports.append(switch.ports[cable.intf2])
        flows += [f"in_port={a},actions=output:{b}" for a, b in (ports, ports[::-1])]
    openvswitch.start_switch()
    net.built = True
    net.start()
    run("ovs-ofctl", "add-flows", "s0", "-", text="\n".join(flows))


def set_address(interface: Any, link: str, addresses: Addresses) -> None:
    length = addresses.subnets[link].split("/")[1]
    interface.setIP(f"{addresses.interfaces[interface.node.name][link]}/{length}")


def start_bird(host: Any, address: str) -> None:
    config = Path(SCRATCH, f"{host.name}.conf")
    config.write_text(_BIRD.format(address=address))
    host.cmd(f"ip link set lo up; ip address add {address}/24 dev lo")
    # The host's own mounts hide the scratch space.
    shared = f"/proc/1/root{config}"
    if complaint := host.cmd(f"bird -c {shared} -s {shared}.socket"):
        raise RuntimeError(complaint)


def knows_all_stubs(host: Any, count: int) -> bool:
    rows = Path(f"/proc/{host.pid}/net/route").read_text().splitlines()
    return sum(row.split()[1].endswith("0A") for row in rows) >= count - 1  # 10.x.x.x, reversed


def main() -> None:
    topology = load_scenario({"topology": sys.argv[1]}).topology
    addresses = assign_addresses(topology)
    Mininet.inited = True  # its own set-up would write the machine's sysctls
    net = Mininet(controller=None)
    for router in topology.routers:
        net.addHost(router, ip=None)
    {"plain": link_directly, "switched": link_through_switch}[sys.argv[2]](net, topology, addresses)
    for host in net.hosts:
        start_bird(host, addresses.stub_address(host.name))
    deadline = time.monotonic() + _PATIENCE
    for host in net.hosts:
        while not knows_all_stubs(host, len(net.hosts)):
            if time.monotonic() > deadline:
                raise RuntimeError(f"{host.name} did not converge")
            time.sleep(0.1)


if __name__ == "__main__":
    main()  # the sandbox ends with this process, and takes all else with it
