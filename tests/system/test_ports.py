"""Kinds of port and of memory, and several poll cores."""

import contextlib
import os
import re
from pathlib import Path

import pytest

from harness import FAMILY_PAIRS, Talker, refused, rtp, wait_for
from harness.tap import Tap

HUGE_PAGES = Path("/proc/sys/vm/nr_hugepages")


def ports(lab):
    return {port["name"]: port for port in lab.gateway.json("status")["ports"]}


def assert_calls_work(lab):
    for families in FAMILY_PAIRS:
        lab.call(families).assert_two_way()


def failed_start(lab):
    assert lab.gateway.dp.start().wait() == 1
    return lab.gateway.dp.log


def test_dpdk_virtual_devices_with_unfinished_checksums(make_lab):
    lab = make_lab({"port west": {"device": "net_af_packet0,iface=west0"},
                    "port east": {"device": "net_pcap0,iface=east0"}}, offloads=True).start()
    assert [port["driver"] for port in ports(lab).values()] == ["net_af_packet", "net_pcap"]
    assert_calls_work(lab)


def test_an_interface_that_xdp_cannot_serve_falls_back(make_lab):
    lab = make_lab({"realm access": {"mtu": 9000}, "realm core": {"mtu": 9000}})
    for host in lab.hosts:
        host.ip("link set eth0 mtu 9000")
        lab.gateway.ip(f"link set {host.device} mtu 9000")
    lab.start()
    assert [port["driver"] for port in ports(lab).values()] == ["af_packet", "af_packet"]
    assert "falls back to AF_PACKET" in lab.gateway.dp.log
    call = lab.call()
    call.a.send(rtp(size=8900))
    assert call.b.receive().payload == rtp(size=8900)


@pytest.mark.parametrize("driver", ["af_xdp", "af_packet"])
def test_an_interface_that_is_replaced_stays_down_until_a_restart(make_lab, driver):
    lab = make_lab(driver=driver).start()
    call = lab.call()
    lab.gateway.ip("link delete east0")
    lab.east.connect()
    lab.gateway.dp.wait_for_log("east0 was removed: restart trgw-dp")
    # Once the other link has been looked at again, so has this one.
    lab.west.set_link(False)
    wait_for(lambda: not lab.gateway.realm("access")["available"])
    assert not ports(lab)["east"]["link_up"]
    with refused(530):
        lab.leg(lab.east)

    lab.west.set_link(True)
    lab.gateway.dp.stop()
    lab.start()
    wait_for(lambda: all(port["link_up"] for port in ports(lab).values()))
    call.assert_two_way()


@pytest.mark.parametrize("device, cause", [
    ("net_nonesuch0", "DPDK cannot create"),
    ("net_af_packet0,iface=missing0", "DPDK cannot create"),
    ("ffff:ff:1f.7", "no PCI device"),
    ("net_bonding0,mode=1", "at least one member"),
    ("net_bonding0,mode=1,member=east0", "bond it in Linux"),
])
def test_a_device_that_cannot_be_opened_is_named_with_its_line(make_lab, device, cause):
    lab = make_lab({"port east": {"device": device}})
    line = lab.gateway.config_path.read_text().splitlines().index(f"device = {device}") + 1
    assert re.search(rf"trgw.ini:{line}: port east: .*{cause}", failed_start(lab))


def test_a_bond_carries_a_call_and_reports_a_lost_member(make_lab, layers):
    """The standby member, because the tap driver does not tell a bond of its link."""
    lab = make_lab({"port west": {
        "device": "net_bonding0,mode=1,member=net_tap0,member=net_tap1"}}).start()
    gateway, west = lab.gateway, lab.west
    assert ports(lab)["west"]["driver"] == "net_bonding"
    cables = [Tap(gateway, f"dtap{n}", west.mac, ports(lab)["west"]["mac"]) for n in range(2)]
    call = lab.call()

    def assert_call_uses(cable):
        cable.send(layers.ARP(hwsrc=west.mac, psrc=west.address(4), pdst=west.address(4, 1)),
                   call.a.ip() / call.a.udp() / rtp(1))
        assert call.b.receive().payload == rtp(1)
        call.b.send(rtp(2))
        assert bytes(cable.receive(layers.UDP)[layers.UDP].payload) == rtp(2)

    assert_call_uses(cables[0])
    assert cables[1].drain(layers.UDP) == []
    # More announcements in all than the start could account for.
    for state in ("down", "up"):
        gateway.ip(f"link set dtap1 {state}")
        gateway.dp.wait_for_log(f"port west: member net_tap1 is {state}")
        for _ in range(2):
            cables[0].receive(lambda packet: layers.ARP in packet and packet.psrc == packet.pdst)
        assert_call_uses(cables[0])
    assert ports(lab)["west"]["link_up"]


