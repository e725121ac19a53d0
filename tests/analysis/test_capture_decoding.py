"""Our decoders against scapy's dissection, and against malformed packets."""

import json
import struct
from ipaddress import IPv4Address, IPv4Network, IPv6Network
from math import inf, isnan

from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.contrib.ripng import RIPng, RIPngEntry
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether
from scapy.layers.rip import RIP, RIPAuth, RIPEntry

from dvlab.analysis.capture.layers import DVFrame, DVMessage
from dvlab.routers.messages import Message
from dvlab.routers.wire import frames, rip
from dvlab.routers.wire.frames import Frame, FrameType
from tests.analysis.packets import entry, ethernet, pcap, pcapng, response, udp

addresses = st.integers(0, 2**32 - 1).map(lambda number: str(IPv4Address(number)))
unicast = st.integers(1 << 24, (127 << 24) - 1) | st.integers(128 << 24, (224 << 24) - 1)
prefixes = st.builds(lambda a, n: IPv4Network((a, n), strict=False), unicast, st.integers(8, 32))
entries = st.builds(
    lambda net, metric, hop, tag: entry(
        metric, str(net.network_address), str(net.netmask), nextHop=hop, RouteTag=tag
    ),
    *(prefixes, st.integers(1, 16), addresses, st.integers(0, 65535)),
)


def capture_of(*packets):
    return pcap((time, ethernet() / packet) for time, packet in enumerate(packets))


def rows(analysis, *columns):
    return [tuple(row) for row in analysis.adverts.frame[list(columns)].to_numpy().tolist()]


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(addresses, st.lists(entries, min_size=1, max_size=25)), min_size=1, max_size=3
    )
)
def test_entries_agree_with_scapys_dissection(examined, packets):
    wire = [bytes(ethernet() / response(*some, source=source)) for source, some in packets]
    expected = []
    for packet in map(Ether, wire):
        layer = packet[RIP]
        while isinstance(layer := layer.payload, RIPEntry):
            prefix = str(IPv4Network((layer.addr, layer.mask)))
            expected.append((packet[IP].src, prefix, layer.metric, layer.nextHop, layer.RouteTag))
    analysis = examined(pcap(enumerate(wire)))
    assert rows(analysis, "sender", "destination", "metric", "next_hop", "tag") == expected
    heard = [rip.RipCodec({}).decode(frame[42:], rip.PORT, {})[0] for frame in wire]
    assert [(*e[:2], e[3]) for packet in heard for e in packet.entries] == [
        (prefix, metric, tag) for _, prefix, metric, _, tag in expected
    ]


def test_ripv1_masks_are_guessed_and_that_is_said(examined):
    guesses = ["0.0.0.0/0", "10.0.0.0/8", "10.1.0.0/16", "10.1.2.0/24", "10.1.2.3/32"]
    guesses += ["172.0.0.0/16", "192.168.0.0/24"]
    old = [entry(1, guess.split("/")[0], "0.0.0.0") for guess in guesses]
    analysis = examined(capture_of(response(*old, version=1)))
    assert rows(analysis, "destination") == [(guess,) for guess in guesses]
    assert "guessed" in analysis.notices()[0]


def test_authentication_is_never_taken_for_a_route(analysed):
    password = RIPAuth(AF=0xFFFF, authtype=2, password=b"top secret".ljust(16, b"\0"))
    header = struct.pack("!HHHBBI8x", 0xFFFF, 3, 44, 1, 64, 7)
    digest = b"\xff\xff\0\1" + bytes(16) + bytes(entry(9)) + bytes(28)  # part looks like a route
    result = analysed(capture_of(response(password, entry(1)), response(header, entry(2), digest)))
    assert [row["metric"] for row in result.adverts] == ["1", "2"]
    assert result.summary["skipped"] == {}
    assert not any(b"top secret" in path.read_bytes() for path in result.out.iterdir())


def test_malformed_rip_is_counted_by_reason(examined):
    stray = response(entry(2))
    stray[UDP].sport = 4000
    analysis = examined(
        capture_of(
            udp(b"\2"),
            udp(bytes(RIP(cmd=1, version=2) / entry(16))),
            stray,
            response(entry(3, AF=7), entry(4, mask="255.0.255.0"), entry(5), b"\0\2\0"),
        )
    )
    assert rows(analysis, "metric") == [(5,)]
    assert list(analysis.summary()["skipped"].values()) == [1] * 5


def test_a_capture_of_requests_alone_has_an_empty_table(analysed):
    result = analysed(capture_of(udp(bytes(RIP(cmd=1, version=2) / entry(16)))))
    assert (result.adverts, result.summary["messages"]) == ([], 1)


STARTS = {
    520: [b"\2\2\0\0", b"\2\1\0\0\0\2", b"\2\2\0\0\xff\xff", b""],
    5520: [b"DV\1\2", b"DV\1\2" + bytes(16)],
    6696: [b"\x2a\2\0\xff\x08"],
}
starts = st.sampled_from([(port, start) for port in STARTS for start in STARTS[port]])


@settings(max_examples=80)
@given(st.lists(st.tuples(starts, st.binary(max_size=70)), min_size=1, max_size=4))
def test_any_payload_is_decoded_or_skipped(examined, payloads):
    packets = [udp(start + rest, port=port) for (port, start), rest in payloads]
    analysis = examined(capture_of(*packets, response(entry(1))))
    assert ("10.9.9.0/24", 1) in rows(analysis, "destination", "metric")
    json.dumps(analysis.summary(), allow_nan=False)


