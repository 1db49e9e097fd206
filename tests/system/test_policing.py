"""tman buckets, the RTCP allowance, and the bandwidth limit of a realm."""

import socket
import statistics
import struct
import time

import pytest

from harness import PATIENCE, refused, rtp, sdp, wait_for

CONFIG = {"realm thin": {"port": "east", "address": "198.19.0.11/24",
                         "bandwidth": "1000 kbit/s"}}
HEADERS = {4: 20 + 8 + 12, 6: 40 + 8 + 12}
SO_TIMESTAMPNS = 35


def packet(number, family=4, ip_size=100):
    return rtp(number, ip_size - HEADERS[family])


def offer(sender, to, interval, head_start, count):
    """Sends packets on a schedule. Returns whether the machine let us keep near it."""
    packets = [packet(number, sender.address.family) for number in range(head_start + count)]
    start = time.monotonic()
    for number, payload in enumerate(packets, -head_start):
        if (pause := start + number * interval - time.monotonic()) > 0:
            time.sleep(pause)
        sender.socket.sendto(payload, to)
    return time.monotonic() - start < 1.3 * count * interval


def measure_rate(sender, to, receiver, rate, burst):
    """
    Offers three times the rate in packets of 100 bytes, and returns the bytes a second that pass.
    It counts between moments when the bucket was empty, by the kernel's arrival times, so that
    neither the bucket's depth nor a busy machine bends the result.
    """
    receiver.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    interval = 100 / rate / 3

    def offered():
        receiver.drain()
        return offer(sender, to, interval, burst // 100, round(1.5 / interval))

    wait_for(offered, "enough CPU time to exceed the rate", timeout=2 * PATIENCE)

    arrivals = []
    receiver.socket.setblocking(False)
    while True:
        try:
            payload, options, _, _ = receiver.socket.recvmsg(2048, 256)
        except BlockingIOError:
            break
        stamp = next(data for level, _, data in options if level == socket.SOL_SOCKET)
        seconds, nanoseconds = struct.unpack("qq", stamp)
        arrivals.append((int.from_bytes(payload[4:8], "big"), seconds + nanoseconds / 1e9))
    empty = [index for index in range(len(arrivals) - 1)
             if arrivals[index + 1][0] > arrivals[index][0] + 1]
    assert len(empty) >= 4, f"{len(arrivals)} packets passed, with hardly a gap"
    quarter = len(empty) // 4
    return statistics.median((last - first) * 100 / (arrivals[last][1] - arrivals[first][1])
                             for first, last in zip(empty[:quarter], empty[-quarter:]))


@pytest.mark.parametrize("families", [(4, 6), (6, 4)])
def test_burst_size_counts_ip_bytes_as_received(lab, families):
    call = lab.call(families, a={"control": "tman/pol=ON, tman/sdr=1, tman/mbs=2000"})
    # While Linux resolves our address, later packets can overtake those that it has queued.
    assert lab.west.ping(call.a.local.host).returncode == 0
    with lab.gateway.dropping("policed", 10):
        for number in range(30):
            call.a.send(packet(number, families[0]))
    assert [call.b.receive().payload for _ in range(20)] == \
        [packet(number, families[0]) for number in range(20)]
    for _ in range(30):
        call.b.assert_reaches(call.a)


def test_a_refused_packet_costs_nothing(lab):
    call = lab.call(a={"control": "tman/pol=ON, tman/sdr=1, tman/mbs=2000"})
    with lab.gateway.dropping("policed"):
        for size in (1400, 1400, 600):
            call.a.send(packet(0, ip_size=size))
    assert [len(call.b.receive().payload) + 28 for _ in range(2)] == [1400, 600]


def test_filtered_packets_do_not_drain_the_bucket(lab):
    call = lab.call(a={"control": "gm/saf=ON, tman/pol=ON, tman/sdr=1, tman/mbs=2000"})
    other = lab.west.udp("198.18.0.3")
    with lab.gateway.dropping("source_address", 30):
        for _ in range(30):
            other.send(rtp(), call.a.local)
    call.assert_two_way()


def test_policing_is_switched_by_pol(lab):
    rates = "tman/sdr=1, tman/mbs=2000"
    call = lab.call(a={"control": f"tman/pol=OFF, {rates}"})
    for _ in range(30):
        call.a.assert_reaches(call.b)
    call.a.modify("SendReceive", f"tman/pol=ON, {rates}")
    with lab.gateway.dropping("policed", 5):
        for _ in range(15):
            call.a.send(rtp())


def test_a_modify_does_not_refill_the_bucket(lab):
    control = "tman/pol=ON, tman/sdr=1, tman/mbs=2000"
    call = lab.call(a={"control": control})
    for _ in range(10):
        call.a.assert_reaches(call.b)
    call.a.modify("SendReceive", f"{control}, ds/dscp=2E")
    with lab.gateway.dropping("policed"):
        call.a.send(rtp())


@pytest.mark.parametrize("control", [
    "tman/sdr=40000, tman/mbs=20000",
    "tman/sdr=30000, tman/mbs=1000000, tman/pdr=40000, tman/dvt=5000000",
], ids=["sustainable", "peak"])
def test_rate_is_right_within_one_per_cent(lab, control):
    call = lab.call(a={"control": f"tman/pol=ON, {control}"})
    call.a.assert_reaches(call.b)
    rate = measure_rate(call.a.socket, call.a.local, call.b.socket, 40000, 22000)
    assert rate == pytest.approx(40000, rel=0.01)


@pytest.mark.parametrize("lines, expected", [(["b=AS:1600"], 10000),
                                             (["b=AS:1600", "b=RS:40000", "b=RR:120000"], 20000)],
                         ids=["five per cent", "RS and RR"])
def test_rtcp_allowance(lab, lines, expected):
    call = lab.call(lines=lines,
                    control="rtcph/rsb=ON, tman/pol=ON, tman/sdr=200000, tman/mbs=100000")
    call.a.assert_rtcp_reaches(call.b)
    rate = measure_rate(call.a.rtcp, call.a.local.next, call.b.rtcp, expected, expected)
    assert rate == pytest.approx(expected, rel=0.02)


def test_rtcp_has_its_own_bucket(lab):
    call = lab.call(lines=["b=AS:64"],
                    control="rtcph/rsb=ON, tman/pol=ON, tman/sdr=1, tman/mbs=2000")
    with lab.gateway.dropping("policed", 5):
        for _ in range(15):
            call.a.send(rtp())
    call.a.assert_rtcp_reaches(call.b)


def test_realm_bandwidth_limit(lab):
    def reserve(kilobits):
        return lab.ibcf.add(realm="thin", lines=[f"b=AS:{kilobits}"])

    first, second = reserve(600), reserve(400)
    with refused(526):
        reserve(1)
    with refused(526):
        second.modify(local=sdp(second.local, lines=["b=AS:401"]))
    assert lab.gateway.realm("thin")["bandwidth_kbps"] == 1000
    lab.ibcf.add(realm="core", lines=["b=AS:100000"])

    first.modify(local=sdp(first.local, lines=["b=AS:500"]))
    reserve(100)
    second.subtract()
    reserve(400)
    lab.ibcf.release_all()
    wait_for(lambda: lab.gateway.realm("thin")["bandwidth_kbps"] == 0, "the bandwidth to return")


@pytest.mark.parametrize("ended", [sdp(("198.19.0.11", 0), lines=["b=AS:600"]), ""],
                         ids=["port 0", "empty"])
def test_a_stream_that_has_ended_returns_its_bandwidth(lab, ended):
    first = lab.ibcf.add(realm="thin", remote=("198.19.0.2", 4000), lines=["b=AS:600"])
    first.modify(local=ended)
    lab.ibcf.add(realm="thin", lines=["b=AS:1000"])
    with refused(526):
        first.modify(local=sdp())
