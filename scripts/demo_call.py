"""The call of scripts/demo, which starts this in private namespaces: demo_call.py BUILD_FOLDER"""

import csv
import ctypes
import math
import os
import select
import signal
import socket
import struct
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

FOLDER = Path("/run/demo")
CONFIG = FOLDER / "trgw.ini"
CALLS = FOLDER / "calls.csv"
PATIENCE = 30
CLONE_NEWNET = 0x40000000

PORT = 4000
SAMPLE_RATE = 8000
SAMPLES_PER_PACKET = 160
PACKETS = 100
RTP_HEADER = struct.Struct("!BBHII")
PCMA = 8

CONFIG_TEXT = f"""\
[gateway]
run_dir = {FOLDER}/run

[dataplane]
cores = {max(os.sched_getaffinity(0))}

[port west]
device = west0

[port east]
device = east0

[realm access]
port = west
address = 198.18.0.1/24

[realm core]
port = east
address = 2001:db8:b::1/64

[controller ibcf]
profile = threegIx
address = 127.0.0.1:2944
local = 127.0.0.1:2945
"""


class DemoFailed(Exception):
    pass


def run(command: str) -> None:
    result = subprocess.run(command.split(), capture_output=True, text=True)
    if result.returncode != 0:
        raise DemoFailed(f"{command}: {result.stderr.strip()}")


def heading(text: str) -> None:
    print(f"\n=== {text}")


def endpoint(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def alaw(sample: int) -> int:
    """G.711 A-law for a 13-bit sample."""
    magnitude = sample if sample >= 0 else -sample - 1
    segment = max(magnitude.bit_length() - 5, 0)
    step = (magnitude >> max(segment, 1)) & 0xF
    return ((0x80 if sample >= 0 else 0) | segment << 4 | step) ^ 0x55


def tone_packet(hertz: int, sequence: int) -> bytes:
    first = sequence * SAMPLES_PER_PACKET
    samples = (round(2000 * math.sin(2 * math.pi * hertz * n / SAMPLE_RATE))
               for n in range(first, first + SAMPLES_PER_PACKET))
    return RTP_HEADER.pack(0x80, PCMA, sequence, first, hertz) + bytes(map(alaw, samples))


def pitch(packets: list[bytes]) -> float:
    """In hertz, from how often the samples change sign."""
    signs = [octet >> 7 for packet in packets for octet in packet[RTP_HEADER.size:]]
    return sum(a != b for a, b in zip(signs, signs[1:])) / 2 * SAMPLE_RATE / len(signs)


def enter(namespace: str) -> None:
    with open(f"/run/netns/{namespace}") as file:
        if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), CLONE_NEWNET) != 0:
            raise OSError(ctypes.get_errno(), f"cannot enter the namespace {namespace}")


