"""The Mininet network: a host for each router, its interfaces, and the switch."""

import ctypes
import fcntl
import socket
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from ipaddress import ip_address
from pathlib import Path
from typing import Any

from mininet.link import Link
from mininet.net import Mininet
from mininet.node import Host, OVSSwitch, RemoteController

from dvlab.common.errors import MachineError
from dvlab.routers.process.control import Interface
from dvlab.routers.wire.addresses import link_local, mac_address
from dvlab.supervisor.emulation.network.wiring import Wiring
from dvlab.supervisor.emulation.sandbox.system import inside_network, ip, run

STUB = "stub"
_MTU = 9000
_BUILDERS = 4
# These belong to a network namespace, so the machine's own stay as they are.
_NO_IPV6 = {"ipv6/conf/default/disable_ipv6": 1}
_IPV6 = {"addr_gen_mode": 1, "router_solicitations": 0, "disable_ipv6": 0}  # nothing automatic
_ROUTER_SETTINGS = {
    "ipv4/ip_forward": 1,
    "ipv4/icmp_ratelimit": 0,
    "ipv4/icmp_ratemask": 0,
    "ipv4/fib_multipath_hash_policy": 1,
    **{
        f"ipv4/conf/{devices}/{name}": value
        for devices in ("all", "default")
        for name, value in [
            ("rp_filter", 0),
            ("accept_local", 1),  # a packet in a loop comes back to its sender, and goes on
            ("send_redirects", 0),
            ("ignore_routes_with_linkdown", 1),
        ]
    },
}
_SIOCETHTOOL, _SET_TX_CHECKSUM = 0x8946, 0x17
_SIOCGIFFLAGS, _IFF_RUNNING = 0x8913, 0x40


class _ReadyMadeLink(Link):  # type: ignore[misc]
    """Mininet would run three programs for each link; here one makes them all."""

    @classmethod
    def makeIntfPair(cls, *_: Any, **__: Any) -> None:  # noqa: N802
        pass


class _HostWithoutShell(Host):  # type: ignore[misc]
    """Mininet's shell costs four programs and a terminal, and only its command line needs it."""

    def startShell(self, *_: Any) -> None:  # noqa: N802
        command = ["mnexec", "-cdnp", "sleep", "infinity"]
        self.shell = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
        assert self.shell.stdout
        with self.shell.stdout as said:
            if not said.readline():  # its number, once it has its namespace
                raise MachineError(f"Mininet cannot make a host for {self.name}")
        self.pid = self.shell.pid


class _Supervisor(RemoteController):  # type: ignore[misc]
    def checkListening(self) -> None:  # noqa: N802
        """Mininet's check needs telnet."""


