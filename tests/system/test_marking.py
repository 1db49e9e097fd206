"""DSCP and ECN."""

import pytest

from harness import FAMILY_PAIRS, Lab, refused, rtp

FORMATS = {"octet": 2946, "mirrored": 2948}
CONFIG = {
    "realm gold": {"port": "east", "address": "198.19.0.11/24", "dscp": 34},
    "realm trusted": {"port": "east", "address": "198.19.0.12/24", "dscp": "copy"},
    "realm old": {"port": "east", "address": "198.19.0.13/24, 2001:db8:b::13/64", "ecn": "clear"},
    **{f"controller {name}": {"profile": "threegIx", "address": f"127.0.0.1:{port}",
                              "local": f"127.0.0.1:{port + 1}", "dscp_format": name}
       for name, port in FORMATS.items()},
}
EF = 46 << 2
AF11 = 10 << 2


@pytest.fixture(scope="module")
def shared_lab():
    with Lab(CONFIG) as lab:
        lab.by_format = {name: lab.add_ibcf(("127.0.0.1", port), ("127.0.0.1", port + 1))
                         for name, port in FORMATS.items()}
        lab.start()
        for ibcf in lab.by_format.values():
            ibcf.await_registration()
        lab.by_format["plain"] = lab.ibcf
        yield lab


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_every_packet_is_marked_and_keeps_its_ecn(lab, families):
    """The receiving kernel checks each IPv4 header checksum."""
    call = lab.call(families, b={"control": "ds/dscp=2E"})
    for ecn in range(4):
        for number in range(100):
            call.a.send(rtp(number), tos=number % 64 << 2 | ecn)
        assert [call.b.receive().tos for _ in range(100)] == [EF | ecn] * 100
    assert call.b.assert_reaches(call.a, tos=AF11).tos == 0


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_copy(lab, families):
    call = lab.call(families, b={"control": "ds/tb=Copy, ds/dscp=2E"})
    for tos in (0, AF11 | 1, 0xFF):
        assert call.a.assert_reaches(call.b, tos=tos).tos == tos


@pytest.mark.parametrize("realm, control, expected", [
    ("gold", "", 34 << 2), ("gold", "ds/tb=Set", 34 << 2), ("gold", "ds/dscp=00", 0),
    ("gold", "ds/tb=Copy", AF11), ("trusted", "", AF11), ("trusted", "ds/dscp=2E", EF),
])
def test_realm_default(lab, realm, control, expected):
    call = lab.call(b={"realm": realm, "control": control})
    assert call.a.assert_reaches(call.b, tos=AF11).tos == expected


@pytest.mark.parametrize("form, written, expected", [
    ("plain", "2E", EF), ("plain", "0x2E", EF), ("plain", "0A", AF11), ("plain", "10", 16 << 2),
    ("octet", "B8", EF), ("octet", "28", AF11), ("mirrored", "1D", EF), ("mirrored", "14", AF11),
])
def test_three_ways_to_write_a_code_point(lab, form, written, expected):
    call = lab.call(ibcf=lab.by_format[form], control=f"ds/dscp={written}")
    assert call.a.assert_reaches(call.b).tos == expected
    call.release()


def test_a_code_point_has_six_bits(ibcf):
    with refused(449):
        ibcf.add(control="ds/dscp=B8")


def test_rtcp_is_marked_too(lab):
    call = lab.call(control="rtcph/rsb=ON, ds/dscp=2E")
    call.a.rtcp.send(b"report", call.a.local.next)
    assert call.b.rtcp.receive().tos == EF


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_a_realm_can_clear_ecn(lab, families):
    call = lab.call(families, b={"realm": "old", "control": "ds/dscp=2E"})
    for ecn in range(4):
        assert call.a.assert_reaches(call.b, tos=ecn).tos == EF


@pytest.mark.parametrize("request_for_it", [
    {"control": "ecnrous/ecnen=ON, ecnrous/initmethod=inactive"},
    {"lines": ["a=h248item:ecnrous/ecnen=on", "a=h248item:ecnrous/initmethod=inactive"]},
    {"lines": ["a=ecn-capable-rtp: inactive"]},
], ids=["LocalControl", "h248item", "ecn-capable-rtp"])
def test_ecnrous_makes_ecn_transparent(lab, request_for_it):
    call = lab.call((4, 6), b={"realm": "old"}, **request_for_it)
    for ecn in range(4):
        assert call.a.assert_reaches(call.b, tos=ecn).tos == ecn
        assert call.b.assert_reaches(call.a, tos=ecn).tos == ecn
