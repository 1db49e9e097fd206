"""A gateway between two Linux hosts, with a controller."""

import contextlib
import itertools
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from .capture import Capture
from .erlang import ErlangIbcf
from .gateway import Gateway, table_files
from .ibcf import Ibcf
from .media import Call, Leg
from .network import Host, namespace_names
from .wait import wait_for

PREFIX = "trgw-lab"
lab_numbers = itertools.count()


class Lab:
    """
    west (198.18.0.2, 2001:db8:a::2) - access [gateway] core - east (198.19.0.2, 2001:db8:b::2)

    `config` changes the default configuration; `driver` is that of both ports; `ibcf` holds
    options for the controller, or is False for none; `offloads` leaves the hosts' checksums
    unfinished, as in a container.
    """

    open_labs = []

    def __init__(self, config=None, driver=None, ibcf=True, queues=1, offloads=False):
        self.name = f"{PREFIX}-{os.getpid()}-{next(lab_numbers)}"
        self.folder = Path(tempfile.mkdtemp(prefix=f"{self.name}-"))
        self.folder.chmod(0o755)
        self.hosts, self.ibcfs, self.gateway = [], [], None
        self.open_labs.append(self)
        try:
            self.gateway = Gateway(self.name, self.folder)
            # The kernel must stay silent on the links that the data plane serves.
            self.gateway.sysctl("net.ipv6.conf.default.disable_ipv6", 1)
            self.gateway.ip("link set lo up")
            self.west = self.add_host("west", "198.18.0.", "2001:db8:a::", queues, offloads)
            self.east = self.add_host("east", "198.19.0.", "2001:db8:b::", queues, offloads)
            for port in ("port west", "port east"):
                self.gateway.configure({port: {"driver": driver}})
            self.gateway.configure(config or {})
            self.ibcf = ibcf and self.add_ibcf(**({} if ibcf is True else ibcf))
        except BaseException:
            self.close()
            raise

    def add_host(self, name, subnet4, subnet6, queues=1, offloads=False):
        """A host behind the gateway's device NAME0. Subnets are written up to the last number."""
        host = Host(f"{self.name}-{name}", self.gateway, f"{name}0", len(self.hosts) + 1,
                    {4: subnet4, 6: subnet6}, offloads)
        self.hosts.append(host)
        host.connect(queues)
        return host

    def add_ibcf(self, *arguments, **options):
        """With `erlang` set to pretty, compact or binary, Erlang's megaco is the controller."""
        kind = ErlangIbcf if "erlang" in options else Ibcf
        self.ibcfs.append(kind(self.gateway, *arguments, **options))
        return self.ibcfs[-1]

    def start(self):
        """Starts whichever daemon is not running, and waits for a new trgw-cp to register."""
        registers = not self.gateway.cp.running and self.ibcf
        for daemon in (self.gateway.dp, self.gateway.cp):
            if not daemon.running:
                daemon.start()
        if registers:
            def spoke():
                self.check_running()
                return any("ServiceChange" in request for request in list(self.ibcf.requests))

            wait_for(spoke, "the gateway to register")
            self.registration = self.ibcf.await_registration()
        return self

    def check_running(self):
        self.gateway.dp.check_running()
        self.gateway.cp.check_running()

    def leg(self, host, family=4, realm=None, ibcf=None, **options):
        """New sockets on the host and a termination for them. Options are those of Ibcf.add."""
        realm = realm or ("access" if host is self.west else "core")
        return Leg(ibcf or self.ibcf, host, realm, family, **options)

    def call(self, families=(4, 4), a=None, b=None, **both):
        """An open call from west (a) to east (b). Options are those of leg()."""
        first = self.leg(self.west, families[0], **{**both, **(a or {})})
        second = self.leg(self.east, families[1], context=first.termination.context,
                          **{**both, **(b or {})})
        return Call(first, second)

    def capture(self):
        return Capture(self.gateway, self.folder / f"control-{next(lab_numbers)}.pcap")

    def reset(self):
        """Between two tests that share the lab."""
        for namespace in (self.gateway, *self.hosts):
            namespace.close_sockets()
        self.check_running()
        if self.ibcf:
            self.ibcf.answer = self.ibcf.accept
            self.ibcf.release_all()
            self.ibcf.forget()

    def report(self):
        """(title, text) for the report of a failed test."""
        sections = [(f"{log.stem} in {self.name}", log.read_text(errors="replace")[-4000:])
                    for log in sorted(self.folder.glob("*.log"))]
        for ibcf in self.ibcfs:
            sections.append((f"H.248 at {ibcf.address}", "\n".join(
                f"{sender}: {' '.join(text.split())[:700]}"
                for sender, text in list(ibcf.transcript)[-8:])))
        return sections

    def close(self):
        if self not in self.open_labs:
            return
        self.open_labs.remove(self)
        for part in (*self.ibcfs, self.gateway, *self.hosts):
            if part:
                part.close()
        remove_folder(self.folder)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


def remove_folder(folder):
    for path in table_files(folder):
        path.unlink(missing_ok=True)
    shutil.rmtree(folder, ignore_errors=True)


def remove_abandoned_labs():
    """Clears up after test runs that were killed. Their daemons died with them."""
    def abandoned(name):
        match = re.match(rf"{PREFIX}-(\d+)-", name)
        return match and not os.path.exists(f"/proc/{match[1]}")

    for name in filter(abandoned, namespace_names()):
        subprocess.run(["ip", "netns", "delete", name], capture_output=True)
    for folder in Path(tempfile.gettempdir()).glob(f"{PREFIX}-*"):
        if abandoned(folder.name):
            remove_folder(folder)


@contextlib.contextmanager
def erlang_lab(codec, config=None, version=3):
    """A lab under Erlang's megaco, not yet started. At its end, tshark reads all that we sent."""
    binary = codec == "binary"
    with Lab(config, ibcf={"erlang": codec, "version": version}) as lab:
        lab.gateway.configure({"controller ibcf": {"encoding": "binary" if binary else "text"}})
        capture = lab.capture()
        yield lab
        capture.assert_well_formed(binary=binary)
