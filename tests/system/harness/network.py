"""Network namespaces, and the Linux hosts that live in them."""

import contextlib
import ctypes
import errno
import os
import socket
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple

from .tap import Tap
from .wait import PATIENCE

CLONE_NEWNET = 0x40000000
SO_RCVBUFFORCE = 33
IP_RECVTTL = 12
libc = ctypes.CDLL(None, use_errno=True)


class Endpoint(NamedTuple):
    host: str
    port: int

    @property
    def family(self):
        return family_of(self.host)

    @property
    def next(self):
        """Where RTCP goes by default."""
        return Endpoint(self.host, self.port + 1)

    def __str__(self):
        return f"[{self.host}]:{self.port}" if self.family == 6 else f"{self.host}:{self.port}"


class Datagram(NamedTuple):
    payload: bytes
    source: Endpoint
    ttl: int
    tos: int


def family_of(host):
    return 6 if ":" in host else 4


def socket_family(host):
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def set_namespace(file):
    if libc.setns(file.fileno(), CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "setns")


class Namespace:
    def __init__(self, name):
        self.name = name
        self.sockets = []
        self.lasting_sockets = []
        subprocess.run(["ip", "netns", "add", name], check=True)

    @contextlib.contextmanager
    def entered(self):
        """Sockets and processes that this thread makes meanwhile belong to the namespace."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as here:
            set_namespace(here)
            try:
                yield
            finally:
                set_namespace(home)

    def command(self, *arguments):
        return ["ip", "netns", "exec", self.name, *map(str, arguments)]

    def run(self, *arguments, check=True, timeout=PATIENCE, **options):
        result = subprocess.run(self.command(*arguments), capture_output=True, text=True,
                                timeout=timeout, **options)
        assert not check or result.returncode == 0, f"{arguments}: {result.stdout}{result.stderr}"
        return result

    def ip(self, *commands):
        """Runs ip(8) commands such as "link set eth0 down", and returns their output."""
        # Even with duplicate detection off, a new IPv6 address is tentative for a moment.
        commands = [each + " nodad" if each.startswith("address add") and ":" in each and
                    "nodad" not in each else each for each in commands]
        with self.entered():
            result = subprocess.run(["ip", "-batch", "-"], input="\n".join(commands) + "\n",
                                    capture_output=True, text=True)
        assert result.returncode == 0, f"ip {commands}: {result.stderr}"
        return result.stdout

    def sysctl(self, name, value):
        assert name.startswith("net."), "other settings would change the whole machine"
        with self.entered():
            Path("/proc/sys", name.replace(".", "/")).write_text(str(value))

    def socket(self, *arguments):
        """A socket that is closed after the test."""
        with self.entered():
            made = socket.socket(*arguments)
        made.settimeout(PATIENCE)
        self.sockets.append(made)
        return made

    def close_sockets(self):
        while self.sockets:
            self.sockets.pop().close()

    def keep(self, made):
        """Leaves a socket open until the namespace goes."""
        self.sockets.remove(made)
        self.lasting_sockets.append(made)

    def close(self):
        self.sockets += self.lasting_sockets
        self.close_sockets()
        subprocess.run(["ip", "netns", "delete", self.name], check=True)


class Udp:
    """A bound UDP socket whose buffer holds all that a test sends."""

    def __init__(self, namespace, host, port=0):
        self.socket = namespace.socket(socket_family(host), socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        if family_of(host) == 6:
            self.level = socket.IPPROTO_IPV6
            self.ttl_option, self.tos_option = socket.IPV6_HOPLIMIT, socket.IPV6_TCLASS
            reports = socket.IPV6_RECVHOPLIMIT, socket.IPV6_RECVTCLASS
        else:
            self.level = socket.IPPROTO_IP
            self.ttl_option, self.tos_option = socket.IP_TTL, socket.IP_TOS
            reports = IP_RECVTTL, socket.IP_RECVTOS
        for option in reports:
            self.socket.setsockopt(self.level, option, 1)
        self.socket.bind((host, port))
        self.address = Endpoint(*self.socket.getsockname()[:2])

    def send(self, payload, to, ttl=None, tos=None):
        options = [(self.level, option, struct.pack("i", value))
                   for option, value in ((self.ttl_option, ttl), (self.tos_option, tos))
                   if value is not None]
        self.socket.sendmsg([payload], options, 0, tuple(to))

    def receive(self, timeout=PATIENCE):
        __tracebackhide__ = True
        datagram = self.poll(timeout)
        assert datagram, f"nothing arrived at {self.address} in {timeout:g} s"
        return datagram

    def poll(self, timeout=0):
        """The next datagram, or None."""
        self.socket.settimeout(timeout)
        try:
            payload, options, _, source = self.socket.recvmsg(65536, 256)
        except (TimeoutError, BlockingIOError):
            return None
        finally:
            self.socket.settimeout(PATIENCE)
        values = {option: int.from_bytes(data, "little") for _, option, data in options}
        return Datagram(payload, Endpoint(*source[:2]), values[self.ttl_option],
                        values[self.tos_option])

    def drain(self):
        """All that has arrived so far."""
        return list(iter(self.poll, None))


class Host(Namespace):
    """A Linux host on one link of the gateway. It has addresses 2 and 3 in both subnets."""

    def __init__(self, name, gateway, device, number, subnets, offloads=False):
        super().__init__(name)
        self.gateway, self.device = gateway, device
        self.number, self.subnets = number, subnets
        self.mac = f"02:00:00:00:{number:02x}:02"
        self.gateway_mac = f"02:00:00:00:{number:02x}:01"
        self.offloads = offloads
        self.next_port = 4000

    def connect(self, queues=1):
        self.sysctl("net.ipv6.conf.default.accept_dad", 0)
        self.sysctl("net.ipv6.conf.default.router_solicitations", 0)
        self.sysctl("net.ipv6.conf.default.keep_addr_on_down", 1)
        sizes = f"numtxqueues {queues} numrxqueues {queues}"
        self.gateway.ip(f"link add {self.device} address {self.gateway_mac} {sizes} type veth "
                        f"peer name eth0 address {self.mac} {sizes} netns {self.name}",
                        f"link set {self.device} up")
        self.ip("link set lo up", "link set eth0 up",
                *(f"address add {self.address(4, n)}/24 dev eth0" for n in (2, 3)),
                *(f"address add {self.address(6, n)}/64 dev eth0 nodad" for n in (3, 2)))
        if not self.offloads:
            # Otherwise a veth passes on checksums that are unfinished, unlike any real wire.
            with self.entered():
                subprocess.run(["ethtool", "-K", "eth0", "tx", "off"], check=True,
                               capture_output=True)

    def address(self, family=4, number=2):
        """Number 1 is the gateway's own address on this link."""
        return f"{self.subnets[family]}{number}"

    def udp(self, host=4, port=0):
        """`host` is an address or a family."""
        return Udp(self, self.address(host) if host in (4, 6) else host, port)

    def udp_pair(self, host=4):
        """Sockets for RTP and RTCP, on ports that this host has not used lately."""
        for _ in range(100):
            self.next_port = self.next_port + 2 if self.next_port < 30000 else 4000
            try:
                return self.udp(host, self.next_port), self.udp(host, self.next_port + 1)
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
        raise AssertionError(f"{self.name} has no free ports")

    def tcp(self, host=4, port=0):
        host = self.address(host) if host in (4, 6) else host
        made = self.socket(socket_family(host), socket.SOCK_STREAM)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        made.bind((host, port))
        return made

    def tap(self):
        """Raw frames on this host's link, from now on."""
        return Tap(self, "eth0", self.mac, self.gateway_mac)

    def set_link(self, up):
        """Plugs or pulls the cable: the gateway's port gains or loses its carrier."""
        self.ip(f"link set eth0 {'up' if up else 'down'}")

    def ping(self, host, *options):
        return self.run("ping", "-c", 1, "-W", int(PATIENCE / 2), *options, host, check=False)


def namespace_names():
    return os.listdir("/run/netns") if os.path.isdir("/run/netns") else []
