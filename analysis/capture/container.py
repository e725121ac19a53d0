"""The packets of a pcap or pcapng file, gzipped or not, from scapy's raw readers.

Scapy takes any damage for the end of the file, and reads whatever size a header claims. The
stream below it here keeps the limits, and tells a clean end from a damaged one.
"""

import gzip
import logging
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedReader
from pathlib import Path
from typing import Any, NamedTuple

from scapy.error import Scapy_Exception
from scapy.utils import RawPcapNgReader, RawPcapReader

from dvlab.common.errors import located

MOST_BYTES = 4 * 2**30  # unpacked
MOST_PACKETS = 20_000_000
MOST_COMPRESSION = 400  # to one; captures of nothing but periodic updates reach about 100
_LARGEST_RECORD = 16 * 2**20
_BYTES_BETWEEN_CHECKS = 4 * 2**20
_LONGEST_NAME = 1000
_PCAPNG = b"\x0a\x0d\x0d\x0a"
_GZIP = b"\x1f\x8b"
_PACKET_AND_INTERFACE_BLOCKS = (1, 2, 3, 6)
_IF_NAME, _IF_TSOFFSET = 2, 14


class CaptureInterface(NamedTuple):
    """Where packets were captured. A pcap file has one, without a name."""

    name: str = ""
    number: int = 0  # among those of the same name in its section of the file


class RawPacket(NamedTuple):
    time: float  # seconds since 1970
    interface: CaptureInterface
    link_type: int
    data: bytes


class Capture:
    """Iterate over it once. Afterwards its attributes say what was met on the way."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.packets = 0
        self.start = self.end = 0.0  # the times of the earliest packet and of the latest
        self.is_cut_off = False
        self.skipped: Counter[str] = Counter()  # by reason; the decoders add to it
        self.skipped_protocols: Counter[str] = Counter()  # sound packets that hold no message

    def __iter__(self) -> Iterator[RawPacket]:
        with _open(self.path) as stream:
            for packet in self._read(stream):
                if not self.packets or packet.time < self.start:
                    self.start = packet.time
                if not self.packets or packet.time > self.end:
                    self.end = packet.time
                self.packets += 1
                if self.packets > MOST_PACKETS:
                    raise too_large(self.path, f"{MOST_PACKETS:,} packets")
                yield packet

    def _read(self, stream: "_Stream") -> Iterator[RawPacket]:
        is_pcapng = stream.peek(4) == _PCAPNG
        kind: Any = _PcapNgReader if is_pcapng else RawPcapReader
        try:
            reader = kind(stream)
        except Scapy_Exception:
            cause = "is not a pcap or pcapng capture" if stream.position else "is empty"
            raise located(str(self.path), None, cause) from None
        stream.mark()
        try:
            yield from self._pcapng(reader) if is_pcapng else _pcap(reader, stream)
        except (Scapy_Exception, struct.error, IndexError):
            stream.is_damaged = True
        self.is_cut_off = stream.is_damaged or stream.position > stream.marked

    def _pcapng(self, reader: Any) -> Iterator[RawPacket]:
        for data, about in reader:
            if about.tshigh is None:
                self.skipped["packet without a time"] += 1
                continue
            interface, link_type, offset = about.linktype
            time = offset + (about.tshigh << 32 | about.tslow) / about.tsresol
            yield RawPacket(time, interface, link_type, data)


def _pcap(reader: Any, stream: "_Stream") -> Iterator[RawPacket]:
    per_second = 1e9 if reader.nano else 1e6
    interface = CaptureInterface()
    link_type = reader.linktype & 0xFFFF  # the upper bits describe checksums
    for data, about in reader:
        # Records have no marker, so only their values tell them from damage. Zeros, as a crash
        # leaves them, and the header of a second file both read as an empty packet.
        is_sound = 0 < max(about.caplen, about.wirelen) <= _LARGEST_RECORD
        if stream.has_ended or not is_sound or about.usec > per_second:
            return
        stream.mark()
        yield RawPacket(about.sec + about.usec / per_second, interface, link_type, data)


def too_large(path: Path, limit: str) -> Exception:
    advice = (
        "keep the routing packets only: tshark -r FILE -Y rip -w SMALLER, or split it (editcap)"
    )
    return located(str(path), None, f"holds more than the limit of {limit}; {advice}")


class _Stream:
    def __init__(self, path: Path, file: BufferedReader) -> None:
        self.position = self.marked = 0
        self.has_ended = self.is_damaged = False
        self._path, self._file = path, file
        self._is_packed = file.peek(2).startswith(_GZIP)
        self._source = gzip.GzipFile(fileobj=file) if self._is_packed else file
        self._next_check = _BYTES_BETWEEN_CHECKS

    def mark(self) -> None:
        """Everything up to here was whole records."""
        self.marked = self.position

    def peek(self, size: int) -> bytes:
        try:
            start = self._source.peek(size)[:size]
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise located(str(self._path), None, "is a damaged gzip file") from None
        if start.startswith(_GZIP):
            raise located(str(self._path), None, "is gzipped twice; unpack it once")
        return start

    def read(self, size: int) -> bytes:
        try:
            data = self._source.read(size) if size <= _LARGEST_RECORD else b""
        except (EOFError, gzip.BadGzipFile, zlib.error):
            data, self.is_damaged = b"", True
        if len(data) < size:
            self.has_ended = True
        self.position += len(data)
        if self.position > self._next_check:
            self._check_limits()
        return data

    def _check_limits(self) -> None:
        self._next_check = self.position + _BYTES_BETWEEN_CHECKS
        if self.position > MOST_BYTES:
            raise too_large(self._path, f"{MOST_BYTES // 2**30} GiB")
        can_compare = self._is_packed and self._file.seekable()
        if can_compare and self.position > MOST_COMPRESSION * self._file.tell():
            cause = f"unpacks to more than {MOST_COMPRESSION} times its size, which is the limit"
            raise located(str(self._path), None, f"{cause}; if it is a capture, gunzip it first")


@contextmanager
def _open(path: Path) -> Iterator[_Stream]:
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise located(str(path), None, f"cannot be read: {error.strerror}") from None
        if path.stat().st_size > MOST_BYTES:
            raise too_large(path, f"{MOST_BYTES // 2**30} GiB")
        log = logging.getLogger("scapy.runtime")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.ERROR)  # damage is reported once, by the caller
        yield _Stream(path, file)


class _PcapNgReader(RawPcapNgReader):
    def _read_block(self, size: int = 0xFFFF) -> Any:
        stream: Any = self.f
        stream.mark()
        return super()._read_block(size)

    def _read_block_shb(self) -> None:
        self.interfaces.clear()  # each section numbers its interfaces from 0
        self._namesakes: Counter[str] = Counter()
        self.blocktypes = {kind: self.blocktypes[kind] for kind in _PACKET_AND_INTERFACE_BLOCKS}
        super()._read_block_shb()

    def _read_block_idb(self, block: bytes, size: int) -> None:
        """Scapy gives packets their interface's link type, so all else of it goes in that place."""
        super()._read_block_idb(block, size)
        options: Any = self._read_options(block[8:])
        name = options.get(_IF_NAME, b"")[:_LONGEST_NAME].rstrip(b"\0").decode(errors="replace")
        (offset,) = struct.unpack(self.endian + "q", options.get(_IF_TSOFFSET, bytes(8)))
        link_type, *rest = self.interfaces[-1]
        described: Any = (CaptureInterface(name, self._namesakes[name]), link_type, offset), *rest
        self.interfaces[-1] = described
        self._namesakes[name] += 1
