"""Priority and emergency calls get the last ports."""

import pytest

from harness import Refused, refused

CONFIG = {"gateway": {"priority_reserve": 20}, "realm access": {"ports": "10000-10039"}}
RTCP = "rtcph/rsb=ON"


def fill(ibcf, attributes=""):
    """Adds until one is refused for want of ports, and returns those admitted."""
    admitted = []
    with pytest.raises(Refused) as refusal:
        for _ in range(100):
            admitted.append(ibcf.add(control=RTCP, attributes=attributes))
    assert refusal.value.code == 510
    return admitted


@pytest.mark.parametrize("attributes", ["Emergency", "Priority = 11", "Priority = 15"])
def test_the_reserve_is_theirs(lab, attributes):
    assert len(fill(lab.ibcf)) == 16
    lab.call(control=RTCP, a={"attributes": attributes}).assert_two_way()
    assert len(fill(lab.ibcf, attributes)) == 3


def test_the_context_remembers_it_for_later_adds(lab):
    urgent = lab.ibcf.add(realm="core", attributes="Emergency")
    ordinary = lab.ibcf.add(realm="core")
    fill(lab.ibcf)
    with refused(510):
        lab.ibcf.add(ordinary.context)
    lab.ibcf.add(urgent.context)
    lab.ibcf.add(ordinary.context, attributes="Priority = 12")


def test_the_lowest_priority_is_an_ordinary_call(lab):
    assert len(fill(lab.ibcf, "Priority = 0")) == 16


def test_priority_ends_at_15(ibcf):
    with refused(449, 422):
        ibcf.add(attributes="Priority = 16")