@contextlib.contextmanager
def more_huge_pages(count):
    def change(by):
        before = int(HUGE_PAGES.read_text())
        HUGE_PAGES.write_text(str(max(before + by, 0)))
        return int(HUGE_PAGES.read_text()) - before

    if not os.access(HUGE_PAGES, os.W_OK):
        pytest.skip("huge pages cannot be reserved here")
    added = change(count)
    try:
        if added < count:
            pytest.skip("the machine has no memory for huge pages")
        yield
    finally:
        change(-added)


def huge_kb(process):
    return int(re.search(r"HugetlbPages:\s*(\d+)",
                         Path(f"/proc/{process.pid}/status").read_text())[1])


def test_huge_pages_are_used_if_allowed_and_outlive_no_kill(make_lab):
    with more_huge_pages(128):
        lab = make_lab({"dataplane": {"huge_pages": "yes"}}).start()
        dp = lab.gateway.dp
        call = lab.call()
        used = []
        for _ in range(2):
            call.assert_two_way()
            used.append(huge_kb(dp))
            # Only a file with a name could keep a dead process's pages.
            named = {line.split()[2] for line in
                     Path(f"/proc/{dp.pid}/numa_maps").read_text().splitlines()
                     if " huge" in line and "deleted" not in line}
            assert all(name.endswith(".tables") for name in named)
            dp.kill()
            dp.start().wait_for_log("ready: .* huge pages")
        assert used[0] == used[1] > 0

        dp.kill()
        lab.gateway.configure({"dataplane": {"huge_pages": "no"}})
        dp.start().wait_for_log("ready: .* ordinary pages")
        call.assert_two_way()
        lab.close()


def test_too_little_memory_is_refused_with_the_amount_needed(make_lab):
    lab = make_lab({"dataplane": {"huge_pages": "yes"}})
    free = re.search(r"HugePages_Free:\s*(\d+)", Path("/proc/meminfo").read_text())[1]
    if int(free) > 0:
        pytest.skip("the machine has free huge pages")
    assert re.search(r"needs \d+ MiB \(\d+ pages of 2 MiB\)", failed_start(lab))


@pytest.mark.parametrize("driver", ["af_xdp", "af_packet"])
def test_streams_that_reach_two_cores(make_lab, driver):
    cpus = sorted(os.sched_getaffinity(0))[:2]
    if len(cpus) < 2:
        pytest.skip("there is only one CPU")
    lab = make_lab({"dataplane": {"cores": f"{cpus[0]}, {cpus[1]}"}}, driver, queues=2).start()
    assert lab.gateway.dp.log.count("2 receive queues") == 2
    # The kernel spreads source ports over the queues, so each stream arrives on both.
    sources = [lab.west.udp() for _ in range(24)]
    calls = [lab.call() for _ in range(len(sources))]
    # One at a time first, so that the host knows our MAC address and each core owns some flows.
    for source, call in zip(sources, calls):
        source.send(rtp(), call.a.local)
        call.b.receive()
    for number in range(4):
        for turn in range(len(sources)):
            for index, call in enumerate(calls):
                source = (index + turn) % len(sources)
                sources[source].send(rtp(number, ssrc=source), call.a.local)
        for call in calls:
            assert {call.b.receive().payload for _ in sources} == \
                {rtp(number, ssrc=source) for source in range(len(sources))}

    with Talker(calls[0].b, 0.0005) as talker:
        talker.keep_talking(300)
    talker.assert_all_heard(calls[0].a)
    assert {context["terminations"][0]["streams"][0]["packets"]
            for context in lab.gateway.json("contexts")["contexts"]} == {1 + 4 * len(sources)}
    cores = lab.gateway.json("status")["dataplane"]["cores"]
    assert [core["forwarded_packets"] > 0 for core in cores] == [True, True]

    burst = 20 * 200
    policed = lab.call(a={"control": f"tman/pol = ON, tman/sdr = 1, tman/mbs = {burst}"})
    with lab.gateway.dropping("policed", 2 * len(sources) - 20):
        for source in sources * 2:
            source.send(rtp(), policed.a.local)
