"""Raw frames on a link, for scapy."""

import functools
import socket
import struct
import time
import types

from .wait import PATIENCE

ETH_P_ALL = 3
SOL_PACKET = 263
PACKET_AUXDATA = 8
TP_STATUS_VLAN_VALID = 0x10
SO_RCVBUFFORCE = 33


@functools.cache
def scapy():
    """The layers that tests use. Far quicker than scapy.all, and paid only by those who ask."""
    from scapy import packet, utils
    from scapy.layers import inet, inet6, l2
    names = {}
    for module in (packet, utils, l2, inet, inet6):
        names.update(vars(module))
    return types.SimpleNamespace(**names)


class Tap:
    """Sends frames on a device, and reads those that arrive there."""

    def __init__(self, namespace, device, mac=None, peer_mac=None):
        self.mac, self.peer_mac = mac, peer_mac
        self.socket = namespace.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.bind((device, ETH_P_ALL))

    def frame(self, packet, vlan=None):
        """Wraps a scapy IP, IPv6 or ARP packet in a frame to the gateway."""
        frame = scapy().Ether(src=self.mac, dst=self.peer_mac)
        return frame / packet if vlan is None else frame / scapy().Dot1Q(vlan=vlan) / packet

    def send(self, *packets, vlan=None):
        """Bytes and scapy frames go as they are; other packets are wrapped first."""
        for packet in packets:
            if not isinstance(packet, bytes) and not isinstance(packet, scapy().Ether):
                packet = self.frame(packet, vlan)
            self.socket.send(bytes(packet))

    def poll(self, timeout=0):
        """The bytes of the next frame that arrived, or None."""
        self.socket.settimeout(timeout)
        try:
            while True:
                frame, options, _, source = self.socket.recvmsg(1 << 17, 256)
                if source[2] != socket.PACKET_OUTGOING:
                    break
        except (TimeoutError, BlockingIOError):
            return None
        finally:
            self.socket.settimeout(PATIENCE)
        # The kernel takes the VLAN tag out of the frame.
        status, tag = struct.unpack_from("I12xH", options[0][2])
        if status & TP_STATUS_VLAN_VALID:
            frame = frame[:12] + struct.pack("!HH", 0x8100, tag) + frame[12:]
        return frame

    def receive(self, wanted, timeout=PATIENCE):
        """The next frame that has the scapy layer `wanted`, or that the function accepts."""
        __tracebackhide__ = True
        deadline = time.monotonic() + timeout
        others = []
        while frame := self.poll(max(deadline - time.monotonic(), 0)):
            packet = scapy().Ether(frame)
            if matches(packet, wanted):
                return packet
            others.append(packet.summary())
        raise AssertionError(f"no such frame came in {timeout:g} s, only {others[-10:]}")

    def drain(self, wanted=lambda packet: True):
        packets = (scapy().Ether(frame) for frame in iter(self.poll, None))
        return [packet for packet in packets if matches(packet, wanted)]


def matches(packet, wanted):
    return packet.haslayer(wanted) if isinstance(wanted, type) else wanted(packet)
