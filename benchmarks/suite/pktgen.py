"""The scenarios of benchmarks/pktgen, sent by a Pktgen-DPDK that the user has built."""

import configparser
import os
import shlex
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from .bench import BENCHMARKS, Bench
from .gateway import CONFIG, FOLDER, Gateway, Setup, running_gateway
from .linux import INTERFACES, add_interfaces
from .machine import Failure, Network, Process, run, wait_for

SCENARIOS = BENCHMARKS / "pktgen"
CALLS = 200  # what AF_PACKET sends with ease
ROUNDS_PER_SECOND = 50
SETTLE_SECONDS = 1.0  # for neighbour resolution, and for the policers' first burst
POLICED_PERCENT = 50  # of the overload scenario's rate
EAL = ["--no-pci", "--no-huge", "--no-shconf", "--no-telemetry", "-m4096"]


@dataclass(frozen=True)
class Outcome:
    """In per cent."""

    forwarded: float  # of what reached the gateway
    offered: float  # of the calls' real rate


def read_scenario(name: str) -> tuple[int, float]:
    """The address family, and the packets a second of an average call."""
    parser = configparser.ConfigParser()
    parser.read(SCENARIOS / f"{name}.ini")
    kinds = parser["scenario"]["payloads"].split("|")
    packets = sum(len(kind.split()) for kind in kinds) / len(kinds)
    return int(parser["scenario"]["family"]), 2 * packets * ROUNDS_PER_SECOND


def prepare(gateway: Gateway, name: str) -> list[str]:
    """Places the calls, and returns Pktgen's own options from the command that a user is given."""
    os.environ["TRGW_BUILD"] = str(gateway.bench.build)
    sides = gateway.setup.sides
    advice = run([SCENARIOS / "prepare", name, "-c", CONFIG, "-n", CALLS, "-o", FOLDER / "load",
                  "--remote-a", sides[0].remote, "--remote-b", sides[1].remote])
    words = next(shlex.split(line) for line in advice.splitlines() if " pktgen " in line)
    return words[words.index("--") + 1:]


@contextmanager
def terminal() -> Iterator[int]:
    """Pktgen starts only on one."""
    outer, inner = os.openpty()
    try:
        yield inner
    finally:
        os.close(outer)
        os.close(inner)


def received(gateway: Gateway) -> int:
    return sum(port["rx_packets"] for port in gateway.status()["ports"])


def delivered() -> int:
    """To Pktgen's interfaces, by the kernel's count."""
    rows = (line.split() for line in Path("/proc/self/net/dev").read_text().splitlines())
    return sum(int(row[2]) for row in rows if row[0].endswith("-far:"))


def observe(gateway: Gateway, seconds: float, real_rate: float) -> Outcome:
    def counts() -> tuple[float, int, int]:
        status = gateway.status()
        return time.monotonic(), status["forwarded_packets"], status["dropped_packets"]

    before = counts()
    time.sleep(seconds)
    elapsed, forwarded, dropped = (after - first for after, first in zip(counts(), before))
    if not forwarded:
        raise Failure(f"nothing was forwarded; drops: {gateway.drops()}")
    return Outcome(100 * forwarded / (forwarded + dropped),
                   100 * (forwarded + dropped) / elapsed / real_rate)


def send(bench: Bench, name: str) -> Outcome:
    family, rate = read_scenario(name)
    setup = Setup(CALLS, (family, family), spin=False, devices=INTERFACES)
    ports = [f"--vdev=net_af_packet{index},iface={interface}-far,framecnt=4096"
             for index, interface in enumerate(INTERFACES)]
    with closing(Network()) as network, network.entered():
        add_interfaces()
        with running_gateway(bench, setup) as gateway:
            gateway.wait_until_ready()
            command = [bench.pktgen, f"--lcores=0@{bench.measured_cpu},1@{bench.driver_cpu}",
                       *EAL, *ports, "--", *prepare(gateway, name)]
            with terminal() as keyboard, Process(command, terminal=keyboard) as sender:
                wait_for(lambda: received(gateway) > CALLS * rate * SETTLE_SECONDS, sender, "send")
                outcome = observe(gateway, 2 * bench.seconds, CALLS * rate)
                sender.check_running()
            forwarded = gateway.status()["forwarded_packets"]
            if delivered() < forwarded:
                raise Failure(f"{name}: {forwarded} packets were sent on, {delivered()} arrived")
    return outcome


def scenarios(bench: Bench) -> None:
    """Every Pktgen scenario at its calls' real rate (needs --pktgen)"""
    outcomes = {path.stem: send(bench, path.stem) for path in sorted(SCENARIOS.glob("*.ini"))}
    bench.record("pktgen_offered", (outcome.offered for outcome in outcomes.values()))
    overload = outcomes.pop("overload")
    bench.record("pktgen_overload", [overload.forwarded * overload.offered / POLICED_PERCENT])
    bench.record("pktgen_forwarded", (outcome.forwarded for outcome in outcomes.values()))
