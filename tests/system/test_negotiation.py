"""The optional SDP of TS 29.238 5.16 that needs no transcoding."""

import pytest

from harness import refused, rtp, sdp

VIDEO = "video RTP/AVPF 97 98"
VIDEO_LINES = [
    "a=rtpmap:97 H264/90000", "a=rtpmap:98 H265/90000", "a=rtcp-fb:* nack pli",
    "a=rtcp-fb:* 3gpp-roi-arbitrary", "a=rtcp-xr:ecn-sum", "a=extmap:4 urn:3gpp:video-orientation",
    "a=imageattr:97 recv [x=320,y=240] [x=640,y=480,q=0.6]"]
CAPABILITIES = ["a=tcap:1 RTP/AVPF RTP/NONE TCP", "a=acap:1 rtcp-fb:* nack"]


def lines_of(termination):
    return [line for line in termination.sdps[1].splitlines() if line.startswith("a=")]


def test_video_attributes_are_returned_and_their_packets_pass(lab):
    call = lab.call(media=VIDEO, lines=VIDEO_LINES, control="ReservedValue=ON, rtcph/rsb=ON")
    assert lines_of(call.a.termination) == VIDEO_LINES
    assert "RTP/AVPF 97 98" in call.a.termination.sdps[1]
    for payload_type in (97, 98):
        header = rtp(1, 0, payload_type)
        oriented = b"\x90" + header[1:] + bytes.fromhex("bede000140030000") + bytes(100)
        call.a.send(oriented)
        assert call.b.receive().payload == oriented
    picture_loss = bytes.fromhex("81ce00020000000100001234")
    call.b.rtcp.send(picture_loss, call.b.local.next)
    assert call.a.rtcp.receive().payload == picture_loss


def test_the_extensions_are_audited(ibcf):
    reply = ibcf.audit_root("Media { TerminationState { eroas/sdpe } }")
    assert reply["eroas/sdpe"] == ["cap-v0"]


def test_local_returns_the_configurations_that_we_can_carry(ibcf):
    added = ibcf.add(lines=[*CAPABILITIES, "a=csup:$", "a=pcfg:1 t=2|1|3 a=1", "a=pcfg:2 t=2",
                            "a=pcfg:3 a=[1]", "a=pcfg:4 +m=1"])
    assert lines_of(added) == [*CAPABILITIES, "a=csup:cap-v0", "a=pcfg:1 t=1 a=1", "a=pcfg:3 a=[1]"]


def test_a_call_moves_to_the_configuration_that_was_accepted(lab):
    call = lab.call(a={"local": sdp(lines=[*CAPABILITIES, "a=pcfg:1 t=1 a=1"])})
    call.a.modify(remote=sdp(call.a.address, "audio RTP/AVPF 8", ["a=acfg:1 t=1 a=1"]))
    call.assert_two_way()


@pytest.mark.parametrize("line", ["a=creq:med-v0", "a=pcfg:1 t=4", "a=pcfg:1 a=1,2", "a=pcfg:x"])
def test_unsound_negotiation_gets_449(ibcf, line):
    with refused(449, naming=line):
        ibcf.add(lines=[*CAPABILITIES, line])