@given(
    st.builds(
        Message,
        st.text(max_size=20),
        st.text(max_size=20),
        st.none() | st.floats(allow_nan=False),
        st.lists(st.integers() | st.text(max_size=5), max_size=3).map(tuple),
    )
)
def test_the_scapy_layer_reads_and_builds_the_routers_frames(message):
    data = frames.encode(Frame(FrameType.DATA, 1, 2, 3, 4, message))
    packet = IP(bytes(udp(data, port=frames.PORT)))
    header, body = packet[DVFrame], packet[DVMessage]
    assert (header.session, header.peer_session, header.sequence, header.acknowledged) == (
        1,
        2,
        3,
        4,
    )
    assert (body.kind.decode(), body.destination.decode()) == message[:2]
    assert (None if isnan(body.metric) else body.metric) == message.metric
    assert tuple(json.loads(body.fields_json or "[]")) == message.fields
    fields = {
        name: body.getfieldval(name) for name in ("metric", "kind", "destination", "fields_json")
    }
    built = DVFrame(session=1, peer_session=2, sequence=3, acknowledged=4) / DVMessage(**fields)
    assert bytes(built) == data


def test_only_the_reliable_layers_first_data_frames_count(analysed):
    def frame(kind, sequence, message=None, session=1, acknowledged=0, target="10.0.0.2"):
        data = frames.encode(Frame(kind, session, 2, sequence, acknowledged, message))
        return udp(data, port=frames.PORT, target=target)

    update, query = Message("update", "=d", 2.5), Message("query", 'a,"b"', inf, (1,))
    flood = Message("lsa", "d")
    packets = [
        *(frame(kind, 1) for kind in (FrameType.HELLO, FrameType.ACK, FrameType.SKIP)),
        frame(FrameType.DATA, 1, update),
        frame(FrameType.DATA, 1, update, acknowledged=5),  # a retransmission
        frame(FrameType.DATA, 1, query, target="10.0.0.3"),
        frame(FrameType.DATA, 1, flood, session=9),
    ]
    result = analysed(pcapng(enumerate(ethernet() / packet for packet in packets)))
    assert [(row["kind"], row["destination"], row["metric"]) for row in result.adverts] == [
        ("update", "'=d", "2.5"),
        ("query", 'a,"b"', "inf"),
        ("lsa", "d", ""),
    ]
    assert result.summary["messages"] == 3
    assert result.summary["bytes"] == sum(map(frames.size, (update, query, flood)))


def test_babel_and_ospf_count_without_their_hellos(examined):
    def babel(*tlvs):
        body = b"".join(bytes([kind, len(value)]) + value for kind, value in tlvs)
        payload = struct.pack("!BBH", 42, 2, len(body)) + body
        return IPv6(src="fe80::1", dst="ff02::1:6") / UDP(sport=6696, dport=6696) / payload

    def update(flags, omitted, metric, prefix):
        return 8, struct.pack("!BBBBHHH", 1, flags, 24, omitted, 400, 1, metric) + bytes(prefix)

    hello, next_hop = (4, bytes(6)), (7, bytes([1, 0, 172, 16, 0, 1]))
    routes = babel(hello, next_hop, update(0x80, 0, 96, [10, 0, 5]), update(0, 2, 65535, [6]))
    ospf = [IP(src="10.0.0.1", proto=89) / (bytes([2, kind]) + bytes(30)) for kind in range(1, 6)]
    analysis = examined(capture_of(babel(hello), routes, *ospf))
    assert analysis.adverts.messages == {"Babel": 1, "OSPF": 3}
    assert analysis.adverts.payload_bytes == len(routes[UDP].payload) + 3 * 32
    assert rows(analysis, "sender", "destination", "metric", "reachable") == [
        ("172.16.0.1", "10.0.5.0/24", 96, True),
        ("172.16.0.1", "10.0.6.0/24", 65535, False),
    ]


@settings(max_examples=20)
@given(
    st.lists(st.tuples(st.integers(0, 2**124), st.integers(4, 128), st.integers(1, 16)), min_size=1)
)
def test_ripng_agrees_with_scapy(examined, routes):
    payload = RIPng(cmd=2) / RIPngEntry(prefix_or_nh="fe80::7", metric=255)
    expected = []
    for tag, (bits, length, metric) in enumerate(routes):
        net = IPv6Network((2 << 124 | bits, length), strict=False)
        address = str(net.network_address)
        payload /= RIPngEntry(prefix_or_nh=address, routetag=tag, prefixlen=length, metric=metric)
        expected.append((str(net), metric, "fe80::7", tag))
    packet = IPv6(src="fe80::1", dst="ff02::9") / UDP(sport=521, dport=521) / payload
    analysis = examined(capture_of(packet))
    assert rows(analysis, "destination", "metric", "next_hop", "tag") == expected


def test_both_versions_of_rip_are_read_side_by_side(examined):
    request = udp(bytes(RIP(cmd=1, version=1) / RIPEntry(AF=0, metric=16)))
    old = response(entry(1, "10.70.178.0", "0.0.0.0"), version=1)
    analysis = examined(capture_of(request, old, response(entry(2, "10.70.0.0", "255.255.128.0"))))
    assert analysis.adverts.messages == {"RIPv1": 2, "RIPv2": 1}
    assert rows(analysis, "version", "destination") == [(1, "10.70.178.0/24"), (2, "10.70.0.0/17")]
