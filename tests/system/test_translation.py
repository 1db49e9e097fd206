"""Header translation between IPv4 and IPv6, and the ICMP errors that it owes."""

import struct

import pytest

from harness import FAMILY_PAIRS, rtp, wait_for

CONFIG = {
    "realm narrow": {"port": "east", "address": "198.19.0.11/24, 2001:db8:b::11/64", "mtu": 1300},
    "realm tiny": {"port": "east", "address": "198.19.0.12/24", "mtu": 576},
}


@pytest.fixture
def west(lab):
    return lab.west.tap()


@pytest.fixture
def east(lab):
    return lab.east.tap()


def icmp_error(frame):
    """(type, code, the next four bytes, the quoted packet), or None for any other frame."""
    packet = bytes(frame.payload)
    if frame.type == 0x0800 and packet[9] == 1 and packet[20] not in (0, 8):
        return *struct.unpack_from("!BBxxI", packet, 20), packet[28:]
    if frame.type == 0x86DD and packet[6] == 58 and packet[40] < 128:
        return *struct.unpack_from("!BBxxI", packet, 40), packet[48:]
    return None


def error_for(lab, tap, leg, packet, reason):
    """Sends a packet that must be dropped, and returns (type, code, value) of the ICMP error."""
    with lab.gateway.dropping(reason):
        tap.send(packet)
    frame = tap.receive(icmp_error)
    ip = frame.payload
    assert (ip.src, ip.dst) == (leg.local.host, leg.address.host)
    assert len(ip) <= (576 if ip.version == 4 else 1280)
    rebuilt = ip.copy()
    delattr(rebuilt.payload, "chksum" if ip.version == 4 else "cksum")
    assert bytes(rebuilt) == bytes(ip), "the ICMP checksum is wrong"
    *error, quoted = icmp_error(frame)
    assert len(quoted) >= 28 and bytes(packet).startswith(quoted)
    return tuple(error)


def test_ipv6_header_from_ipv4(lab, layers, west, east):
    call = lab.call((4, 6), control="ds/tb=Copy")
    for flags in ("DF", 0):
        west.send(call.a.ip(tos=0xB9, ttl=30, id=77, flags=flags) / call.a.udp() / rtp())
        ip = east.receive(layers.UDP).payload
        assert (ip.tc, ip.fl, ip.plen, ip.nh, ip.hlim) == (0xB9, 0, 180, 17, 29)
        assert call.b.receive().payload == rtp()


@pytest.mark.parametrize("size, flags", [(200, ""), (1260, ""), (1261, "DF")])
def test_ipv4_header_from_ipv6(lab, layers, west, east, size, flags):
    """RFC 7915 sets DF only above 1260 bytes, since IPv6 senders never go below 1280."""
    call = lab.call((6, 4), control="ds/tb=Copy")
    west.send(call.a.ip(tc=0xB9, fl=0x12345, hlim=30) / call.a.udp() / bytes(size - 28))
    ip = east.receive(layers.UDP).payload
    assert (ip.ihl, ip.tos, ip.len, str(ip.flags), ip.frag, ip.ttl) == (5, 0xB9, size, flags, 0, 29)
    assert call.b.receive().payload == bytes(size - 28)


def test_zero_checksum_is_computed_for_ipv6(lab, west):
    call = lab.call((4, 6))
    for payload in (rtp(), b"odd", b""):
        west.send(call.a.ip() / call.a.udp(chksum=0) / payload)
        assert call.b.receive().payload == payload


def test_zero_checksum_stays_zero_in_ipv4(lab, layers, west, east):
    call = lab.call()
    west.send(call.a.ip() / call.a.udp(chksum=0) / rtp())
    assert east.receive(layers.UDP)[layers.UDP].chksum == 0
    assert call.b.receive().payload == rtp()


@pytest.mark.parametrize("families, checksum", [*((pair, None) for pair in FAMILY_PAIRS),
                                                ((4, 6), 0)])
def test_a_sum_of_zero_is_sent_as_ffff(lab, layers, west, east, families, checksum):
    call = lab.call(families)
    # A packet that ends in its own checksum sums to zero, whichever way it travels.
    payload = b"sum:" + bytes(call.b.ip() / call.b.udp() / b"sum:\0\0")[-8:-6]
    west.send(call.a.ip() / call.a.udp(chksum=checksum) / payload)
    assert east.receive(layers.UDP)[layers.UDP].chksum == 0xFFFF
    assert call.b.receive().payload == payload


@pytest.mark.parametrize("to", [4, 6])
def test_ipv4_options_do_not_stop_a_packet(lab, layers, west, to):
    call = lab.call((4, to))
    spent_route = layers.IPOption_LSRR(routers=["198.18.0.3"], pointer=8)
    for options in ([layers.IPOption_NOP()] * 4, [layers.IPOption_Router_Alert()], [spent_route]):
        udp = bytes(call.a.ip() / call.a.udp() / rtp())[20:]
        west.send(call.a.ip(options=options, proto=17) / udp)
        assert call.b.receive().payload == rtp()


