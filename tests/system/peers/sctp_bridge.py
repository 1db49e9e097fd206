"""
A controller's SCTP end, as a program: each message of the latest association goes on as one UDP
datagram, and back. It uses the kernel's SCTP where that is loaded, and else usrsctp.
"""

import argparse
import ctypes
import os
import socket
import struct
import threading

IPPROTO_SCTP = 132
PPID_H248 = 7
RTO_MS = 200
BUFFER = 1 << 17


def family_of(host):
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def socket_address(host, port):
    family = family_of(host)
    head = struct.pack("=H", family) + struct.pack("!H", port)
    packed = socket.inet_pton(family, host)
    return head + packed + bytes(8) if family == socket.AF_INET else \
        head + bytes(4) + packed + bytes(4)


class KernelStack:
    NODELAY, DEFAULT_SNDINFO, BINDX_ADD = 3, 34, 100

    def __init__(self, hosts, port, udp_port):
        for name, value in (("udp_port", udp_port), ("rto_min", RTO_MS), ("rto_initial", RTO_MS),
                            ("rto_max", 2 * RTO_MS), ("hb_interval", RTO_MS),
                            ("association_max_retrans", 50)):
            with open(f"/proc/sys/net/sctp/{name}", "w") as setting:
                setting.write(str(value))
        self.listener = socket.socket(family_of(hosts[0]), socket.SOCK_STREAM, IPPROTO_SCTP)
        self.listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        for option, value in [(self.NODELAY, 1),
                              (self.DEFAULT_SNDINFO, struct.pack("!4xI8x", PPID_H248)),
                              *((self.BINDX_ADD, socket_address(host, port)) for host in hosts)]:
            self.listener.setsockopt(IPPROTO_SCTP, option, value)
        self.listener.listen()

    def accept(self):
        return self.listener.accept()[0]

    def receive(self, link):
        try:
            data, _, flags, _ = link.recvmsg(BUFFER)
        except OSError:
            return b"", 0
        return data, flags

    def send(self, link, data):
        try:
            link.send(data)
        except OSError as error:
            print(error, flush=True)


class UserStack:
    NODELAY, BINDX_ADD, SENDV_SNDINFO = 4, 0x8001, 1

    def __init__(self, hosts, port, udp_port):
        self.library = library = ctypes.CDLL("libusrsctp.so.2")
        library.usrsctp_socket.restype = library.usrsctp_accept.restype = ctypes.c_void_p
        library.usrsctp_init(udp_port, None, None)
        for name, value in (("rto_min_default", RTO_MS), ("rto_initial_default", RTO_MS),
                            ("rto_max_default", 2 * RTO_MS), ("heartbeat_interval_default", RTO_MS),
                            ("path_pf_threshold", 0), ("assoc_rtx_max_default", 50)):
            getattr(library, f"usrsctp_sysctl_set_sctp_{name}")(value)
        self.listener = ctypes.c_void_p(library.usrsctp_socket(
            family_of(hosts[0]), socket.SOCK_STREAM, IPPROTO_SCTP, None, None, 0, None))
        assert library.usrsctp_setsockopt(self.listener, IPPROTO_SCTP, self.NODELAY,
                                          struct.pack("i", 1), 4) == 0
        for host in hosts:
            assert library.usrsctp_bindx(self.listener, socket_address(host, port), 1,
                                         self.BINDX_ADD) == 0, f"cannot bind {host}"
        assert library.usrsctp_listen(self.listener, 8) == 0

    def accept(self):
        return ctypes.c_void_p(self.library.usrsctp_accept(self.listener, None, None))

    def receive(self, link):
        data = ctypes.create_string_buffer(BUFFER)
        info_length, info_type, flags = ctypes.c_uint(), ctypes.c_uint(), ctypes.c_int()
        length = self.library.usrsctp_recvv(
            link, data, ctypes.c_size_t(BUFFER), None, None, None,
            *map(ctypes.byref, (info_length, info_type, flags)))
        return data.raw[:max(length, 0)], flags.value

    def send(self, link, data):
        info = struct.pack("!4xI8x", PPID_H248)
        self.library.usrsctp_sendv(link, data, ctypes.c_size_t(len(data)), None, 0, info,
                                   len(info), self.SENDV_SNDINFO, 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hosts", nargs="+")
    parser.add_argument("--udp-port", type=int, default=0, help="for SCTP inside UDP")
    parser.add_argument("--controller", default="127.0.0.1", help="listens on UDP port 2944")
    options = parser.parse_args()

    kind = KernelStack if os.path.exists("/proc/net/sctp") else UserStack
    stack = kind(options.hosts, 2944, options.udp_port)
    controller = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    controller.setsockopt(socket.SOL_SOCKET, 33, 64 << 20)  # SO_RCVBUFFORCE
    controller.bind(("", 2945))
    links = []

    def to_gateway():
        while True:
            data = controller.recv(BUFFER)
            if links:
                stack.send(links[-1], data)

    def to_controller(link):
        message = b""
        while (part := stack.receive(link))[0]:
            message += part[0]
            if part[1] & socket.MSG_EOR:
                controller.sendto(message, (options.controller, 2944))
                message = b""
        print("ended", flush=True)

    threading.Thread(target=to_gateway, daemon=True).start()
    print("listening", flush=True)
    while True:
        links.append(stack.accept())
        print("accepted", flush=True)
        threading.Thread(target=to_controller, args=[links[-1]], daemon=True).start()


if __name__ == "__main__":
    main()
