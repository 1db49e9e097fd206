"""Bearer traffic captured from real equipment comes out as it went in."""

import struct

import pytest

from harness import FAMILY_PAIRS, Lab

LINK_HEADER_SIZES = {1: 14, 113: 16}  # Ethernet, Linux cooked
UDP, IPV6_FRAGMENT = 17, 44
WINDOW = 64


@pytest.fixture(scope="module", params=["af_xdp", "af_packet"])
def shared_lab(request):
    with Lab(driver=request.param) as lab:
        yield lab.start()


@pytest.fixture(scope="module")
def captures(corpus, layers):
    return {path.name: list(udp_payloads(layers.RawPcapReader(str(path))))
            for path in sorted((corpus / "media").glob("*.pcap"))}


def udp_payloads(reader):
    datagram = b""
    for frame, _ in reader:
        packet = frame[LINK_HEADER_SIZES[reader.linktype]:]
        if packet[0] >> 4 == 4:
            protocol, rest = packet[9], packet[(packet[0] & 15) * 4:]
        else:
            protocol, rest = packet[6], packet[40:]
        if protocol == IPV6_FRAGMENT:
            protocol, rest = rest[0], rest[8:]
        assert protocol == UDP
        # The captures hold fragments in order.
        datagram += rest
        (length,) = struct.unpack_from("!H", datagram, 4)
        if len(datagram) >= length:
            yield datagram[8:length]
            datagram = b""
    reader.close()


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_payloads_come_out_unchanged_and_in_order(lab, captures, families):
    assert captures and all(captures.values())
    call = lab.call(families)
    for name, payloads in captures.items():
        for start in range(0, len(payloads), WINDOW):
            window = payloads[start:start + WINDOW]
            for payload in window:
                call.a.send(payload)
            assert [call.b.receive().payload for _ in window] == window, f"{name} from {start}"
