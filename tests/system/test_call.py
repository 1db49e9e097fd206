"""A call between two Linux hosts, on each driver for Linux interfaces."""

import pytest

from harness import FAMILY_PAIRS, Lab, Talker, rtp, wait_for

CONFIG = {"realm core": {"gateway": "198.19.0.3, 2001:db8:b::3"}}
BEYOND_THE_ROUTER = {4: "198.19.128.9", 6: "2001:db8:ff::9"}


@pytest.fixture(scope="module", params=["af_xdp", "af_packet"])
def driver(request):
    return request.param


@pytest.fixture(scope="module")
def shared_lab(driver):
    with Lab(CONFIG, driver) as lab:
        yield lab.start()


def test_ports_use_the_driver_asked_for(lab, driver):
    ports = lab.gateway.json("status")["ports"]
    assert [(port["name"], port["driver"], port["link_up"]) for port in ports] == \
        [("west", driver, True), ("east", driver, True)]


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_both_parties_hear_each_other(lab, families):
    call = lab.call(families)
    assert call.a.local.host == lab.west.address(families[0], 1)
    assert call.b.local.host == lab.east.address(families[1], 1)
    with Talker(call.a) as a_talks, Talker(call.b) as b_talks:
        a_talks.keep_talking(50)
    a_talks.assert_all_heard(call.b)
    b_talks.assert_all_heard(call.a)


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_payloads_of_every_size_pass_unchanged(lab, families):
    call = lab.call(families)
    for size in [*range(40), 171, 172, 511, 1200, 1232]:
        payload = bytes((size + index * 7) % 256 for index in range(size))
        call.a.send(payload)
        assert call.b.receive().payload == payload


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_ttl_goes_down_by_one(lab, families):
    call = lab.call(families)
    for ttl in (2, 64, 255):
        assert call.a.assert_reaches(call.b, ttl=ttl).ttl == ttl - 1


@pytest.mark.parametrize("family, number", [(4, 40), (6, 60)])
def test_first_packets_wait_for_the_neighbour(lab, family, number):
    stranger = lab.east.address(family, number)
    lab.east.ip(f"address add {stranger}/{24 if family == 4 else 64} dev eth0")
    call = lab.call((family, family), b={"address": stranger})
    for sequence in range(5):
        call.a.send(rtp(sequence))
    assert [call.b.receive().payload for _ in range(5)] == [rtp(n) for n in range(5)]


@pytest.mark.parametrize("family", [4, 6])
def test_remote_beyond_the_realms_router(lab, family):
    # On the loopback and with arp_ignore, the address can only be reached through the router.
    lab.east.sysctl("net.ipv4.conf.all.arp_ignore", 1)
    lab.east.ip(f"address add {BEYOND_THE_ROUTER[family]} dev lo")
    lab.east.sysctl("net.ipv4.conf.all.arp_announce", 2)
    lab.call((family, family), b={"address": BEYOND_THE_ROUTER[family]}).assert_two_way()


@pytest.mark.parametrize("family", [4, 6])
def test_remote_off_the_link_without_a_router(lab, family):
    call = lab.call((family, family), a={"remote": (BEYOND_THE_ROUTER[family], 4000)})
    with lab.gateway.dropping("no_route"):
        call.b.send(rtp())


@pytest.mark.parametrize("family", [4, 6])
def test_ping(lab, family):
    for host in (lab.west, lab.east):
        result = host.ping(host.address(family, 1), "-s", 1001, "-p", "c0ffee")
        assert result.returncode == 0 and "wrong data" not in result.stdout, result.stdout


def test_reserve_configure_connect_release(lab):
    a = lab.leg(lab.west, remote=None, mode=None)
    b = lab.leg(lab.east, context=a.termination.context, mode=None)
    a.modify(remote=a.address)
    with lab.gateway.dropping("gate_closed", 2):
        a.send(rtp())
        b.send(rtp())
    a.modify(mode="SendReceive")
    b.modify(mode="SendReceive")
    a.assert_reaches(b)
    b.assert_reaches(a)

    a.termination.subtract()
    with lab.gateway.dropping("closed_port"):
        a.send(rtp())
    with lab.gateway.dropping("no_peer"):
        b.send(rtp())
    b.termination.subtract()
    assert lab.gateway.json("contexts")["contexts"] == []
    assert a.socket.drain() == b.socket.drain() == []


def test_many_calls_keep_their_media_apart(lab):
    calls = [lab.call(FAMILY_PAIRS[number % 4]) for number in range(100)]
    assert len({leg.local for call in calls for leg in call}) == 200
    for call in calls:
        call.assert_two_way()
    for call in calls[::2]:
        call.release()
    for call in calls[1::2]:
        call.assert_two_way()


def test_trgwctl_shows_the_call_and_its_counters(lab):
    call = lab.call((4, 6))
    for _ in range(3):
        call.a.assert_reaches(call.b)
    call.b.assert_reaches(call.a)

    def shown():
        (context,) = lab.gateway.json("contexts")["contexts"]
        assert context["id"] == call.context
        return [(termination["name"], termination["realm"],
                 *(termination["streams"][0][key]
                   for key in ("local", "remote", "packets", "bytes")))
                for termination in context["terminations"]]

    expected = [(call.a.termination.name, "access", str(call.a.local), str(call.a.address), 3, 600),
                (call.b.termination.name, "core", str(call.b.local), str(call.b.address), 1, 220)]
    wait_for(lambda: shown() == expected, lambda: f"{expected}; it shows {shown()}")
    assert str(call.a.local) in lab.gateway.ctl("contexts").stdout
    assert lab.gateway.json("status")["contexts"] == 1


def test_peers_that_leave_checksums_unfinished(make_lab, driver):
    """As containers do, unless somebody turns their offloads off."""
    lab = make_lab(driver=driver, offloads=True).start()
    for families in FAMILY_PAIRS:
        lab.call(families).assert_two_way()
