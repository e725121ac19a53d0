from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from dvlab.supervisor.emulation.network.packets import (
    source_port_and_payload,
    with_payload,
)

HEADERS = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02") / IP(
    src="10.0.0.1", dst="10.0.0.2"
)


@given(st.binary(max_size=60), st.binary(max_size=60))
def test_a_new_payload_gets_the_lengths_and_checksums_that_scapy_gives_it(old, new):
    datagram = HEADERS / UDP(sport=5520, dport=5520)
    changed = with_payload(bytes(datagram / old), new)
    assert changed == bytes(datagram / new)
    assert source_port_and_payload(changed + b"padding") == (5520, new)
