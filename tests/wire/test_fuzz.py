"""No bytes stop a decoder or a router: they give a packet, or a reason for dropping them."""

import struct
from contextlib import suppress
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dvlab.experiments.bundled import load_scenario
from dvlab.routers.host import Host, Surroundings
from dvlab.routers.linkview import LinkChange
from dvlab.routers.messages import Message, RipPacket
from dvlab.routers.wire import frames, rip
from dvlab.routers.wire.errors import MalformedError
from dvlab.supervisor.plan import Plan

PREFIXES = {"a": "10.0.1.0/24", "b": "10.0.2.0/24", "c": "10.0.3.0/24", "a--b": "172.16.0.0/30"}
CODEC = rip.RipCodec(PREFIXES)
WORDS = st.integers(0, 2**32 - 1)

NAMES = st.text(max_size=20)
VALUES = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | NAMES
FIELDS = st.lists(st.recursive(VALUES, lambda inner: st.lists(inner).map(tuple), max_leaves=8))
METRICS = st.none() | st.floats(allow_nan=False)
MESSAGES = st.builds(Message, NAMES, NAMES, METRICS, FIELDS.map(tuple))
DATA = st.builds(frames.Frame, st.just(frames.FrameType.DATA), *[WORDS] * 4, MESSAGES)

ENTRIES = st.builds(
    struct.Struct("!HHIIII").pack,
    st.sampled_from([2, 2, 2, 2, 0, 0xFFFF, 10]),
    st.integers(0, 0xFFFF),
    st.sampled_from([0, 0x0A000100, 0x0A000200, 0x0A000300, 0x0A090900, 0x7F000000]) | WORDS,
    st.sampled_from([0xFFFFFF00, 0xFFFFFF00, 0, 0xFFFFFFFF, 0xFF00FF00]),
    st.sampled_from([0, 0xAC100001, 0xAC100002]) | WORDS,
    st.integers(0, 17) | WORDS,
)
RIP = st.builds(
    lambda command, entries: bytes([command, 2, 0, 0]) + b"".join(entries),
    st.sampled_from([1, 2, 2]),
    st.lists(ENTRIES, min_size=1, max_size=26),
)


@st.composite
def damaged(draw, sound):
    data = draw(sound)
    start = draw(st.integers(0, len(data)))
    return data[:start] + draw(st.binary(max_size=6)) + data[start + draw(st.integers(0, 40)) :]


@given(DATA)
def test_a_frame_comes_back_as_it_went(frame):
    assert frames.decode(frames.encode(frame)) == frame


@settings(max_examples=150)
@given(st.binary() | damaged(DATA.map(frames.encode)))
def test_any_bytes_are_a_frame_or_malformed(data):
    with suppress(MalformedError):
        frame = frames.decode(data)
        assert frames.decode(frames.encode(frame))[:5] == frame[:5]


@pytest.mark.parametrize("fields", [b"[" * 5000, b'{"a":1}', b"7", b"[\xff]", b"9" * 5000])
def test_hostile_fields_are_malformed(fields):
    frame = frames.Frame(frames.FrameType.DATA, 1, 1, 1, 0, Message("update", "d", inf))
    with pytest.raises(MalformedError):
        frames.decode(frames.encode(frame) + fields)


def test_equal_fields_of_different_types_have_their_own_sizes():
    for value in (1, True, 1.0):
        message = Message("update", "d", 1, (value,))
        frame = frames.Frame(frames.FrameType.DATA, 1, 1, 1, 0, message)
        assert frames.RELIABLE.size(message) == len(frames.encode(frame))


@settings(max_examples=150)
@given(st.binary() | RIP | damaged(RIP), st.sampled_from([rip.PORT, 4000]))
def test_any_bytes_are_a_rip_packet_or_malformed(data, port):
    with suppress(MalformedError):
        packet, problems = CODEC.decode(data, port, {})
        assert len(data) == 4 + 20 * max(1, len(packet.entries) + len(problems))
        assert CODEC.decode(CODEC.encode(packet, {}), port, {}) == (packet, [])


class Silence:
    def __getattr__(self, name):
        return lambda *row: None


@pytest.mark.parametrize("protocol", ["rip", "rmti"])
@settings(max_examples=40)
@given(st.lists(st.tuples(st.sampled_from(["b", "c", "stranger"]), RIP, st.integers(0, 200))))
def test_no_datagrams_stop_a_router(protocol, arrivals):
    plan = Plan(load_scenario({"topology": {"links": [["a", "b"], ["a", "c"]]}}, protocol))
    codec = rip.RipCodec(PREFIXES | {"a--c": "172.16.0.4/30"})
    sent = []

    def transmit(target, packets):
        sent.extend(codec.encode(packet, {"b": "172.16.0.2"}) for packet in packets)

    around = Surroundings(transmit, Silence(), plan.recording, lambda: 0.5)
    host = Host(plan.protocol("a"), plan.setup("a"), around)
    host.start()
    for link in ("a", "a--b", "a--c"):
        host.link_changed(LinkChange("link-up", link, 1))
    for sender, data, pause in arrivals:
        with suppress(MalformedError):
            host.receive(sender, [codec.decode(data, rip.PORT, {"172.16.0.2": "b"})[0]])
        host.flush()
        host.now += pause
        host.wake()
    host.flush()
    sent.clear()
    host.receive("b", [RipPacket("request")])
    host.flush()
    assert sent
    assert host.routes["a"] == (1, ())
    assert all(1 <= metric < 16 or metric == inf for metric, _ in host.routes.values())
