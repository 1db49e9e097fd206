"""Both kinds of installation under a real systemd."""

import contextlib
import json
import os
import pwd
import signal
from pathlib import Path
from urllib.request import urlopen

import pytest

from cards import EAST, WEST, CardLab, driver_of, interface_of, run
from harness import BUILD, ROOT, Ibcf, wait_for

DAEMONS = ("trgw-dp", "trgw-cp")
CONFIG = Path("/etc/trgw/trgw.conf")


class MainNamespace:
    """Where the services run."""

    entered = contextlib.nullcontext


def main_pid(unit):
    return int(run("systemctl", "show", "--value", "-p", "MainPID", unit).stdout)


def status():
    result = run("trgwctl", "status", "--check", "--json", check=False)
    return result.returncode == 0 and json.loads(result.stdout)


def name_devices(west, east):
    """All that a new user must change in the shipped file, on this network."""
    CONFIG.write_text(CONFIG.read_text().replace("media0", west).replace("media1", east))
    run("trgwctl", "check")


def first_call(lab):
    lab.ibcf.await_registration()
    lab.await_links()
    call = lab.call()
    call.assert_two_way()
    assert os.stat(f"/proc/{main_pid('trgw-cp')}").st_uid == pwd.getpwnam("trgw").pw_uid
    return call


@pytest.fixture
def lab():
    with CardLab(ibcf=False) as lab:
        lab.ibcf = Ibcf(MainNamespace())
        lab.ibcfs.append(lab.ibcf)
        yield lab
        print(run("journalctl", "--no-pager", "-u", "trgw-*").stdout)
        run("systemctl", "kill", "-s", "KILL", *DAEMONS, check=False)
        run("systemctl", "disable", "--now", "trgw-setup", *DAEMONS, check=False)
        run("sh", "-c", "trgwctl setup --undo", check=False)
        run("rm", "-rf", "/run/trgw", "/etc/trgw")


def test_the_package_keeps_a_call_across_a_hang_and_an_upgrade(lab):
    package = next((ROOT / "build-qemu/package").glob("trgw_*.deb"))
    run("dpkg", "--install", package)
    assert [main_pid(unit) for unit in DAEMONS] == [0, 0]
    name_devices(WEST, EAST)
    run("systemctl", "enable", "--now", "trgw-setup")
    run("trgwctl", "doctor")
    run("systemctl", "enable", "--now", *DAEMONS)
    call = first_call(lab)
    run("systemctl", "reload", "trgw-cp")
    assert "trgw_contexts" in urlopen("http://127.0.0.1:9944/metrics").read().decode()

    for unit in DAEMONS:
        hung = main_pid(unit)
        os.kill(hung, signal.SIGSTOP)
        wait_for(lambda: main_pid(unit) not in (0, hung), f"the watchdog of {unit}")
        wait_for(status, "the gateway to be ready")
        lab.await_links()
        call.assert_two_way()

    before = {main_pid(unit) for unit in DAEMONS}
    run("dpkg", "--install", package)
    assert not {main_pid(unit) for unit in DAEMONS} & {0, *before}
    assert wait_for(status, "the gateway to be ready")["contexts_taken_over"] == 1
    lab.await_links()
    call.assert_two_way()

    run("systemctl", "stop", "--no-block", "trgw-cp", "trgw-dp")
    wait_for(lambda: not status(), "the gateway to refuse new calls")
    call.assert_two_way()
    call.release()
    wait_for(lambda: not any(map(main_pid, DAEMONS)), "both daemons to stop after the last call")
    run("trgwctl", "setup", "--undo")
    assert driver_of(WEST) == "virtio-pci"

    run("dpkg", "--purge", "trgw")
    assert not CONFIG.exists()


def test_meson_install_carries_a_call_on_the_interfaces_of_a_virtual_machine(lab):
    run("meson", "install", "-C", BUILD, "--no-rebuild")
    name_devices(interface_of(WEST), interface_of(EAST))
    run("systemctl", "enable", "--now", *DAEMONS)
    call = first_call(lab)
    assert [port["driver"] for port in status()["ports"]] == ["af_xdp"] * 2

    run("systemctl", "restart", *DAEMONS)
    lab.await_links()
    call.assert_two_way()
    call.release()
