"""A controller that is reached over SCTP, on a host of its own with two links to the gateway."""

import sys

from .capture import Capture
from .erlang import ErlangIbcf
from .ibcf import Ibcf
from .network import Endpoint, Namespace
from .process import ROOT, Process

PATHS = (0, 1)
UDP_PORT = 9899


def address(family, path, number):
    """Number 1 is the gateway's, and 2 the controller's."""
    return f"198.18.10{path}.{number}" if family == 4 else f"2001:db8:10{path}::{number}"


class SctpSite(Namespace):
    """Becomes the lab's controller. Options are those of Lab.add_ibcf."""

    def __init__(self, lab, transport="sctp", family=4, paths=1, **options):
        super().__init__(f"{lab.name}-sctp")
        self.lab, self.folder, self.family = lab, lab.folder, family
        self.bridge = Process("sctp_bridge", lambda _: self.command(
            sys.executable, "-S", ROOT / "tests/system/peers/sctp_bridge.py",
            "--udp-port", UDP_PORT if transport == "sctp-udp" else 0,
            *(address(family, path, 2) for path in range(paths))), lab.folder / "sctp_bridge.log")
        lab.hosts.append(self)
        self.ip("link set lo up")
        for path in PATHS:
            self.connect(path)
        lab.gateway.configure({"controller ibcf": {
            "transport": transport, "sctp_heartbeat": "200 ms",
            "encoding": "binary" if options.get("erlang") == "binary" else "text",
            "address": Endpoint(address(family, 0, 2), 2944),
            "local": ", ".join(str(Endpoint(address(family, path, 1), 2945))
                               for path in range(paths))}})
        lab.ibcf = (ErlangIbcf if "erlang" in options else Ibcf)(self, **options)
        lab.ibcfs.append(lab.ibcf)

    def connect(self, path):
        device = f"path{path}"
        self.lab.gateway.ip(f"link add {device} type veth peer name {device} netns {self.name}")
        for number, side in ((1, self.lab.gateway), (2, self)):
            for key, value in (("disable_ipv6", 0), ("accept_dad", 0), ("keep_addr_on_down", 1)):
                side.sysctl(f"net.ipv6.conf.{device}.{key}", value)
            # Left to a veth, the kernel's SCTP checksums would stay unfinished.
            side.run("ethtool", "-K", device, "tx", "off")
            side.ip(f"link set {device} up",
                    f"address add {address(4, path, number)}/24 dev {device}",
                    f"address add {address(6, path, number)}/64 dev {device} nodad")

    def listen(self):
        self.bridge.start().wait_for_log("listening")
        return self

    def set_path(self, path, up):
        self.ip(f"link set path{path} {'up' if up else 'down'}")

    def capture(self, path=0):
        """What the gateway sends on that path."""
        return Capture(self, self.folder / f"path{path}.pcap", f"path{path}")

    def close(self):
        self.bridge.kill()
        super().close()
