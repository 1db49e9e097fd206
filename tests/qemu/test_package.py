"""The Debian package under a real systemd, from installation to removal."""

import json
import os
import pwd
import signal
import socket
from pathlib import Path

import pytest

from cards import EAST, WEST, CardLab, driver_of, run
from harness import ROOT, Ibcf, wait_for

DAEMONS = ("trgw-dp", "trgw-cp")


class MainNamespace:
    """Where the services run."""

    socket = staticmethod(socket.socket)


def main_pid(unit):
    return int(run("systemctl", "show", "--value", "-p", "MainPID", unit).stdout)


def status():
    result = run("/usr/bin/trgwctl", "status", "--check", "--json", check=False)
    return result.returncode == 0 and json.loads(result.stdout)


@pytest.fixture
def lab():
    with CardLab(ibcf=False) as lab:
        lab.ibcf = Ibcf(MainNamespace())
        lab.ibcfs.append(lab.ibcf)
        yield lab
        print(run("journalctl", "--no-pager", "-u", "trgw-*").stdout)


def test_the_package_keeps_a_call_across_a_hang_and_an_upgrade(lab):
    package = next((ROOT / "build-qemu/package").glob("trgw_*.deb"))
    run("dpkg", "--install", package)
    assert [main_pid(unit) for unit in DAEMONS] == [0, 0]
    config = Path("/etc/trgw/trgw.conf")
    config.write_text(config.read_text().replace("media0", WEST).replace("media1", EAST))
    run("systemctl", "enable", "--now", "trgw-setup", *DAEMONS)
    lab.ibcf.await_registration()
    lab.await_links()
    call = lab.call()
    call.assert_two_way()
    assert os.stat(f"/proc/{main_pid('trgw-cp')}").st_uid == pwd.getpwnam("trgw").pw_uid
    run("systemctl", "reload", "trgw-cp")

    hung = main_pid("trgw-cp")
    os.kill(hung, signal.SIGSTOP)
    wait_for(lambda: main_pid("trgw-cp") not in (0, hung), "the watchdog")
    call.assert_two_way()
    assert wait_for(status)["contexts_taken_over"] == 1

    before = {main_pid(unit) for unit in DAEMONS}
    run("dpkg", "--install", package)
    assert not {main_pid(unit) for unit in DAEMONS} & {0, *before}
    assert wait_for(status)["contexts_taken_over"] == 1
    lab.await_links()
    call.assert_two_way()
    call.release()

    run("systemctl", "stop", *DAEMONS)
    run("/usr/bin/trgwctl", "setup", "--undo")
    assert driver_of(WEST) == "virtio-pci"

    # The units must also let the data plane drive Linux interfaces.
    for name in ("media0", "media1"):
        run("ip", "link", "add", name, "up", "type", "veth", "peer", "name", f"{name}-far")
        run("ip", "link", "set", f"{name}-far", "up")
    config.write_text(config.read_text().replace(WEST, "media0").replace(EAST, "media1"))
    run("systemctl", "start", *DAEMONS)
    assert all("xdp" in port["driver"] for port in wait_for(status)["ports"])

    run("dpkg", "--purge", "trgw")
    assert [main_pid(unit) for unit in DAEMONS] == [0, 0] and not config.exists()
