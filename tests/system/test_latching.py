"""Latching (ipnapt) and RTCP on the media port."""

import struct

import pytest

from harness import Talker, refused, rtp, sdp, wait_for
from harness.srtp import Key

CONFIG = {"controller ibcf": {"profile": "threegIq"}}
RTCP = "rtcph/rsb=ON"
MUX = ["a=rtcp-mux"]
BEHIND_NAT = ("10.0.0.7", 4000)
REPORT = struct.pack("!BBHI", 0x80, 200, 6, 7) + bytes(20)


def signal(leg, signals):
    descriptor = f"Signals {{ {signals} }}" if signals else "Signals"
    leg.termination.run(f"Modify = {leg.termination.name} {{ {descriptor} }}")


def latch(leg, how="LATCH"):
    signal(leg, f"ipnapt/latch {{ napt = {how} }}")


def assert_heard_from(call, socket):
    socket.send(rtp(1), call.a.local)
    assert call.b.receive().payload == rtp(1)


def assert_sent_to(call, socket):
    call.b.send(rtp(2))
    assert socket.receive()[:2] == (rtp(2), call.a.local)


@pytest.mark.parametrize("families", [(4, 6), (6, 4)])
def test_rtp_and_rtcp_latch_apart(lab, families):
    call = lab.call(families, control=RTCP)
    media, control = lab.west.udp(families[0]), lab.west.udp(families[0])
    latch(call.a)
    assert_sent_to(call, call.a.socket)
    assert_heard_from(call, media)
    assert_sent_to(call, media)
    call.b.assert_rtcp_reaches(call.a)
    control.send(REPORT, call.a.local.next)
    assert call.b.rtcp.receive().payload == REPORT
    call.b.rtcp.send(REPORT, call.b.local.next)
    assert control.receive()[:2] == (REPORT, call.a.local.next)
    assert f"latched to {media.address}" in lab.gateway.ctl("context", call.context).stdout


def test_a_latch_outlasts_other_sources_and_remotes_until_it_is_turned_off(lab):
    call = lab.call(a={"remote": BEHIND_NAT})
    latch(call.a)
    call.assert_two_way()
    other = lab.west.udp()
    with lab.gateway.dropping("not_the_peer"):
        other.send(rtp(), call.a.local)
    call.a.modify(remote=other.address)
    signal(call.a, "")
    call.assert_two_way()
    latch(call.a, "OFF")
    assert_sent_to(call, other)
    latch(call.a)
    assert_sent_to(call, other)


def test_a_straggler_does_not_take_the_relatch(lab):
    call = lab.call()
    moved = lab.west.udp()
    latch(call.a)
    call.assert_two_way()
    call.a.modify(remote=moved.address)
    latch(call.a, "RELATCH")
    call.assert_two_way()
    assert_heard_from(call, moved)
    assert_sent_to(call, moved)
    with lab.gateway.dropping("not_the_peer"):
        call.a.send(rtp())
    assert_sent_to(call, moved)


def test_signals_without_latch_stop_the_waiting(lab):
    call = lab.call()
    latch(call.a)
    signal(call.a, "")
    assert_heard_from(call, lab.west.udp())
    assert_sent_to(call, call.a.socket)


def test_only_what_passes_the_filter_latches(lab):
    allowed, stranger = lab.west.udp(port=7001), lab.west.udp(port=7002)
    call = lab.call(a={"control": "gm/spf=ON, gm/spr=7001"})
    latch(call.a)
    with lab.gateway.dropping("source_port"):
        stranger.send(rtp(), call.a.local)
    assert_heard_from(call, allowed)
    assert_sent_to(call, allowed)


def test_only_authentic_srtp_latches(lab):
    own, gateways, media = Key(), Key(), "audio RTP/SAVP 8"
    call = lab.call(a={"media": media, "local": sdp(4, media, [gateways.line]),
                       "remote": sdp(BEHIND_NAT, media, [own.line])})
    stranger, packet = lab.west.udp(), own.protect(rtp(1))
    latch(call.a)
    with lab.gateway.dropping("srtp_authentication"):
        stranger.send(rtp(), call.a.local)
    call.a.send(packet)
    assert call.b.receive().payload == rtp(1)
    latch(call.a, "RELATCH")
    with lab.gateway.dropping("srtp_replay"):
        stranger.send(packet, call.a.local)
    call.b.send(rtp(2))
    assert gateways.unprotect(call.a.receive().payload) == rtp(2)


def test_media_of_a_released_call_does_not_latch_the_next(lab):
    old = lab.call()
    latch(old.a)
    with Talker(old.a) as talker:
        old.release()
        new = lab.call(a={"remote": BEHIND_NAT})
        latch(new.a)
        talker.keep_talking()
        assert new.a.local != old.a.local
        streams = [termination["streams"][0] for termination in
                   lab.gateway.json("context", new.context)["terminations"]]
        assert [(stream["packets"], stream["dropped"]) for stream in streams] == [(0, 0)] * 2
        new.assert_two_way()


def test_a_tcp_peer_behind_a_nat(lab):
    listener, client = lab.east.tcp(), lab.west.tcp()
    listener.listen()
    a = lab.ibcf.add(realm="access", remote=("10.0.0.7", 9), media="message TCP/MSRP *")
    lab.ibcf.add(a.context, "core", listener.getsockname(), media="message TCP/MSRP *")
    a.run(f"Modify = {a.name} {{ Signals {{ ipnapt/latch {{ napt = LATCH }} }} }}")
    client.connect(a.local)
    with listener.accept()[0] as server:
        server.sendall(b"hello")
        assert client.recv(10) == b"hello"


def test_a_latch_survives_restarts(lab):
    call = lab.call(a={"remote": BEHIND_NAT})
    latch(call.a)
    call.assert_two_way()
    for daemon in (lab.gateway.cp, lab.gateway.dp):
        daemon.kill()
        lab.start()
        wait_for(lambda: lab.gateway.json("status")["dataplane"]["ready"])
        with lab.gateway.dropping("not_the_peer"):
            lab.west.udp().send(rtp(), call.a.local)
        assert_sent_to(call, call.a.socket)


def test_bad_orders(lab, make_lab):
    call = lab.call()
    for code, order in ((457, "ipnapt/latch"), (454, "ipnapt/latch { napt = SOON }"),
                        (449, "ipnapt/latch { Stream = 2, napt = LATCH }")):
        with refused(code):
            signal(call.a, order)
    with refused(440):
        latch(make_lab().start().call().a)


def test_mux_on_one_side(lab):
    call = lab.call(control=RTCP, a={"lines": MUX})
    marked = rtp(1, payload_type=0x80 | 96)
    for _ in range(2):
        for packet, at_b, from_b in ((marked, call.b.socket, call.b.local),
                                     (REPORT, call.b.rtcp, call.b.local.next)):
            call.a.send(packet)
            assert at_b.receive()[:2] == (packet, from_b)
            at_b.send(packet, from_b)
            assert call.a.receive().payload == packet
        call.a.modify("SendReceive", RTCP)


def test_mux_on_both_sides_keeps_rtcp_going_on_hold(lab):
    call = lab.call(lines=MUX)
    call.assert_two_way()
    call.a.modify("Inactive")
    with lab.gateway.dropping("gate_closed"):
        call.a.send(rtp())
    call.a.send(REPORT)
    assert call.b.receive().payload == REPORT


def test_mux_that_the_peer_declines(lab):
    call = lab.call(control=RTCP, a={"local": sdp(lines=MUX)})
    call.a.assert_rtcp_reaches(call.b)
    call.b.assert_rtcp_reaches(call.a)