@pytest.mark.parametrize("to", [4, 6])
def test_ipv6_extension_headers_are_skipped(lab, layers, west, to):
    call = lab.call((6, to))
    for headers in (layers.IPv6ExtHdrHopByHop(), layers.IPv6ExtHdrFragment(id=5),
                    layers.IPv6ExtHdrHopByHop() / layers.IPv6ExtHdrRouting(segleft=0) /
                    layers.IPv6ExtHdrDestOpt()):
        west.send(call.a.ip() / headers / call.a.udp() / rtp())
        assert call.b.receive().payload == rtp()


def test_unfinished_ipv4_source_route(lab, layers, west):
    call = lab.call((4, 6))
    route = layers.IPOption_LSRR(routers=["198.18.0.3"], pointer=4)
    packet = call.a.ip(options=[route]) / call.a.udp() / rtp()
    assert error_for(lab, west, call.a, packet, "source_route")[:2] == (3, 5)


def test_unfinished_ipv6_routing_header(lab, layers, west):
    call = lab.call((6, 4))
    route = layers.IPv6ExtHdrRouting(addresses=["2001:db8:a::3"], segleft=1)
    packet = call.a.ip() / route / call.a.udp() / rtp()
    assert error_for(lab, west, call.a, packet, "source_route") == (4, 0, 43)


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_time_exceeded(lab, west, families):
    call = lab.call(families)
    last_hop, error = ({"ttl": 1}, (11, 0, 0)) if families[0] == 4 else ({"hlim": 1}, (3, 0, 0))
    packet = call.a.ip(**last_hop) / call.a.udp() / rtp()
    assert error_for(lab, west, call.a, packet, "ttl_expired") == error
    assert call.b.socket.drain() == []


@pytest.mark.parametrize("families, realm, largest", [
    ((4, 6), "core", 1480), ((4, 4), "narrow", 1300), ((4, 6), "narrow", 1280),
    ((6, 4), "narrow", 1320), ((6, 6), "narrow", 1300),
])
def test_too_big_for_the_other_side(lab, layers, west, east, families, realm, largest):
    call = lab.call(families, b={"realm": realm})
    header = (call.a.ip(flags="DF") if families[0] == 4 else call.a.ip()) / call.a.udp()
    payload = bytes(largest - len(header))
    west.send(header / payload)
    assert bytes(east.receive(layers.UDP)[layers.UDP].payload) == payload
    assert call.b.receive().payload == payload
    assert error_for(lab, west, call.a, header / (payload + b"!"), "too_big") == \
        ((3, 4, largest) if families[0] == 4 else (2, 0, largest))


@pytest.mark.parametrize("families, realm, size, limit", [
    ((4, 6), "core", 1500, 1280), ((4, 4), "narrow", 1500, 1300), ((6, 4), "tiny", 1280, 576),
])
def test_a_packet_that_may_be_fragmented_is(lab, west, east, families, realm, size, limit):
    call = lab.call(families, b={"realm": realm})
    header = call.a.ip() / call.a.udp()
    payload = rtp(1, size - len(header) - 12)
    west.send(header / payload)
    assert call.b.receive().payload == payload
    assert max(len(frame.payload) for frame in east.drain()) <= limit


def test_packet_too_big_never_names_less_than_1280(lab, west):
    call = lab.call((6, 4), b={"realm": "tiny"})
    packet = call.a.ip() / call.a.udp() / bytes(1400)
    assert error_for(lab, west, call.a, packet, "too_big") == (2, 0, 1280)


def test_no_error_for_an_error_or_a_filtered_source(lab, layers, west):
    call = lab.call(control="gm/saf=ON")
    with lab.gateway.dropping("icmp_ignored"):
        west.send(call.a.ip(ttl=1) / layers.ICMP(type=3, code=3) / call.a.ip() / call.a.udp())
    with lab.gateway.dropping("source_address"):
        west.send(call.a.ip(src="198.18.0.3", ttl=1) / call.a.udp() / rtp())
    assert lab.west.ping(call.a.local.host).returncode == 0
    assert west.drain(icmp_error) == []


def test_icmp_errors_are_rate_limited(make_lab):
    lab = make_lab().start()
    call = lab.call()
    tap = lab.west.tap()
    for _ in range(100):
        for _ in range(50):
            call.a.send(b"x", ttl=1)
        call.a.assert_reaches(call.b)
    frames = list(wait_for(lambda: list(iter(tap.poll, None)), "an ICMP error"))
    errors = [frame for frame in frames if frame[23] == 1 and frame[34] == 11]
    assert 1 <= len(errors) < 2500
