"""ARP and neighbour discovery, with Linux hosts as the neighbours."""

import time

import pytest

from harness import Talker, rtp, scapy, wait_for
from harness.media import sequence_of

ROUTER = {4: "198.19.0.3", 6: "2001:db8:b::3"}
BEYOND_THE_ROUTER = {4: "198.19.128.9", 6: "2001:db8:ff::9"}
CONFIG = {
    "gateway": {"max_contexts": 1100},
    "dataplane": {"neighbour_lifetime": "2 s"},
    "realm access": {"address": "198.18.0.1/16, 2001:db8:a::1/64"},
    "realm core": {"gateway": ", ".join(ROUTER.values())},
}
REPEATS_PER_SECOND = 200


def asked_for(frame):
    """The address that a frame asks for, if it is a question."""
    if frame[12:14] == b"\x08\x06" or frame[12:14] == b"\x86\xdd" and frame[20] == 58:
        layers = scapy()
        packet = layers.Ether(frame)
        if layers.ARP in packet and packet.op == 1 and packet.psrc != packet.pdst:
            return packet.pdst
        if layers.ICMPv6ND_NS in packet:
            return packet.tgt
    return None


def neighbours(lab):
    return {entry["address"]: entry for entry in lab.gateway.json("neighbours")["neighbours"]}


@pytest.fixture(scope="module")
def router(shared_lab):
    east = shared_lab.east
    east.sysctl("net.ipv4.conf.all.arp_ignore", 1)
    east.ip(*(f"address add {address} dev lo" for address in BEYOND_THE_ROUTER.values()))
    return east


def routed_calls(lab):
    return [lab.call((family, family), b={"address": address})
            for family, address in BEYOND_THE_ROUTER.items()]


def test_the_start_corrects_what_hosts_remember_of_a_predecessor(make_lab, layers):
    lab = make_lab()
    west, ours = lab.west, [lab.west.address(family, 1) for family in (4, 6)]
    west.ip(*(f"neighbour add {address} lladdr 02:00:00:00:99:99 dev eth0 nud stale"
              for address in ours))
    tap = west.tap()
    lab.start()

    arp = tap.receive(layers.ARP)
    assert (arp.dst, arp.hwsrc, arp.psrc, arp.pdst) == \
        ("ff:ff:ff:ff:ff:ff", west.gateway_mac, ours[0], ours[0])
    advertisement = tap.receive(layers.ICMPv6ND_NA)
    assert (advertisement[layers.IPv6].dst, advertisement.tgt, advertisement.S,
            advertisement.O) == ("ff02::1", ours[1], 0, 1)
    for address in ours:
        wait_for(lambda: west.gateway_mac in west.ip(f"neighbour show {address}"),
                 f"the host to learn {address}")


def test_a_router_in_use_is_asked_again_without_loss(lab, router):
    four, six = routed_calls(lab)
    tap = router.tap()
    asked = []

    def refreshed():
        asked.extend(filter(None, map(asked_for, iter(tap.poll, None))))
        return all(asked.count(address) >= 4 for address in ROUTER.values())

    with Talker(four.a, 0.01) as first, Talker(six.a, 0.01) as second:
        wait_for(refreshed, lambda: f"more than a lifetime of refreshes; there were {asked}")
    first.assert_all_heard(four.b)
    second.assert_all_heard(six.b)
    assert set(asked) == set(ROUTER.values())


def test_a_router_that_returns_with_another_mac_is_followed(lab, router):
    calls = routed_calls(lab)
    new_mac = "02:00:00:00:77:02"

    def both(key, value):
        known = neighbours(lab)
        return all(known.get(address, {}).get(key) == value for address in ROUTER.values())

    with Talker(calls[0].a, 0.01) as first, Talker(calls[1].a, 0.01) as second:
        wait_for(lambda: both("mac", router.mac), "the router to be known")
        router.ip(f"address del {ROUTER[4]}/24 dev eth0", f"address del {ROUTER[6]}/64 dev eth0")
        wait_for(lambda: both("state", "unresolved"), "the router to age out")
        # It does not announce itself, so the gateway has to keep asking.
        router.ip(f"link set eth0 address {new_mac}", f"address add {ROUTER[4]}/24 dev eth0",
                  f"address add {ROUTER[6]}/64 dev eth0 nodad")
        router.mac = new_mac
        wait_for(lambda: both("mac", new_mac), "the new address to be learnt")
        recovered = [first.sent, second.sent]
    for call, talker, start in zip(calls, (first, second), recovered):
        heard = []
        while talker.sent - 1 not in heard:
            heard.append(sequence_of(call.b.receive()))
        assert heard == sorted(heard) and set(heard) >= set(range(start, talker.sent))


def test_a_neighbour_is_forgotten_after_its_call(lab):
    address = lab.west.address(4, 70)
    lab.west.ip(f"address add {address}/24 dev eth0")
    call = lab.call(a={"address": address})
    call.b.assert_reaches(call.a)
    assert neighbours(lab)[address]["mac"] == lab.west.mac
    call.release()
    wait_for(lambda: address not in neighbours(lab), "the entry to go")


def test_a_thousand_silent_neighbours_cost_a_good_call_nothing(lab):
    good = lab.call()
    sender = lab.east.udp()
    ports = []
    for number in range(1000):
        silent = lab.ibcf.add(realm="access",
                              remote=(f"198.18.{1 + number // 250}.{1 + number % 250}", 4000))
        ports.append(lab.ibcf.add(silent.context, "core", sender.address).local)
    tap = lab.west.tap()
    before = lab.gateway.drops()["neighbour_unresolved"]
    started = time.monotonic()

    with Talker(good.b) as talker:
        for _ in range(5):
            for port in ports:
                sender.send(rtp(), port)
            # Having passed the same queue, this shows that the round has been taken in.
            assert lab.east.ping(lab.east.address(4, 1)).returncode == 0
        # Buffers are bounded, and none is kept for good.
        wait_for(lambda: lab.gateway.drops()["neighbour_unresolved"] - before == 5000,
                 "every packet to be given up")
    talker.assert_all_heard(good.a)

    questions = sum(frame[12:14] == b"\x08\x06" for frame in iter(tap.poll, None))
    assert 1000 <= questions <= 1050 + REPEATS_PER_SECOND * (time.monotonic() - started)


@pytest.mark.parametrize("family", [4, 6])
def test_only_our_own_addresses_are_answered(lab, layers, family):
    west = lab.west
    tap = west.tap()
    ours = west.address(family, 1)
    # Another realm's address does not belong on this link.
    for target in (west.address(family, 99), lab.east.address(family, 1), ours):
        if family == 4:
            tap.send(layers.ARP(hwsrc=west.mac, psrc=west.address(4), pdst=target))
        else:
            tap.send(layers.IPv6(src=west.address(6), dst=target) / layers.ICMPv6ND_NS(tgt=target)
                     / layers.ICMPv6NDOptSrcLLAddr(lladdr=west.mac))
    if family == 4:
        answer = tap.receive(lambda packet: layers.ARP in packet and packet.op == 2)
        assert (answer.psrc, answer.hwsrc) == (ours, west.gateway_mac)
    else:
        answer = tap.receive(lambda packet: layers.ICMPv6ND_NA in packet and packet.S)
        assert (answer.tgt, answer.lladdr) == (ours, west.gateway_mac)


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("size", [0, 1452, 4000])
def test_ping_of_any_size_is_answered(lab, family, size):
    result = lab.west.ping(lab.west.address(family, 1), "-s", size, "-p", "c0ffee")
    assert result.returncode == 0 and "wrong data" not in result.stdout, result.stdout
