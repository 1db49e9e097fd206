"""Junk at the gateway's own address, beside a good call."""

import time

import pytest

from harness import Talker, wait_for

ROUNDS = 12
FRAMES_PER_ROUND = 1000


def at_closed_ports(lab, layers, number):
    return layers.IP(src=lab.west.address(4), dst=lab.west.address(4, 1)) \
        / layers.UDP(dport=15000 + number) / bytes(160)


def arp(lab, layers, number):
    return layers.ARP(hwsrc=f"02:00:00:00:55:{number:02x}", psrc=lab.west.address(4, 100 + number),
                      pdst=lab.west.address(4, 1))


def solicitations(lab, layers, number):
    ours = lab.west.address(6, 1)
    return layers.IPv6(src=lab.west.address(6, 100 + number), dst=ours) \
        / layers.ICMPv6ND_NS(tgt=ours) / layers.ICMPv6NDOptSrcLLAddr(lladdr="02:00:00:00:55:01")


def pings(lab, layers, number):
    return layers.IP(src=lab.west.address(4, 3), dst=lab.west.address(4, 1)) \
        / layers.ICMP(seq=number)


def fragments(lab, layers, number):
    return layers.IP(src=lab.west.address(4, 3), dst=lab.west.address(4, 1), proto=17, id=number,
                     flags="MF", frag=1) / bytes(800)


@pytest.mark.parametrize("junk", [at_closed_ports, arp, solicitations, pings, fragments])
def test_a_flood_costs_a_good_call_nothing(lab, layers, junk):
    call = lab.call()
    tap = lab.west.tap()
    frames = [bytes(tap.frame(junk(lab, layers, number))) for number in range(50)]
    log_before = len(lab.gateway.dp.log.splitlines())
    started = time.monotonic()

    def received():
        return lab.gateway.json("status")["ports"][0]["rx_packets"]

    with Talker(call.a) as a_talks, Talker(call.b) as b_talks:
        # Each round comes at full speed, and fits the queue even if the core is kept waiting.
        for _ in range(ROUNDS):
            target = received() + FRAMES_PER_ROUND
            for number in range(FRAMES_PER_ROUND):
                tap.socket.send(frames[number % len(frames)])
            wait_for(lambda: received() >= target, "the round to be taken in")
    a_talks.assert_all_heard(call.b)
    b_talks.assert_all_heard(call.a)
    assert len(lab.gateway.dp.log.splitlines()) - log_before <= 10 + time.monotonic() - started
