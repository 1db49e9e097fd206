"""Stream modes, source filters, and changes to a call that is talking."""

import itertools

import pytest

from harness import FAMILY_PAIRS, Talker, refused, rtp, sdp

MODES = ["SendReceive", "SendOnly", "ReceiveOnly", "Inactive"]


def assert_admitted(call, sender):
    sender.send(b"admitted", call.a.local)
    assert call.b.receive().payload == b"admitted"


def assert_filtered(lab, call, sender, reason):
    with lab.gateway.dropping(reason):
        sender.send(b"filtered", call.a.local)
    assert call.b.socket.drain() == []


@pytest.mark.parametrize("a_mode, b_mode", list(itertools.product(MODES, MODES)))
def test_modes(lab, a_mode, b_mode):
    call = lab.call(a={"mode": a_mode}, b={"mode": b_mode})
    for source, source_mode, sink, sink_mode in ((call.a, a_mode, call.b, b_mode),
                                                 (call.b, b_mode, call.a, a_mode)):
        if "Receive" in source_mode and "Send" in sink_mode:
            source.assert_reaches(sink)
        else:
            with lab.gateway.dropping("gate_closed"):
                source.send(rtp())
            assert sink.socket.drain() == []


def test_early_media_reaches_a_caller_that_has_sent_nothing(lab):
    call = lab.call(a={"mode": "SendOnly"})
    call.b.assert_reaches(call.a)
    with Talker(call.b) as talker:
        with lab.gateway.dropping("gate_closed"):
            call.a.send(rtp())
        call.a.modify(mode="SendReceive")
        call.a.assert_reaches(call.b)
    talker.assert_all_heard(call.a)


@pytest.mark.parametrize("family", [4, 6])
def test_any_source_is_admitted_without_a_filter(lab, family):
    call = lab.call((family, 4), control="gm/saf=OFF, gm/spf=OFF")
    assert_admitted(call, lab.west.udp(lab.west.address(family, 3)))
    call.b.assert_reaches(call.a)


@pytest.mark.parametrize("family", [4, 6])
def test_address_filter_follows_remote(lab, family):
    call = lab.call((family, 4), a={"control": "gm/saf=ON"})
    other = lab.west.udp(lab.west.address(family, 3))
    assert_admitted(call, lab.west.udp(family))
    assert_filtered(lab, call, other, "source_address")
    call.a.modify(remote=other.address)
    assert_admitted(call, other)
    assert_filtered(lab, call, call.a.socket, "source_address")


@pytest.mark.parametrize("family", [4, 6])
def test_port_filter_follows_remote(lab, family):
    call = lab.call((family, 4), a={"control": "gm/saf=ON, gm/spf=ON"})
    assert_admitted(call, call.a.socket)
    assert_filtered(lab, call, lab.west.udp(family), "source_port")
    assert_filtered(lab, call, lab.west.udp(lab.west.address(family, 3), call.a.address.port),
                    "source_address")


@pytest.mark.parametrize("mask, admitted", [
    ("[198.18.0.3]", [3]), ("198.18.0.3", [3]), ("[198.18.0.2]/31", [2, 3]),
    ("[198.18.0.0/24]", [2, 3]), ("198.18.0.0/31", []), ("[198.18.*.*]", [2, 3]),
    ("[2001:db8:a::3]", [3]), ("[2001:db8:a::]/64", [2, 3]), ("2001:db8:a::2/127", [2, 3]),
    ("[2001:db8:a::]/127", []), ("[2001:db8:b::]/48", []),
])
def test_source_address_mask(lab, mask, admitted):
    family = 6 if ":" in mask else 4
    call = lab.call((family, 4), a={"control": f'gm/saf=ON, gm/sam="{mask}"'})
    for number in (2, 3):
        sender = lab.west.udp(lab.west.address(family, number))
        if number in admitted:
            assert_admitted(call, sender)
        else:
            assert_filtered(lab, call, sender, "source_address")


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("ports, low, high", [
    ("gm/spr=31000", 31000, 31000), ("gm/sprr=[31000:31010]", 31000, 31010),
    ("gm/sprr=[31000,31010]", 31000, 31010), ('gm/sprr="31000-31010"', 31000, 31010),
])
def test_source_port_and_range(lab, family, ports, low, high):
    call = lab.call((family, 4), a={"control": f"gm/saf=ON, gm/spf=ON, {ports}"})
    for port in {low, high}:
        assert_admitted(call, lab.west.udp(family, port))
    for port in (low - 1, high + 1):
        assert_filtered(lab, call, lab.west.udp(family, port), "source_port")


@pytest.mark.parametrize("control", [
    'gm/sam="nonsense"', 'gm/sam="[198.18.0.0]/33"', "gm/spr=65536", "gm/sprr=[9:1]",
])
def test_impossible_filters_are_refused(ibcf, control):
    with refused(449):
        ibcf.add(control=f"gm/saf=ON, gm/spf=ON, {control}")


