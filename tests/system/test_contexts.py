"""Several streams, three terminations, and contexts chained through our own addresses."""

import pytest

from harness import Refused, Talker, refused, rtp, sdp, stream, wait_for
from harness.h248 import sdp_endpoint
from harness.media import sequence_of

MEDIA = {1: "audio RTP/AVP 8", 2: "video RTP/AVPF 96", 7: "text RTP/AVP 98"}


def topology(*triples):
    return "Topology { %s }" % ", ".join(
        ", ".join(part if isinstance(part, str) else part.termination.name for part in triple)
        for triple in triples)


def assert_heard_by(speaker, listeners, deaf=()):
    speaker.send(b"hello")
    for listener in listeners:
        assert listener.receive().payload == b"hello"
    for leg in (speaker, *deaf):
        assert leg.socket.drain() == []


def test_streams_are_matched_by_number_and_gated_apart(lab):
    parties = [{number: host.udp() for number in MEDIA} for host in (lab.west, lab.east)]

    def streams(realm, party, order):
        return [stream(number, "SendReceive", realm, local=sdp(4, MEDIA[number]),
                       remote=sdp(party[number].address, MEDIA[number])) for number in order]

    a = lab.ibcf.add(streams=streams("access", parties[0], (1, 2, 7)))
    b = lab.ibcf.add(a.context, streams=streams("core", parties[1], (7, 1, 2)))

    def assert_flows(number):
        parties[0][number].send(bytes([number]), a.locals[number])
        assert parties[1][number].receive()[:2] == (bytes([number]), b.locals[number])

    for number in MEDIA:
        assert_flows(number)
    b.modify(mode="Inactive", number=2)
    with lab.gateway.dropping("gate_closed"):
        parties[0][2].send(b"video", a.locals[2])
    assert_flows(1)
    assert_flows(7)


def test_video_joins_and_leaves_a_call(lab):
    call = lab.call()
    cameras = lab.west.udp(), lab.east.udp()
    with Talker(call.a) as talker:
        ports = [sdp_endpoint(leg.modify("SendReceive", number=2, local=sdp(4, MEDIA[2]),
                                         remote=sdp(camera.address, MEDIA[2]))["Local"])
                 for leg, camera in zip(call, cameras)]
        assert ports[1].host == call.b.local.host
        cameras[0].send(b"frame", ports[0])
        assert cameras[1].receive()[:2] == (b"frame", ports[1])
        call.a.modify(number=2, local="", remote="")
        with lab.gateway.dropping("closed_port"):
            cameras[0].send(b"frame", ports[0])
    talker.assert_all_heard(call.b)


def test_three_terminations_hear_each_other_until_isolated(lab):
    a, b = lab.call(control="rtcph/rsb=ON")
    c = lab.leg(lab.west, 6, context=a.termination.context, control="rtcph/rsb=ON")
    assert_heard_by(a, [b, c])
    assert_heard_by(c, [a, b])

    a.termination.run(topology((a, c, "isolate")))
    assert_heard_by(a, [b], deaf=[c])
    assert_heard_by(c, [b], deaf=[a])
    assert_heard_by(b, [a, c])
    c.assert_rtcp_reaches(b)
    assert a.rtcp.drain() == []

    a.termination.run(topology((c, a, "bothway"), (b, "*", "isolate")))
    assert_heard_by(a, [c], deaf=[b])
    with lab.gateway.dropping("no_peer"):
        b.send(rtp())


@pytest.mark.parametrize("family", [4, 6])
def test_access_transfer_switches_legs_without_loss(lab, family):
    old, far = lab.call()
    with Talker(far) as talker:
        new = lab.leg(lab.west, family, context=old.termination.context,
                      attributes=topology((old, "$", "isolate"), (far, "$", "isolate")))
        talker.keep_talking()
        old.assert_reaches(far)
        old.termination.run(topology((old, far, "isolate"), (new, far, "bothway")))
        talker.keep_talking()
        new.assert_reaches(far)
        old.termination.subtract()
        new.assert_reaches(far)
    far.send(rtp(talker.sent))
    after = list(iter(lambda: sequence_of(new.receive()), talker.sent))
    before = [sequence_of(datagram) for datagram in old.socket.drain()]
    assert before and after
    assert before + after == list(range(talker.sent))


def test_a_failed_add_takes_its_topology_with_it(lab):
    call = lab.call()
    with refused(449):
        lab.ibcf.add(call.context, "nowhere", attributes=topology((call.a, "$", "isolate")))
    third = lab.leg(lab.west, context=call.context)
    assert_heard_by(call.a, [call.b, third])


@pytest.mark.parametrize("inner", [4, 6])
def test_two_contexts_chained_through_our_own_address(lab, inner):
    a, b = lab.leg(lab.west), lab.leg(lab.west)
    control = "gm/saf=ON, gm/spf=ON"
    first = lab.ibcf.add(a.termination.context, "core", family=inner, control=control)
    second = lab.ibcf.add(b.termination.context, "core", first.local, control=control)
    first.modify(remote=second.local)
    assert a.assert_reaches(b, ttl=10).ttl == 8
    b.assert_reaches(a)
    second.modify(mode="SendOnly")
    with lab.gateway.dropping("gate_closed"):
        a.send(rtp())


def test_a_loop_is_refused_or_dies(lab):
    call, bystander = lab.call(), lab.call()
    try:
        call.b.modify(remote=call.a.local)
    except Refused:
        call.assert_two_way()
        return
    before = sum(lab.gateway.drops().values())
    with Talker(bystander.a) as talker:
        for _ in range(10):
            call.a.send(rtp(), ttl=255)
        wait_for(lambda: sum(lab.gateway.drops().values()) >= before + 10, "the loop to end")
    talker.assert_all_heard(bystander.b)


def test_a_loop_that_multiplies_packets_dies_too(lab):
    """With three terminations, each round would double the packets."""
    a, b = lab.leg(lab.east), lab.call()
    for _ in range(2):
        try:
            lab.ibcf.add(a.termination.context, "core", a.local)
        except Refused:
            return
    a.send(rtp(), ttl=255)

    def work():
        status = lab.gateway.json("status")
        return status["forwarded_packets"] + status["drops"]["ttl_expired"]

    wait_for(lambda: work() == work(), "the loop to end")
    b.assert_two_way()
