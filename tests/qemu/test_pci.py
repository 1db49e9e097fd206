"""trgwctl setup on a real kernel, and calls between cards that DPDK drives through VFIO."""

from pathlib import Path

from cards import EAST, WEST, WEST_SECOND, CardLab, driver_of, interface_of, run, set_cable
from harness import wait_for


def huge_pages():
    return int(Path("/proc/sys/vm/nr_hugepages").read_text())


def test_setup_binds_the_cards_and_a_call_passes_between_them():
    with CardLab() as lab:
        used = interface_of(EAST)
        run("ip", "address", "add", "198.18.9.1/32", "dev", used)
        assert f"the host is using {used}" in lab.setup(check=False).stderr
        assert (driver_of(WEST), driver_of(EAST), huge_pages()) == ("virtio-pci", "e1000", 0)
        run("ip", "address", "flush", "dev", used)

        lab.setup()
        assert (driver_of(WEST), driver_of(EAST)) == ("vfio-pci", "vfio-pci") and huge_pages() > 0
        lab.start().await_links()
        assert [port["driver"] for port in lab.gateway.json("ports")["ports"]] == \
            ["net_virtio", "net_e1000_em"]
        assert lab.gateway.json("status")["dataplane"]["huge_pages"]
        assert {check["check"] for check in lab.gateway.json("doctor")["checks"]
                if check["result"] != "ok"} == {"cores"}
        calls = [lab.call(families) for families in ((4, 4), (6, 6), (4, 6))]
        for call in calls * 20:
            call.assert_two_way()

        assert "trgw-dp is running" in lab.setup("--undo", check=False).stderr
        lab.gateway.dp.kill()
        lab.start().await_links()
        calls[0].assert_two_way()

        lab.ibcf.release_all()
        assert lab.gateway.cp.stop() == 0 and lab.gateway.dp.stop() == 0
        lab.setup("--undo")
        assert (driver_of(WEST), driver_of(EAST), huge_pages()) == ("virtio-pci", "e1000", 0)


def test_a_call_passes_over_a_bond_with_linux_as_the_lacp_partner():
    with CardLab(f"net_bonding0,mode=4,member={WEST},member={WEST_SECOND}", bonded=True) as lab:
        lab.setup()
        assert driver_of(WEST_SECOND) == "vfio-pci"
        lab.start().await_links()
        state = "/proc/net/bonding/bond0"
        wait_for(lambda: "Number of ports: 2" in lab.west.run("cat", state).stdout,
                 "both links to be aggregated")
        lab.await_links()
        calls = [lab.call() for _ in range(8)]
        for call in calls:
            call.assert_two_way()

        def await_speed(speed):
            wait_for(lambda: lab.gateway.json("ports")["ports"][0]["speed_mbps"] == speed,
                     f"the bond to have {speed} Mbit/s")

        await_speed(2000)
        set_cable(WEST, plugged=False)
        try:
            await_speed(1000)
            lab.await_links()
            for call in calls:
                call.assert_two_way()
        finally:
            set_cable(WEST, plugged=True)
        await_speed(2000)
