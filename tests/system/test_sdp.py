"""The SDP of TS 29.238 clauses 5.15 and 5.16."""

import re

import pytest

from harness import refused, sdp

TRANSPORTS = ["RTP/AVP 8", "RTP/AVPF 96", "RTP/SAVP 0", "RTP/SAVPF 111", "udp *", "udptl t38"]
ATTRIBUTES = [
    "a=rtpmap:96 AMR-WB/16000/1", "a=fmtp:96 mode-change-capability=2; max-red=0", "a=ptime:20",
    "a=maxptime:240", "a=rtcp-fb:* ccm tmmbr", "a=rtcp-xr:ecn-sum",
    "a=extmap:4 urn:3gpp:video-orientation", "a=imageattr:96 send [x=320,y=240] recv [x=320,y=240]",
    "a=3gpp_mtsi_app_adapt:RedReq", "a=bw-info:96 send MaxSupBw=41", "a=X-Unknown:Mixed Case",
    "a=flag",
]


def lines_of(termination):
    return termination.sdps[1].splitlines()


@pytest.mark.parametrize("family", [4, 6])
def test_the_gateway_fills_in_what_is_left_out(lab, family):
    termination = lab.ibcf.add(family=family)
    address = lab.west.address(family, 1)
    version, origin, *rest = lines_of(termination)
    assert version == "v=0"
    assert re.fullmatch(r"o=- \d+ \d+ IN IP[46] \S+", origin)
    assert rest == ["s=-", f"c=IN IP{family} {address}", "t=0 0",
                    f"m=audio {termination.local.port} RTP/AVP 8"]


def test_origin_name_and_time_are_echoed(ibcf):
    given = ["o=ibcf 17 42 IN IP4 ibcf.example.net", "s=A call", "t=3034423619 3042462419"]
    local = "\r\n".join(["v=0", *given[:2], "c=IN IP4 $", given[2], "m=audio $ RTP/AVP 8"])
    assert set(given) < set(lines_of(ibcf.add(local=local)))


def test_attributes_and_bandwidths_are_echoed_in_order(ibcf):
    lines = ["b=AS:41", "b=RS:512", "b=RR:1537", *ATTRIBUTES]
    echoed = lines_of(ibcf.add(media="audio RTP/AVPF 96", lines=lines))
    assert echoed[-len(lines):] == lines


def test_connection_line_after_the_media_line(lab):
    def description(host, port):
        return f"v=0\nm=audio {port} RTP/AVP 8\nc=IN IP4 {host}"

    call = lab.call(a={"local": description("$", "$"), "remote": None})
    call.a.modify(remote=description(*call.a.address))
    call.assert_two_way()


@pytest.mark.parametrize("kind", ["audio", "video", "message", "image", "application", "text", "-"])
def test_media_types(lab, kind):
    call = lab.call(media=f"{kind} RTP/AVP -")
    assert f"m={kind} {call.a.local.port} RTP/AVP -" in lines_of(call.a.termination)
    call.assert_two_way()


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_datagram_bearers_pass_any_bytes(lab, transport):
    call = lab.call(media=f"{'image' if 'udptl' in transport else 'audio'} {transport}")
    for payload in (b"\x16\xfe\xfd not RTP at all", b"\x80\xc8" + bytes(26), b"\0"):
        call.a.send(payload)
        assert call.b.receive().payload == payload


def test_the_media_line_may_come_later(lab):
    reply = lab.ibcf.run("Context = $ { Add = $ { Media { Local {\nv=0\nc=IN IP4 $\n} } } }")
    assert "c=IN IP4 198.18.0.1" in reply["Local"]
    reply = lab.ibcf.run(f"Context = {reply['Context']} {{ Modify = {reply['Add']} "
                         f"{{ Media {{ Local {{\n{sdp()}\n}} }} }} }}")
    assert re.search(r"m=audio \d+ RTP/AVP 8", reply["Local"])


def test_a_new_codec_keeps_the_address_and_port(lab):
    call = lab.call()
    for where in (call.a.local, 4):
        reply = call.a.modify(local=sdp(where, "audio RTP/AVP 0"))
        call.assert_two_way()
    assert f"m=audio {call.a.local.port} RTP/AVP 0" in reply["Local"]


def test_the_first_alternative_that_fits_is_chosen(ibcf):
    termination = ibcf.add(local="\n".join(
        sdp(media=media) for media in ("audio X/Y 1", "audio RTP/AVP 0", "audio RTP/AVP 8")))
    assert [line for line in lines_of(termination) if line.startswith("m=")] == \
        [f"m=audio {termination.local.port} RTP/AVP 0"]


def test_reserve_value_keeps_every_codec(ibcf):
    termination = ibcf.add(media="audio RTP/AVP 8 0 101", control="ReservedValue = ON")
    assert f"m=audio {termination.local.port} RTP/AVP 8 0 101" in lines_of(termination)


def test_sixteen_kilobytes(ibcf):
    lines = [f"a=x-filler-{number}:{'y' * 64}" for number in range(200)]
    assert lines_of(ibcf.add(lines=lines))[-200:] == lines


@pytest.mark.parametrize("local", [
    "v=1\nc=IN IP4 $\nm=audio $ RTP/AVP 8",
    "v=0\nc=ATM NSAP $\nm=audio $ RTP/AVP 8",
    "v=0\nc=IN IP5 $\nm=audio $ RTP/AVP 8",
    "v=0\nc=IN IP4 198.18.0.99\nm=audio $ RTP/AVP 8",
    "v=0\nc=IN IP4 $\nm=audio 70000 RTP/AVP 8",
    "v=0\nc=IN IP4 $\nm=audio $",
    "v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\nb=AS:lots",
    "v=0\nc=IN IP4 $\nnonsense\nm=audio $ RTP/AVP 8",
])
def test_wrong_descriptions_are_refused(lab, local):
    with refused(449, 442):
        lab.ibcf.add(local=local)
    assert lab.gateway.usage()["contexts"] == 0
