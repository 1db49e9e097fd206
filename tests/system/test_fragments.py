"""Fragments in all four family pairs."""

import itertools
import random

import pytest

from harness import FAMILY_PAIRS, rtp, wait_for

identifications = itertools.count(1)


def fragments(layers, leg, payload, size=1232, checksum=None, identification=None):
    """The datagram from the leg's party, cut after each `size` bytes."""
    whole = bytes(leg.ip() / leg.udp(chksum=checksum) / payload)[len(leg.ip()):]
    identification = identification or next(identifications)
    return [fragment(layers, leg, identification, offset, whole[offset:offset + size],
                     more=offset + size < len(whole))
            for offset in range(0, len(whole), size)]


def fragment(layers, leg, identification, offset, data, more):
    if leg.address.family == 4:
        return leg.ip(id=identification, proto=17, frag=offset // 8, flags=int(more)) / data
    return leg.ip() / layers.IPv6ExtHdrFragment(
        id=identification, nh=17, offset=offset // 8, m=int(more)) / data


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_fragments_in_any_order(lab, layers, families):
    call = lab.call(families, b={"control": "ds/dscp=2E"})
    west, east = lab.west.tap(), lab.east.tap()
    for size, orders in ((2000, [(0, 1), (1, 0)]), (3000, itertools.permutations(range(3)))):
        for order in orders:
            payload = noise(size, str(order))
            pieces = fragments(layers, call.a, payload)
            west.send(*(pieces[index] for index in order))
            datagram = call.b.receive()
            assert (datagram.payload, datagram.ttl, datagram.tos) == (payload, 63, 46 << 2)
    assert max(map(len, iter(east.poll, None))) <= 14 + 1500


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_large_datagrams_from_a_linux_host(lab, families):
    call = lab.call(families)
    for size in (1473, 2000, 9000, 65000):
        call.a.send(noise(size))
        assert call.b.receive().payload == noise(size)


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_two_senders_with_one_identification(lab, layers, families):
    """Both leave from one address of ours for one host, where they must not be mixed up."""
    calls = [lab.call(families, a={"address": lab.west.address(families[0], n)}) for n in (2, 3)]
    west, east = lab.west.tap(), lab.east.tap()
    shared = next(identifications)
    pieces = [fragments(layers, call.a, noise(2000, seed), identification=shared)
              for seed, call in enumerate(calls)]
    west.send(*itertools.chain(*zip(*pieces)))
    for seed, call in enumerate(calls):
        assert call.b.receive().payload == noise(2000, seed)
    header = layers.IP if families[1] == 4 else layers.IPv6ExtHdrFragment
    assert len({frame[header].id for frame in east.drain(header)}) == 2


def test_zero_checksum_in_fragments_is_computed(lab, layers):
    call = lab.call((4, 6))
    lab.west.tap().send(*fragments(layers, call.a, noise(2000), checksum=0))
    assert call.b.receive().payload == noise(2000)


def test_fragments_obey_filters_and_policers(lab, layers):
    call = lab.call(control="gm/saf=ON, tman/pol=ON, tman/sdr=1, tman/mbs=3000")
    with lab.gateway.dropping("source_address"):
        lab.west.udp("198.18.0.3").send(noise(2000), call.a.local)
    with lab.gateway.dropping("policed"):
        call.a.send(noise(2000, 1))
        call.a.send(noise(2000, 2))
    assert call.b.receive().payload == noise(2000, 1)


@pytest.mark.parametrize("family", [4, 6])
def test_overlapping_and_impossible_fragments_are_dropped(lab, layers, family):
    call = lab.call((family, 4))
    tap = lab.west.tap()
    first, _ = fragments(layers, call.a, noise(2000), identification=60000)
    for pieces in ([first, fragment(layers, call.a, 60000, 1224, noise(784), more=False)],
                   [fragment(layers, call.a, 60001, 65528, noise(1000), more=False)]):
        before = lab.gateway.drops()["fragment_invalid"]
        tap.send(*pieces)
        wait_for(lambda: lab.gateway.drops()["fragment_invalid"] > before, "a drop")
    call.assert_two_way()


def test_incomplete_datagrams_expire_and_free_their_memory(make_lab, layers):
    lab = make_lab().start()
    call = lab.call()
    tap = lab.west.tap()
    frames = [bytes(tap.frame(fragments(layers, leg, noise(2000))[0]))
              for leg in (call.a, lab.call((6, 4)).a)]
    # The IPv6 identification is outside any checksum, so one frame makes thousands.
    flood = [frames[0]] + [frames[1][:58] + number.to_bytes(4, "big") + frames[1][62:]
                           for number in range(10000)]
    for start in range(0, len(flood), 50):
        tap.send(*flood[start:start + 50])
        call.a.send(rtp())
        assert call.b.receive().payload == rtp()

    def dropped():
        drops = lab.gateway.drops()
        return sum(drops[name] for name in ("fragment_timeout", "fragment_overflow",
                                            "queue_full", "control_rate"))

    wait_for(lambda: dropped() == len(flood), lambda: f"{len(flood)} drops: {lab.gateway.drops()}")
    assert lab.gateway.drops()["fragment_timeout"] > 0
    call.a.send(noise(9000))
    assert call.b.receive().payload == noise(9000)