class MininetNetwork:
    def __init__(self, wiring: Wiring, with_shells: bool) -> None:
        self.wiring = wiring
        Mininet.inited = True  # its own set-up would write the machine's sysctls
        self.mininet = Mininet(controller=None, link=_ReadyMadeLink, build=False)
        self.mininet.built = True
        routers = wiring.topology.routers
        _set_sysctls(_NO_IPV6)
        new_host = partial(_new_host, Host if with_shells else _HostWithoutShell)
        Host.checkSetup()
        with ThreadPoolExecutor(_BUILDERS) as builders:
            self.hosts: dict[str, Any] = dict(
                zip(routers, builders.map(new_host, routers), strict=True)
            )
            ip(*self._pairs())
            list(builders.map(self._configure, routers))
        for name, host in self.hosts.items():
            self.mininet.addHost(name, cls=lambda *_, host=host, **__: host)
        for link in wiring.topology.links:
            if link.name not in wiring.switched:
                a, b = wiring.on(link.name)
                self._register(a, self.hosts[b.router], intfName2=b.device)

    def _pairs(self) -> list[str]:
        def end(interface: Interface) -> str:
            return (
                f"name {interface.device} index {interface.number} mtu {_MTU} "
                f"address {mac_address(interface.address).hex(':')} "
                f"netns {self.hosts[interface.router].pid}"
            )

        wiring = self.wiring
        plain = (link for link in wiring.topology.links if link.name not in wiring.switched)
        pairs = [tuple(map(end, wiring.on(link.name))) for link in plain]
        # The kernel reports carrier up to a second late if both ends have the same index.
        spare = max(wiring.ports, default=0)
        pairs += [
            (f"name {_port_name(interface)} index {spare + number} mtu {_MTU} up", end(interface))
            for number, interface in wiring.ports.items()
        ]
        return [_veth_pair(*ends) for ends in pairs]

    def _configure(self, router: str) -> None:
        interfaces = self.wiring.at(router)
        commands = [
            _veth_pair(f"name {STUB} up", f"name {STUB}-end"),
            f"link set {STUB}-end up",
            "link set lo up",
            self._stub_command(router, "add"),
        ]
        commands += [command for each in interfaces for command in self._interface_commands(each)]
        with self.inside(router), socket.socket(type=socket.SOCK_DGRAM) as sock:
            for interface in interfaces:
                _compute_checksums(sock, interface.device)
                if self.wiring.wire_protocol.ip_version == 6:
                    _set_sysctls({f"ipv6/conf/{interface.device}/{k}": v for k, v in _IPV6.items()})
            ip(*commands)

    def _interface_commands(self, interface: Interface) -> list[str]:
        wire, device = self.wiring.wire_protocol, f"dev {interface.device}"
        length = self.wiring.addresses.subnets[interface.link].split("/")[1]
        # Where no route leads back to a link's subnet, its address must not be a packet's source.
        scope = "global" if wire.routes_links else "link"
        commands = [f"address add {interface.address}/{length} {device} scope {scope}"]
        commands.append(f"link set {device} up")
        # ARP keeps real time, and its table has one small limit for all namespaces.
        known = {peer: mac_address(peer) for peer in interface.peers.values()}
        if wire.ip_version == 6:
            commands.append(f"address add {link_local(interface.address)}/64 {device} nodad")
            known |= {link_local(peer): mac for peer, mac in known.items()}
        if wire.group:
            known[wire.group] = _multicast_mac(wire.group)
        return commands + [
            f"neighbour replace {address} lladdr {mac.hex(':')} {device} nud permanent"
            for address, mac in known.items()
        ]

    def _register(self, interface: Interface, other: Any, **options: Any) -> None:
        """Tell Mininet of a veth pair."""
        host = self.hosts[interface.router]
        link = self.mininet.addLink(
            host, other, intfName1=interface.device, addr1=None, addr2=None, up=None, **options
        )
        link.intf1.ip = interface.address

    def start_switch(self, controller_port: int) -> None:
        net = self.mininet
        free = (name for n in range(len(self.hosts) + 2) if (name := f"s{n}") not in self.hosts)
        settings = {"datapath": "user", "protocols": "OpenFlow13", "dpid": "1", "batch": True}
        switch = net.addSwitch(next(free), cls=OVSSwitch, **settings)
        controller = net.addController(next(free), _Supervisor, port=controller_port)
        for number, interface in self.wiring.ports.items():
            self._register(interface, switch, intfName2=_port_name(interface), port2=number)
        switch.start([controller])
        switch.vsctl("-- set bridge", switch, "other_config:controller-queue-size=512")
        words = " ".join(switch.commands).replace('\\"', '"').split()
        run("ovs-vsctl", *words)
        switch.batch = False

    def inside(self, router: str) -> Any:
        return inside_network(self.hosts[router].pid)

    def open_at_stub(self, router: str, kind: int, port: int) -> socket.socket:
        """A socket that never blocks, bound to the router's stub address."""
        with self.inside(router):
            sock = socket.socket(type=kind | socket.SOCK_NONBLOCK)
        sock.bind((self.wiring.addresses.stub_address(router), port))
        return sock

    def set_carriers(self, carriers: list[tuple[Interface, bool]]) -> None:
        ip(*(f"link set {_port_name(each)} {'up' if on else 'down'}" for each, on in carriers))

    def is_running(self, interface: Interface) -> bool:
        """Whether the kernel has noticed the carrier, before which it sends nothing."""
        with self.inside(interface.router), socket.socket(type=socket.SOCK_DGRAM) as sock:
            answer = fcntl.ioctl(sock, _SIOCGIFFLAGS, struct.pack("40s", interface.device.encode()))
        return bool(struct.unpack_from("16xH", answer)[0] & _IFF_RUNNING)

    def set_stub(self, router: str, is_up: bool) -> None:
        with self.inside(router):
            ip(self._stub_command(router, "replace") if is_up else f"address flush dev {STUB}")

    def _stub_command(self, router: str, verb: str) -> str:
        return f"address {verb} {self.wiring.addresses.stub_address(router)}/24 dev {STUB}"

    def forget_routes(self, router: str) -> None:
        with self.inside(router):
            ip("route flush scope global")  # all but the connected ones

    def prepare_for_daemon(self, router: str) -> None:
        # A daemon joins its groups on one socket, and by default the kernel allows it 20.
        with self.inside(router):
            _set_sysctls({"ipv4/igmp_max_memberships": 20 + 2 * len(self.wiring.at(router))})


def _new_host(kind: Any, name: str) -> Any:
    host = kind(name)
    with inside_network(host.pid):
        _set_sysctls(_NO_IPV6 | _ROUTER_SETTINGS)
    return host


def _veth_pair(first: str, second: str) -> str:
    queues = "numtxqueues 1 numrxqueues 1"  # or the kernel makes more, and waits to remove them
    return f"link add {first} {queues} type veth peer {second} {queues}"


def _multicast_mac(group: str) -> bytes:
    """RFC 1112, section 6.4, and RFC 2464, section 7."""
    address = ip_address(group)
    if address.version == 6:
        return b"\x33\x33" + address.packed[-4:]
    return (0x01005E000000 | int(address) & 0x7FFFFF).to_bytes(6)


def _port_name(interface: Interface) -> str:
    return f"port{interface.number}"


def _set_sysctls(settings: dict[str, int]) -> None:
    for name, value in settings.items():
        if (path := Path("/proc/sys/net", name)).exists():  # a kernel may lack IPv6 or multipath
            path.write_text(str(value))


def _compute_checksums(sock: socket.socket, device: str) -> None:
    """A veth leaves UDP checksums to hardware that is not there, unless told otherwise."""
    request = ctypes.create_string_buffer(struct.pack("II", _SET_TX_CHECKSUM, 0))
    fcntl.ioctl(
        sock, _SIOCETHTOOL, struct.pack("16sP16x", device.encode(), ctypes.addressof(request))
    )
