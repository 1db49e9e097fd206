"""RTCP ports and where RTCP goes."""

import pytest

from harness import FAMILY_PAIRS, refused


@pytest.mark.parametrize("families", FAMILY_PAIRS)
@pytest.mark.parametrize("package", ["rtcph", "gm"])
def test_rtp_is_on_an_even_port_and_rtcp_on_the_next(lab, package, families):
    call = lab.call(families, control=f"{package}/rsb=ON")
    assert call.a.local.port % 2 == call.b.local.port % 2 == 0
    call.a.assert_rtcp_reaches(call.b)
    call.b.assert_rtcp_reaches(call.a)
    call.assert_two_way()


def test_both_names_of_rsb_may_be_sent_if_they_agree(lab):
    call = lab.call(control="gm/rsb=ON, rtcph/rsb=ON")
    for control in ("gm/rsb=OFF, rtcph/rsb=ON", "gm/rsb=ON, gm/rsb=ON"):
        with refused(456):
            call.a.modify(mode="SendReceive", control=control)
    call.a.assert_rtcp_reaches(call.b)


@pytest.mark.parametrize("options", [{}, {"control": "rtcph/rsb=OFF"},
                                     {"media": "application udp *"}], ids=str)
def test_one_port_without_rtcp(lab, options):
    call = lab.call(**options)
    assert lab.gateway.usage()["flows"] == 2
    with lab.gateway.dropping("closed_port"):
        call.a.rtcp.send(b"report", call.a.local.next)
    call.assert_two_way()


def test_rtcp_on_one_side_only_is_dropped(lab):
    call = lab.call(a={"control": "rtcph/rsb=ON"})
    with lab.gateway.dropping("rtcp_not_reserved"):
        call.a.rtcp.send(b"report", call.a.local.next)
    assert call.b.rtcp.drain() == call.b.socket.drain() == []


def test_rtcp_is_added_and_removed_in_mid_call(lab):
    call = lab.call()
    lab.call()
    for leg in call:
        leg.modify("SendReceive", "rtcph/rsb=ON")
    call.a.assert_rtcp_reaches(call.b)
    call.a.modify("SendReceive", "rtcph/rsb=OFF")
    with lab.gateway.dropping("closed_port"):
        call.a.rtcp.send(b"report", call.a.local.next)
    call.assert_two_way()


@pytest.mark.parametrize("family", [4, 6])
def test_rtcp_attribute_moves_the_port_and_the_address(lab, family):
    control = "rtcph/rsb=ON, gm/saf=ON, gm/spf=ON"
    call = lab.call((family, 4), control=control)
    default = call.a.rtcp
    elsewhere = lab.west.address(family, 3)
    for rtcp, lines in ((lab.west.udp(family, 7001), ["a=rtcp:7001"]),
                        (lab.west.udp(elsewhere, 7001), [f"a=rtcp:7001 IN IP{family} {elsewhere}"]),
                        (default, [])):
        call.a.rtcp = rtcp
        call.a.modify(remote=call.a.address, lines=lines)
        call.b.assert_rtcp_reaches(call.a)
        call.a.assert_rtcp_reaches(call.b)
        call.assert_two_way()


def test_the_source_filter_guards_rtcp(lab):
    call = lab.call(control="rtcph/rsb=ON, gm/saf=ON, gm/spf=ON")
    with lab.gateway.dropping("source_address"):
        lab.west.udp("198.18.0.3", call.a.rtcp.address.port).send(b"report", call.a.local.next)
    with lab.gateway.dropping("source_port"):
        lab.west.udp().send(b"report", call.a.local.next)
    call.a.assert_rtcp_reaches(call.b)


@pytest.mark.parametrize("mode", ["SendOnly", "ReceiveOnly", "Inactive"])
def test_rtcp_keeps_flowing_on_hold(lab, mode):
    call = lab.call(control="rtcph/rsb=ON")
    call.a.modify(mode, "rtcph/rsb=ON")
    call.a.assert_rtcp_reaches(call.b)
    call.b.assert_rtcp_reaches(call.a)
