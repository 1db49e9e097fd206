"""The ECN endpoint, and adaptation by RTCP."""

import struct

import pytest

from harness import refused, wait_for
from harness.sound import sine
from harness.speech import (AMR, NO_REQUEST, PCMA, phones, processing, rtcp_packet, rtcp_parts)

NOT_ECT, ECT_1, ECT_0, CE = range(4)
MODES = AMR.but(fmtp="mode-set=0,2,4,7")
FEEDBACK = ["a=rtcp-fb:* nack ecn", "a=rtcp-xr:ecn-sum"]


def call(lab, other=PCMA, control="", lines=()):
    """`a` has the endpoint."""
    return phones(lab, MODES, other, a_options={
        "control": ", ".join(filter(None, ["rtcph/rsb=ON, ecnrous/ecnen=ON", control])),
        "lines": lines, "events": "ecnrous/fail", "transport": "RTP/AVPF"})


def cross(talker, listener, count, tos=NOT_ECT):
    talker.send(talker.packets(sine(20 * count, 1000)), tos=tos)
    return listener.receive(count)


def tell(lab, party, *packets):
    """Returns when the gateway has taken the RTCP."""
    def taken():
        view = lab.gateway.json("context", party.leg.termination.context)
        return view["terminations"][0]["streams"][0]["flows"][1]["packets"]

    before = taken()
    party.leg.rtcp.send(rtcp_packet(201, 0, struct.pack("!I", party.ssrc)) + b"".join(packets),
                        party.leg.local.next)
    wait_for(lambda: taken() > before, "the RTCP to be taken")


def feedback(party, last, ect_0=0, ce=0, not_ect=0):
    return rtcp_packet(205, 8, struct.pack("!5I4H", party.ssrc, last.ssrc, last.sequence, ect_0, 0,
                                           ce, not_ect, 0, 0))


def failure(lab):
    return lab.ibcf.expect("ecnrous/fail")["type"]


@pytest.mark.parametrize("control, marks", [
    ("", {ECT_0}), ("ecnrous/ectmark=1", {ECT_1}), ("ecnrous/ectmark=Random", {ECT_0, ECT_1}),
    ("ecnrous/mode=readonly", {NOT_ECT}),
])
def test_what_is_sent_is_marked(lab, control, marks):
    a, b = call(lab, control=control)
    assert {packet.tos for packet in cross(b, a, 40)} == marks


def test_the_properties_may_stand_in_sdp(lab):
    lines = ["a=h248item:ecnrous/ecnen=on", "a=h248item:ecnrous/ectmark=1"]
    a, b = phones(lab, AMR, AMR, a_options={"lines": lines})
    assert cross(b, a, 1)[0].tos == ECT_1
    with refused(449, naming="ectmark=2"):
        a.change(AMR, lines=["a=h248item:ecnrous/ectmark=2"])


@pytest.mark.parametrize("other", [PCMA, MODES], ids=["transcoded", "passed"])
def test_congestion_lowers_the_requested_mode(lab, other):
    a, b = call(lab, other)
    cross(a, b, 3, ECT_0)
    assert MODES.unpack(cross(b, a, 1)[0].payload)[0] == NO_REQUEST
    assert cross(a, b, 1, CE)[0].tos == NOT_ECT
    assert MODES.unpack(cross(b, a, 1)[0].payload)[0] == 4
    assert processing(lab, a)["congestion_marks"] == 1


def test_feedback_summary_and_app_request_are_sent_where_the_sdp_asks(lab):
    a, b = call(lab, lines=[*FEEDBACK, "a=3gpp_mtsi_app_adapt:FrameAggReq,AmrCmr"])
    cross(a, b, 6, ECT_0)
    cross(a, b, 1, CE)
    while 204 not in (parts := rtcp_parts((report := a.leg.rtcp.receive()).payload)):
        pass
    counters = struct.pack("!2I4H", 6, 0, 1, 0, 0, 0)
    assert report.tos == NOT_ECT
    assert parts[205][0] == 8 and parts[205][1][4:] == struct.pack("!2I", a.ssrc, 65536) + counters
    assert parts[207][1][4:] == struct.pack("!BxHI", 13, 5, a.ssrc) + counters
    assert parts[204][1][4:] == b"3GM7\x34\0\0\0"


def test_they_are_not_sent_otherwise(lab):
    a, b = call(lab)
    cross(a, b, 1, CE)
    assert set(rtcp_parts(a.leg.rtcp.receive().payload)) == {201, 202}


def test_a_sender_driven_endpoint_lowers_its_own_mode(lab):
    a, b = call(lab, control="ecnrous/crm=SDCC", lines=FEEDBACK)
    tell(lab, a, feedback(a, cross(b, a, 4)[-1], ect_0=3, ce=1))
    assert MODES.modes(cross(b, a, 4)) == [4] * 4


def test_app_requests_set_mode_aggregation_and_redundancy(lab):
    a, b = call(lab)
    tell(lab, a, rtcp_packet(204, 0, struct.pack("!I", a.ssrc) + b"3GM7\x32\x21\x10\x01"))
    b.say(sine(120, 1000))
    first, second, third = (MODES.unpack(packet.payload)[1] for packet in a.receive(3))
    assert [kind for kind, _ in first] == [2, 2]
    assert len(second) == len(third) == 4 and second[:2] == first and third[:2] == second[2:]


@pytest.mark.parametrize("marked, kind", [(0, "INIT"), (5, "USE")])
def test_marks_that_do_not_arrive_are_a_failure(lab, marked, kind):
    a, b = call(lab)
    a.send(a.packets(sine(20, 1000)) * marked, tos=ECT_0)
    a.say(sine(1000, 1000))
    assert failure(lab) == kind
    assert cross(b, a, 1)[0].tos == NOT_ECT
    assert processing(lab, a)["ecn"] == "failed"


def test_marks_that_the_peer_does_not_get_are_a_failure(lab):
    a, b = call(lab, lines=FEEDBACK)
    tell(lab, a, feedback(a, cross(b, a, 25)[-1], not_ect=25))
    assert failure(lab) == "INIT"


def test_the_rtp_method_probes_first(lab):
    a, b = call(lab, control="ecnrous/initmethod=rtp", lines=FEEDBACK)
    probed = cross(b, a, 16)
    assert [packet.tos for packet in probed].count(ECT_0) == 2
    tell(lab, a, feedback(a, probed[-1], ect_0=2, not_ect=14))
    assert {packet.tos for packet in cross(b, a, 8)} == {ECT_0}


@pytest.mark.parametrize("media", ["video RTP/AVPF 96", "audio RTP/SAVP 8"])
def test_the_endpoint_is_only_for_audio_that_can_be_read(lab, media):
    with refused(449, naming="TMMBR"):
        lab.leg(lab.west, media=media, control="ecnrous/ecnen=ON")
