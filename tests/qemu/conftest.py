"""For tests inside the guest, where each of the gateway's cards is cabled to one of a host's."""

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
    subprocess.run(["modprobe", "e1000e"], check=True)
