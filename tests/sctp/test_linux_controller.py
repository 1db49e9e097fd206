"""The gateway's usrsctp on this machine, against the SCTP of a Linux guest behind tap devices."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))

from harness import ROOT, Endpoint, Lab, wait_for  # noqa: E402
from harness.capture import Capture  # noqa: E402
from harness.sctp import PATHS, UDP_PORT, address  # noqa: E402

RELAY = 2  # the link on which the guest hands messages to the test's controller
LINKS = (*PATHS, RELAY)


def addresses(link, number, device):
    return [f"link set {device} up", f"address add {address(4, link, number)}/24 dev {device}",
            f"address add {address(6, link, number)}/64 dev {device} nodad"]


@pytest.fixture(scope="module")
def lab():
    script = ["modprobe -a sctp virtio_net",
              *(f"ip {line}" for link in LINKS for line in addresses(link, 2, f"eth{link}")),
              f"/usr/bin/python3 -S tests/system/peers/sctp_bridge.py --udp-port {UDP_PORT} "
              f"--controller {address(4, RELAY, 1)} " +
              " ".join(address(family, path, 2) for family in (6, 4) for path in PATHS)]
    with Lab(ibcf=False) as lab, open(lab.folder / "guest.log", "w") as log:
        for link in LINKS:
            lab.gateway.ip(f"tuntap add path{link} mode tap")
            for key, value in (("disable_ipv6", 0), ("accept_dad", 0), ("keep_addr_on_down", 1)):
                lab.gateway.sysctl(f"net.ipv6.conf.path{link}.{key}", value)
            lab.gateway.ip(*addresses(link, 1, f"path{link}"))
        lab.ibcf = lab.add_ibcf((address(4, RELAY, 1), 2944), (address(4, RELAY, 2), 2945))
        guest = subprocess.Popen(
            lab.gateway.command(ROOT / "tests/qemu/guest", "--memory", 512,
                                *(f"--tap=path{link}" for link in LINKS),
                                "--", "sh", "-ec", "\n".join(script)),
            stdout=log, stderr=log, start_new_session=True)
        try:
            wait_for(lambda: "listening" in Path(log.name).read_text() or guest.poll() is not None,
                     "the guest to start", 300)
            assert guest.poll() is None, Path(log.name).read_text()
            yield lab
        finally:
            os.killpg(guest.pid, signal.SIGINT)
            guest.wait()


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("transport", ["sctp", "sctp-udp"])
def test_calls_paths_and_a_restart(lab, transport, family):
    lab.gateway.cp.kill()
    lab.gateway.configure({"controller ibcf": {
        "transport": transport, "sctp_heartbeat": "1 s",
        "address": Endpoint(address(family, 0, 2), 2944),
        "local": ", ".join(str(Endpoint(address(family, path, 1), 2945)) for path in PATHS)}})
    second = Capture(lab.gateway, lab.folder / "second.pcap", "path1")
    call = lab.start().call()
    call.assert_two_way()
    assert not lab.ibcf.request("Context = - { AuditValue = ROOT { Audit { } } }" +
                                " " * 60000).error

    wait_for(lambda: {"4", "5"} <= {row[0] for row in second.tshark("sctp", "sctp.chunk_type")},
             "heartbeats on the second path")
    for path in PATHS:
        lab.gateway.ip(f"link set path{path} down")
        lab.call().assert_two_way()
        lab.gateway.ip(f"link set path{path} up")
    (controller,) = lab.gateway.json("controllers")["controllers"]
    assert controller["registrations"] == 1 and "kernel" not in controller["transport"]

    lab.gateway.cp.kill()
    assert lab.start().registration["Reason"].startswith("902")
    call.release()
    lab.ibcf.release_all()
    assert lab.gateway.cp.stop() == 0
