"""A lab whose links are emulated PCI cards instead of veth pairs."""

import os
import subprocess
import tty
from pathlib import Path

from harness import Lab, program, wait_for
from harness.network import Host

# The gateway has virtio cards in the west and an e1000 in the east.
WEST, WEST_SECOND, EAST = "0000:00:10.0", "0000:00:12.0", "0000:00:15.0"
FAR_ENDS = {"west": ["0000:00:11.0", "0000:00:13.0"], "east": ["0000:00:14.0"]}


def run(*command, check=True):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert not check or result.returncode == 0, f"{command}: {result.stdout}{result.stderr}"
    return result


def driver_of(card):
    return Path("/sys/bus/pci/devices", card, "driver").readlink().name


def interface_of(card):
    """Waits, since an interface returns a moment after its namespace is deleted."""
    device = Path("/sys/bus/pci/devices", card)
    return wait_for(lambda: [*device.glob("net/*"), *device.glob("virtio*/net/*")], card)[0].name


def set_cable(card, plugged):
    """Both ends of the card's cable gain or lose their carrier."""
    slot = int(card.split(":")[2].split(".")[0], 16)
    with open(os.open("/dev/ttyS1", os.O_RDWR | os.O_NOCTTY), "r+b", buffering=0) as monitor:
        tty.setraw(monitor)
        for end in (slot, slot ^ 1):
            monitor.write(f"set_link card{end:x} {'on' if plugged else 'off'}\n".encode())
            while not monitor.readline().count(b"set_link"):
                pass


class CardLab(Lab):
    """With `bonded`, the west host joins both of its cards in an LACP bond."""

    def __init__(self, west=WEST, bonded=False, **options):
        self.bonded = bonded
        super().__init__({"port west": {"device": west}, "port east": {"device": EAST},
                          "dataplane": {"cores": 1}}, **options)

    def add_host(self, name, subnet4, subnet6, *_):
        host = Host(f"{self.name}-{name}", self.gateway, None, len(self.hosts) + 1,
                    {4: subnet4, 6: subnet6})
        self.hosts.append(host)
        for number, card in enumerate(FAR_ENDS[name]):
            run("ip", "link", "set", interface_of(card), "netns", host.name, "name", f"nic{number}")
        link = "nic0"
        if self.bonded and name == "west":
            link = "bond0"
            host.ip("link add bond0 type bond mode 802.3ad lacp_rate fast miimon 100",
                    "link set nic0 master bond0", "link set nic1 master bond0")
        host.ip(f"link set {link} up", f"address add {host.address(4)}/24 dev {link}",
                f"address add {host.address(6)}/64 dev {link} nodad")
        return host

    def setup(self, *options, check=True):
        """Outside the gateway's namespace, where the cards' interfaces are."""
        return run(program("trgwctl"), "-c", self.gateway.config_path, "setup", *options,
                   check=check)

    def await_links(self):
        for host in self.hosts:
            wait_for(lambda: host.ping(host.address(4, 1), "-W", 2).returncode == 0, "a ping")

    def close(self):
        if self in self.open_labs:
            for part in self.report():
                print(*part, sep="\n")
            self.gateway.dp.kill()
            self.setup("--undo")
        super().close()