@dataclass
class Phone:
    name: str
    address: str
    device: str  # the gateway's end of its cable
    hertz: int
    sent: list[bytes] = field(default_factory=list)
    heard: list[bytes] = field(default_factory=list)
    sources: set[str] = field(default_factory=set)

    def plug_in(self) -> None:
        ipv6 = ":" in self.address
        address = f"{self.address}/64 nodad" if ipv6 else f"{self.address}/24"
        run(f"ip netns add {self.name}")
        run(f"ip -n gateway link add {self.device} type veth peer name eth0 netns {self.name}")
        run(f"ip -n gateway link set {self.device} addrgenmode none")
        run(f"ip -n gateway link set {self.device} up")
        run(f"ip -n {self.name} address add {address} dev eth0")
        run(f"ip -n {self.name} link set eth0 up")
        # A veth would otherwise leave the checksums for a network card to finish.
        run(f"ip netns exec {self.name} ethtool -K eth0 tx off")
        enter(self.name)
        self.socket = socket.socket(socket.AF_INET6 if ipv6 else socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind((self.address, PORT))

    def speak(self, to: tuple[str, int]) -> None:
        self.sent.append(tone_packet(self.hertz, len(self.sent)))
        self.socket.sendto(self.sent[-1], to)

    def listen(self) -> None:
        packet, source = self.socket.recvfrom(2048)
        self.heard.append(packet)
        self.sources.add(endpoint(*source[:2]))

    def fileno(self) -> int:
        return self.socket.fileno()


class Programs:
    def __init__(self, build: Path) -> None:
        self.build = build
        self.started: dict[str, subprocess.Popen[bytes]] = {}

    def command(self, name: str, *arguments: str) -> list[str]:
        path = next(path for path in self.build.rglob(name) if path.is_file())
        return ["ip", "netns", "exec", "gateway", str(path), "-c", str(CONFIG), *arguments]

    def start(self, name: str, *arguments: str) -> None:
        with open(FOLDER / f"{name}.log", "w") as log:
            self.started[name] = subprocess.Popen(self.command(name, *arguments), stderr=log,
                                                  start_new_session=True)

    def check_running(self) -> None:
        for name, process in self.started.items():
            if process.poll() is not None:
                raise DemoFailed(f"{name} ended with status {process.returncode}")

    def stop(self, name: str) -> None:
        process = self.started.pop(name)
        process.send_signal(signal.SIGTERM)
        if process.wait(PATIENCE) != 0:
            raise DemoFailed(f"{name} ended with status {process.returncode}")

    def show(self, command: str) -> None:
        heading(f"trgwctl {command}")
        subprocess.run(self.command("trgwctl", command), check=True)


def hide_files() -> None:
    """Whatever the programs write goes to memory that is freed when this process ends."""
    run("mount -t tmpfs demo /run")
    run("mount -t tmpfs demo /dev/shm")
    run("umount --all --lazy --types hugetlbfs")
    FOLDER.mkdir()


def place_call(programs: Programs, alice: Phone, bob: Phone) -> dict[str, str]:
    heading("The gateway registers, and the IBCF sets up a call over H.248")
    programs.start("trgw-ibcf", "--remote-a", endpoint(alice.address, PORT), "--remote-b",
                   endpoint(bob.address, PORT), "--calls-file", str(CALLS), "--show", "--wait")
    programs.start("trgw-dp")
    programs.start("trgw-cp")
    deadline = time.monotonic() + PATIENCE
    while not CALLS.exists():
        programs.check_running()
        if time.monotonic() > deadline:
            raise DemoFailed(f"there was no call after {PATIENCE} s")
        time.sleep(0.02)
    return next(csv.DictReader(CALLS.read_text().splitlines()))


def listen_until(phones: list[Phone], deadline: float) -> None:
    while any(len(phone.heard) < PACKETS for phone in phones) and time.monotonic() < deadline:
        for phone in select.select(phones, [], [], max(deadline - time.monotonic(), 0))[0]:
            phone.listen()


def talk(call: dict[str, str], alice: Phone, bob: Phone) -> None:
    interval = SAMPLES_PER_PACKET / SAMPLE_RATE
    heading(f"Both phones play a tone for {PACKETS * interval:g} s, as G.711 in RTP")
    start = time.monotonic()
    for number in range(1, PACKETS + 1):
        for phone, side in ((alice, "a"), (bob, "b")):
            phone.speak((call[f"{side}_local_address"], int(call[f"{side}_local_port"])))
        listen_until([alice, bob], start + number * interval)
    listen_until([alice, bob], time.monotonic() + PATIENCE / 3)

    for speaker, listener in ((alice, bob), (bob, alice)):
        print(f"{speaker.name} sent {len(speaker.sent)} packets of {speaker.hertz} Hz; "
              f"{listener.name} received {len(listener.heard)}")
        if listener.heard != speaker.sent:
            raise DemoFailed(f"{listener.name} did not hear what {speaker.name} sent")
        print(f"    from {', '.join(listener.sources)}, unchanged and in order: "
              f"a tone of {pitch(listener.heard):.0f} Hz")


def demonstrate(programs: Programs) -> None:
    alice = Phone("Alice", "198.18.0.2", "west0", 440)
    bob = Phone("Bob", "2001:db8:b::2", "east0", 660)
    heading("Three private network namespaces")
    print(f"Alice {alice.address} --- access [ trgw ] core --- {bob.address} Bob")
    hide_files()
    run("ip netns add gateway")
    run("ip -n gateway link set lo up")
    alice.plug_in()
    bob.plug_in()
    CONFIG.write_text(CONFIG_TEXT)

    talk(place_call(programs, alice, bob), alice, bob)
    programs.show("contexts")
    programs.show("status")
    heading("The IBCF releases the call")
    programs.stop("trgw-ibcf")
    print("\nThe call went through, from IPv4 to IPv6 and back. Nothing is left behind.")


def main() -> int:
    if os.getpid() != 1:
        sys.exit("This hides /run and /dev/shm, so only scripts/demo may start it.")
    try:
        demonstrate(Programs(Path(sys.argv[1]).resolve()))
    except (DemoFailed, OSError, subprocess.SubprocessError) as failure:
        for log in sorted(FOLDER.glob("*.log")):
            print(f"--- {log.name}\n{log.read_text()}", end="", file=sys.stderr)
        print(f"The demo failed: {failure}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
