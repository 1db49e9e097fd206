"""Calls as their two parties see them."""

import itertools
import struct
import threading
from typing import NamedTuple

from .tap import scapy

probe_numbers = itertools.count()


def rtp(sequence=0, size=160, payload_type=8, ssrc=0x1234):
    """An RTP packet with `size` bytes after its header. The time stamp holds the whole number."""
    header = struct.pack("!BBHII", 0x80, payload_type, sequence & 0xFFFF, sequence, ssrc)
    return header + bytes([sequence & 0xFF]) * size


def sequence_of(datagram):
    return struct.unpack_from("!I", datagram.payload, 4)[0]


class Leg:
    """A party's sockets, and the termination that faces them."""

    def __init__(self, ibcf, host, realm, family=4, address=None, **options):
        self.host = host
        self.socket, self.rtcp = host.udp_pair(address or family)
        options.setdefault("remote", self.socket.address)
        self.termination = ibcf.add(realm=realm, family=self.socket.address.family, **options)

    @property
    def address(self):
        return self.socket.address

    @property
    def local(self):
        return self.termination.local

    def modify(self, *arguments, **options):
        return self.termination.modify(*arguments, **options)

    def send(self, payload, **options):
        self.socket.send(payload, self.local, **options)

    def ip(self, **fields):
        """A scapy IPv4 or IPv6 header from the party to the gateway."""
        layer = scapy().IPv6 if self.address.family == 6 else scapy().IP
        return layer(**{"src": self.address.host, "dst": self.local.host, **fields})

    def udp(self, **fields):
        return scapy().UDP(**{"sport": self.address.port, "dport": self.local.port, **fields})

    def receive(self):
        """The next datagram, which must come from the Local that the gateway gave us."""
        __tracebackhide__ = True
        datagram = self.socket.receive()
        assert datagram.source == self.local
        return datagram

    def signal(self, signals):
        """Replaces the Signals descriptor; with nothing, by an empty one."""
        descriptor = f"Signals {{ {signals} }}" if signals else "Signals"
        self.termination.run(f"Modify = {self.termination.name} {{ {descriptor} }}")

    def assert_reaches(self, other, **options):
        """One packet arrives unchanged, with nothing before it. Returns it."""
        payload = rtp(next(probe_numbers))
        self.send(payload, **options)
        datagram = other.receive()
        assert datagram.payload == payload
        return datagram

    def assert_rtcp_reaches(self, other):
        report = struct.pack("!BBHI", 0x80, 201, 1, next(probe_numbers))
        self.rtcp.send(report, self.local.next)
        assert other.rtcp.receive()[:2] == (report, other.local.next)


class Call(NamedTuple):
    a: Leg
    b: Leg

    @property
    def context(self):
        return self.a.termination.context

    def assert_two_way(self):
        self.a.assert_reaches(self.b)
        self.b.assert_reaches(self.a)

    def release(self):
        self.a.termination.run(
            f"Subtract = {self.a.termination.name}, Subtract = {self.b.termination.name}")


class Talker:
    """Sends numbered packets from a leg while a `with` block runs, at most `limit` of them."""

    def __init__(self, leg, interval=0.002, limit=30000):
        self.leg, self.interval, self.limit = leg, interval, limit
        self.sent = 0
        self.stopping = threading.Event()
        self.progress = threading.Condition()
        self.thread = threading.Thread(target=self.talk, daemon=True)

    def talk(self):
        while self.sent < self.limit and not self.stopping.wait(self.interval):
            self.leg.send(rtp(self.sent))
            with self.progress:
                self.sent += 1
                self.progress.notify_all()

    def keep_talking(self, packets=5):
        """Returns when that many more have been sent."""
        target = min(self.sent + packets, self.limit)
        with self.progress:
            assert self.progress.wait_for(lambda: self.sent >= target, 60), "the talker has died"

    def __enter__(self):
        self.thread.start()
        self.keep_talking()
        return self

    def __exit__(self, kind, *_):
        if kind is None:
            self.keep_talking()
        self.stopping.set()
        self.thread.join()

    def assert_all_heard(self, leg):
        """Every packet arrived once, in order and unchanged."""
        for number in range(self.sent):
            datagram = leg.receive()
            assert sequence_of(datagram) == number, f"of {self.sent} packets"
            assert datagram.payload == rtp(number)
