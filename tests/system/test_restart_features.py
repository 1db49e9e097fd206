"""One restart of trgw-cp under every kind of call at once."""

import itertools
import time

import pytest
from aioice import stun

from harness import ice, rtp, sdp, sound, wait_for
from harness.speech import AMR, PCMA, assert_one_stream, phones
from harness.srtp import BASELINE, Key

CONFIG = {"controller ibcf": {"profile": "threegIq"}}
AUDIT = "Context = * { AuditValue = * { Audit { Media, Events } } }"
SAVP = "audio RTP/SAVP 8"
# Longer than consent lasts, so that a timer that the restart has lost shows.
WATCH_SECONDS = 40


def plain_call(lab):
    call = lab.call()
    return call.a, lambda number: call.assert_two_way()


def latched_call(lab):
    call, behind_nat = lab.call(), lab.west.udp()
    call.a.signal("ipnapt/latch { napt = LATCH }")
    behind_nat.send(rtp(), call.a.local)
    call.b.receive()

    def check(number):
        call.b.send(rtp(number))
        assert behind_nat.receive().payload == rtp(number)

    return call.a, check


def srtp_call(lab):
    own, gateways = Key(BASELINE), Key(BASELINE)
    a = lab.leg(lab.west, media=SAVP, local=sdp(4, SAVP, [gateways.line]), remote=None)
    a.modify(remote=a.address, lines=[own.line])
    b = lab.leg(lab.east, context=a.termination.context)

    def check(number):
        a.send(own.protect(rtp(number)))
        assert b.receive().payload == rtp(number)
        b.send(rtp(number))
        assert gateways.unprotect(a.receive().payload) == rtp(number)

    return a, check


def ice_call(lab):
    call = lab.call(a={"local": sdp(lines=ice.OPEN), "control": "mgastuns/astuns=ON",
                       "events": "ostuncc/ccr"})
    a = call.a
    a.modify(remote=a.address, lines=ice.PEER)
    a.signal("ostuncc/scc { cntrl = controlled }")
    a.socket.send(ice.check(a, nominate=True), a.local)
    ice.answer_check(a.socket)
    lab.ibcf.expect("ostuncc/ccr")

    def check(number):
        a.socket.send(ice.check(a), a.local)
        call.b.send(rtp(number))
        awaited = {stun.Class.RESPONSE, rtp(number)}
        while awaited:
            datagram = a.socket.receive()
            is_stun = datagram.payload[0] < 2
            kind = stun.parse_message(datagram.payload).message_class if is_stun else None
            if kind == stun.Class.REQUEST:
                ice.answer(a.socket, datagram)
            else:
                awaited.discard(kind or datagram.payload)

    return a, check


def transcoded_call(lab):
    a, b = phones(lab, PCMA, AMR)
    heard = []

    def check(number):
        a.send(a.packets(sound.sine(100, 1000)), interval=0.02)
        heard.extend(b.receive(1) + b.drain())
        assert_one_stream(heard)
        assert {packet.payload_type for packet in heard} == {AMR.payload_type}

    return a.leg, check


@pytest.fixture
def busy_lab(make_lab):
    lab = make_lab(CONFIG).start()
    lab.legs, lab.checks = zip(*(kind(lab) for kind in (
        plain_call, latched_call, srtp_call, ice_call, transcoded_call)))
    for check in lab.checks:
        check(1)
    return lab


def test_a_warm_start_changes_nothing(busy_lab):
    lab, numbers = busy_lab, itertools.count(2)

    def check_all():
        number = next(numbers)
        for check in lab.checks:
            check(number)

    before = lab.ibcf.run(AUDIT).text.split("{", 1)[1]
    lab.gateway.cp.kill()
    check_all()
    assert lab.start().registration["Reason"].startswith("902")
    end = time.monotonic() + WATCH_SECONDS
    while time.monotonic() < end:
        check_all()
    assert lab.ibcf.run(AUDIT).text.split("{", 1)[1] == before
    assert not any("Notify" in request for request in lab.ibcf.requests)


def test_a_cold_start_leaves_no_flow(busy_lab):
    lab = busy_lab
    lab.gateway.cp.kill()
    (lab.gateway.run_dir / "calls.state").unlink()
    assert lab.start().registration["Reason"].startswith("901")
    wait_for(lambda: lab.gateway.usage()["flows"] == 0, "the flows to go")
    for leg in lab.legs:
        with lab.gateway.dropping("closed_port"):
            leg.send(rtp(2))