@pytest.mark.parametrize("family, nowhere", [(4, "0.0.0.0"), (6, "::")])
def test_remote_of_zeros_sends_nothing(lab, layers, family, nowhere):
    call = lab.call((family, 4), a={"remote": (nowhere, 4000)})
    silent = lab.west.address(family, 99)
    tap = lab.west.tap()
    log_length = len(lab.gateway.dp.log + lab.gateway.cp.log)
    for remote in ((nowhere, 4000), (silent, 0)):
        call.a.modify(remote=remote)
        with lab.gateway.dropping("no_destination", 100):
            for _ in range(100):
                call.b.send(rtp())
        call.a.assert_reaches(call.b)

    def unwanted(frame):
        asked = getattr(frame, "pdst", None) or getattr(frame, "tgt", None)
        return layers.UDP in frame or asked in (nowhere, silent)

    assert tap.drain(unwanted) == []
    assert len(lab.gateway.dp.log + lab.gateway.cp.log) - log_length < 1000
    call.a.modify(remote=call.a.address)
    call.assert_two_way()


def test_remote_moves_and_local_stays(lab):
    call = lab.call(control="rtcph/rsb=ON")
    for number in (3, 2, 3):
        call.a.socket, call.a.rtcp = lab.west.udp_pair(lab.west.address(4, number))
        call.a.modify(remote=call.a.address)
        call.assert_two_way()
        call.b.assert_rtcp_reaches(call.a)


def test_no_packet_is_lost_while_remote_moves(lab):
    call = lab.call()
    places = [call.a.socket, lab.west.udp(), lab.west.udp("198.18.0.3")]
    with Talker(call.b) as talker:
        for place in places * 5:
            call.a.modify(remote=place.address)
            talker.keep_talking(3)
    call.b.send(b"last")
    heard = list(iter(lambda: places[-1].receive().payload, b"last"))
    heard += [datagram.payload for place in places[:-1] for datagram in place.drain()]
    assert sorted(heard) == sorted(rtp(number) for number in range(talker.sent))


def test_changing_family_takes_a_new_termination(lab):
    call = lab.call()
    with refused(449):
        call.a.modify(remote=("2001:db8:a::2", 4000))
    call.assert_two_way()
    call.a.termination.subtract()
    replacement = lab.leg(lab.west, 6, context=call.context)
    replacement.assert_reaches(call.b)
    call.b.assert_reaches(replacement)


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_every_function_changes_in_mid_call_without_loss(lab, families):
    call = lab.call(families)
    changes = ["gm/saf=ON", "gm/saf=ON, gm/spf=ON", "ds/dscp=2E", "ds/tb=Copy", "rtcph/rsb=ON",
               "tman/pol=ON, tman/sdr=1000000, tman/mbs=500000",
               "tman/pol=ON, tman/sdr=2000000, tman/mbs=400000, rtcph/rsb=ON", ""]
    with Talker(call.a) as a_talks, Talker(call.b) as b_talks:
        for control, leg in itertools.product(changes, call):
            leg.modify("SendReceive", control, leg.address, ["b=AS:900"], sdp(leg.local))
            a_talks.keep_talking(3)
    a_talks.assert_all_heard(call.b)
    b_talks.assert_all_heard(call.a)


def test_local_control_replaces_the_previous_one_but_the_realm_stays(lab):
    call = lab.call(b={"control": "gm/saf=ON, ds/dscp=2E"})
    call.b.modify(mode="SendReceive")
    assert call.a.assert_reaches(call.b).tos == 0
    lab.east.udp("198.19.0.3").send(b"unfiltered", call.b.local)
    assert call.a.receive().payload == b"unfiltered"

    call.b.modify(control="ds/dscp=2E")
    with lab.gateway.dropping("gate_closed"):
        call.a.send(rtp())


def test_a_modify_without_local_control_keeps_it(lab):
    call = lab.call(b={"control": "ds/dscp=2E"})
    call.b.modify(remote=call.b.address)
    assert call.a.assert_reaches(call.b).tos >> 2 == 46


def test_local_control_can_merge_instead(make_lab):
    lab = make_lab({"controller ibcf": {"merge_local_control": "yes"}}).start()
    call = lab.call(a={"control": "gm/saf=ON, ds/dscp=2E", "mode": "Inactive"})
    other = lab.west.udp("198.18.0.3")
    call.a.modify(mode="SendReceive")
    assert_filtered(lab, call, other, "source_address")
    call.a.modify(control="gm/saf=OFF")
    assert_admitted(call, other)
    assert call.b.assert_reaches(call.a).tos >> 2 == 46
