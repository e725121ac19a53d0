"""Packet sockets that see what passes a namespace's devices."""

import ctypes
import socket
import struct
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

from dvlab.routers.process.sockets import enlarge_buffer

_ALL_PROTOCOLS, _SO_ATTACH_FILTER = 3, 26
_SOL_PACKET, _PACKET_STATISTICS = 263, 6
_CLOSERS = 64


def open_tap(instructions: Sequence[tuple[int, int, int, int]]) -> socket.socket:
    """A tap in the current namespace, behind a classic BPF filter."""
    sock = socket.socket(
        socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, socket.htons(_ALL_PROTOCOLS)
    )
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *i) for i in instructions))
    program = struct.pack("HP", len(instructions), ctypes.addressof(code))
    sock.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, program)
    enlarge_buffer(sock)
    return sock


def close_taps(taps: Iterable[socket.socket]) -> int:
    """Returns how many packets they missed."""
    taps = list(taps)
    counts = (tap.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8) for tap in taps)
    missed = sum(struct.unpack("4xI", count)[0] for count in counts)
    with ThreadPoolExecutor(_CLOSERS) as closers:  # the kernel idles some 20 ms for each
        closers.map(socket.socket.close, taps)
    return int(missed)
