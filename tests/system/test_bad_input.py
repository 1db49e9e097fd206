"""Malformed packets and messages, each beside a live call that must lose nothing."""

import random

import pytest

from harness import Talker, refused, rtp, sdp, stream


@pytest.fixture(autouse=True)
def bystander(lab):
    call = lab.call((4, 6))
    with Talker(call.a) as talker:
        yield
    talker.assert_all_heard(call.b)


def corrupt(packet, offset):
    data = bytearray(bytes(packet))
    data[offset] ^= 0x55
    return bytes(data)


# name: (family, drop reason, function from the leg and its tap to a packet or a frame)
PACKETS = {
    "half an IPv4 header": (4, "truncated", lambda a, tap: bytes(tap.frame(a.ip()))[:24]),
    "half an IPv6 header": (6, "truncated", lambda a, tap: bytes(tap.frame(a.ip()))[:34]),
    "half a UDP header": (4, "truncated", lambda a, tap: a.ip(proto=17) / bytes(a.udp())[:4]),
    "IPv4 length too long": (4, "truncated", lambda a, tap: a.ip(len=900) / a.udp() / rtp()),
    "IPv6 length too long": (6, "truncated", lambda a, tap: a.ip(plen=900) / a.udp() / rtp()),
    "UDP length too long": (4, "truncated", lambda a, tap: a.ip() / a.udp(len=900) / rtp()),
    "UDP length too short": (4, "malformed", lambda a, tap: a.ip() / a.udp(len=7) / rtp()),
    "IPv4 header too short": (4, "malformed", lambda a, tap: a.ip(ihl=4) / a.udp() / rtp()),
    "wrong IP version": (4, "malformed", lambda a, tap: a.ip(version=5) / a.udp() / rtp()),
    "wrong IPv4 checksum": (4, "bad_ip_checksum",
                            lambda a, tap: corrupt(tap.frame(a.ip() / a.udp() / rtp()), 24)),
    "wrong UDP checksum": (4, "bad_checksum",
                           lambda a, tap: corrupt(tap.frame(a.ip() / a.udp() / rtp()), -1)),
    "no UDP checksum in IPv6": (6, "zero_checksum",
                                lambda a, tap: a.ip() / a.udp(chksum=0) / rtp()),
    "multicast source": (4, "bad_source", lambda a, tap: a.ip(src="224.0.0.5") / a.udp() / rtp()),
    "loopback source": (6, "bad_source", lambda a, tap: a.ip(src="::1") / a.udp() / rtp()),
    "closed port": (4, "closed_port", lambda a, tap: a.ip() / a.udp(dport=19998) / rtp()),
    "port outside the range": (6, "closed_port", lambda a, tap: a.ip() / a.udp(dport=53) / rtp()),
    "another address": (4, "not_our_address",
                        lambda a, tap: a.ip(dst="198.18.0.77") / a.udp() / rtp()),
    "address of the other port": (4, "not_our_address",
                                  lambda a, tap: a.ip(dst="198.19.0.1") / a.udp() / rtp()),
    "unknown VLAN": (4, "not_our_address", lambda a, tap: tap.frame(a.ip() / a.udp() / rtp(), 99)),
    "another station": (4, "not_our_mac",
                        lambda a, tap: corrupt(tap.frame(a.ip() / a.udp() / rtp()), 5)),
    "unknown protocol": (4, "unknown_protocol", lambda a, tap: a.ip(proto=253) / rtp()),
    "unknown ethertype": (4, "unknown_ethertype",
                          lambda a, tap: corrupt(tap.frame(a.ip() / a.udp() / rtp()), 12)),
}


@pytest.mark.parametrize("name", PACKETS)
def test_malformed_packet_is_counted_and_dropped(lab, name):
    family, reason, make = PACKETS[name]
    call = lab.call((family, family))
    tap = lab.west.tap()
    with lab.gateway.dropping(reason):
        tap.send(make(call.a, tap))
    call.assert_two_way()


@pytest.mark.parametrize("driver", ["af_xdp", "af_packet"])
def test_oversized_packet(make_lab, driver):
    lab = make_lab({"realm access": {"mtu": 1500}}, driver)
    lab.gateway.ip("link set west0 mtu 1700")
    lab.west.ip("link set eth0 mtu 1700")
    call = lab.start().call()
    with lab.gateway.dropping("oversized"):
        call.a.send(bytes(1600))
    call.assert_two_way()


def test_ethernet_padding_is_not_relayed(lab):
    call = lab.call((4, 6))
    tap = lab.west.tap()
    tap.send(bytes(tap.frame(call.a.ip() / call.a.udp() / b"hi")) + b"\xee" * 16)
    assert call.b.receive().payload == b"hi"


def test_randomly_damaged_packets(lab):
    chance = random.Random(1)
    tap = lab.west.tap()
    for family in (4, 6):
        call, probe = lab.call((family, 4)), lab.call((family, 4))
        sound = bytes(tap.frame(call.a.ip() / call.a.udp() / rtp(size=20)))
        for _ in range(20):
            for _ in range(50):
                frame = bytearray(sound[:chance.randint(15, len(sound) * 2)])
                for _ in range(chance.randint(1, 3)):
                    frame[chance.randrange(12, len(frame))] = chance.randrange(256)
                tap.send(bytes(frame))
            probe.assert_two_way()


@pytest.mark.parametrize("remote", [
    "224.0.0.1", "239.1.2.3", "255.255.255.255", "198.18.0.255", "127.0.0.1", "ff02::1", "::1",
])
def test_remote_that_is_no_single_host_is_refused(lab, remote):
    family = 6 if ":" in remote else 4
    call = lab.call((family, family))
    with refused(449):
        call.a.modify(remote=(remote, 4000))
    call.assert_two_way()


@pytest.mark.parametrize("message", [
    b"hello", b"MEGACO/3", b"MEGACO/3 [127.0.0.1]:2944", b"\xff" * 3000, b"\0" * 10,
    b"MEGACO/3 [127.0.0.1]:2944 " + b"{" * 60000, b"\x30\x84\xff\xff\xff\xff",
], ids=lambda message: repr(message[:28]))
def test_unreadable_message_gets_400(ibcf, message):
    ibcf.send(message)
    assert ibcf.reply(0).error == 400


def test_every_truncation_of_a_request_gets_a_syntax_error(lab):
    before = lab.gateway.usage()
    body = f"Context = $ {{ Add = $ {{ Media {{ {stream(1, 'Inactive', local=sdp())} }} }} }}"
    # Whole commands would run, so the cuts stop short of the Add's closing brace.
    for length in range(len(body) - 2):
        number = 500 + length
        lab.ibcf.send(f"Transaction = {number} {{ {body[:length]}")
        assert lab.ibcf.reply(number).error in (400, 403, 422, 442), body[:length]
    assert lab.gateway.usage() == before


@pytest.mark.parametrize("actions", [
    "Context = $ { Add = $ { " + "Events = 1 { g/cause { Embed { " * 1000,
    "Context = - { AuditValue = ROOT { Audit { " + "Media, " * 5000 + "Media } } }",
    "Context = 1 { Subtract = " + "x" * 30000 + " }",
], ids=["nesting", "list", "name"])
def test_input_past_a_limit_is_refused(ibcf, actions):
    assert ibcf.request(actions).error in (403, 422, 442)


def test_a_peers_text_cannot_break_our_reply(ibcf):
    with refused(515):
        ibcf.add(local='v=0\nc=IN IP4 $\nm=a"\\}{%s%n $ RTP/AVP 8')
