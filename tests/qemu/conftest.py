"""For tests inside the guest, where each of the gateway's cards is cabled to one of a host's."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))


@pytest.fixture(scope="session", autouse=True)
def only_in_the_guest():
    """These tests rebind devices and install a package, which no real machine should suffer."""
    if "result /result 9p" not in Path("/proc/mounts").read_text():
        pytest.skip("run these through tests/qemu/run")
    subprocess.run(["modprobe", "-a", "e1000", "virtio_net"], check=True)
    remove_unused_drivers()


def remove_unused_drivers():
    """DPDK loads every driver that is installed, which takes the guest half a minute."""
    wanted = re.compile(r"librte_(bus_pci|bus_vdev|mempool_ring|"
                        r"net_(af_packet|af_xdp|bond|e1000|virtio))\.")
    for driver in Path("/usr/lib/x86_64-linux-gnu/dpdk").glob("pmds-*/*"):
        if not wanted.match(driver.name):
            driver.unlink()
