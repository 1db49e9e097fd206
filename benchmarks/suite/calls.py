"""Calls set up, modified and released per CPU-second: the gateway, rtpengine, and the kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from .bench import Bench
from .gateway import Gateway, Setup, running_gateway
from .linux import INTERFACES, add_interfaces, peer_network
from .machine import Process
from .peers import NG_PORT, WINDOW, drive, running_rtpengine, wait_for_port

WARM_UP_SECONDS = 1.0
BARE_PORT = 2224

Meter = Callable[[float], float]  # measures for so many seconds


@contextmanager
def quiet_gateway(bench: Bench, encoding: str, calls: int = 10_000) -> Iterator[Gateway]:
    """On Linux interfaces, where a poll core can sleep. With RTCP, which rtpengine always has."""
    add_interfaces()
    setup = Setup(calls, rtcp=True, spin=False, encoding=encoding, devices=INTERFACES)
    with running_gateway(bench, setup, control_cpu=bench.measured_cpu) as gateway:
        gateway.wait_until_ready()
        yield gateway


def gateway_rate(gateway: Gateway, window: int, seconds: float) -> float:
    before = gateway.cpu_seconds()
    calls: int = gateway.ibcf("--calls", 0, "--window", window, "--churn", seconds)["churned"]
    return calls / (gateway.cpu_seconds() - before)


def peer_rate(bench: Bench, server: Process, port: int, window: int, seconds: float) -> float:
    before = server.cpu_seconds()
    calls = int(drive(bench, port, window, "churn", seconds))
    return calls / (server.cpu_seconds() - before)


def take_turns(bench: Bench, meters: dict[str, Meter]) -> None:
    """Trial by trial, so that a slow spell of the machine meets all alike."""
    for meter in meters.values():
        meter(WARM_UP_SECONDS)
    rounds = [[meter(bench.seconds) for meter in meters.values()] for _ in range(bench.trials)]
    for key, samples in zip(meters, zip(*rounds)):
        bench.record(key, samples)


def compare(bench: Bench, window: int, ours: str, theirs: str, floor: str) -> None:
    with (peer_network(), quiet_gateway(bench, "text") as gateway,
          running_rtpengine(bench) as rtpengine,
          Process([bench.program("bare-server"), BARE_PORT], bench.measured_cpu) as bare):
        wait_for_port(bare, BARE_PORT)
        with bench.profiled(ours, gateway.cp):
            take_turns(bench, {
                ours: partial(gateway_rate, gateway, window),
                theirs: partial(peer_rate, bench, rtpengine, NG_PORT, window),
                floor: partial(peer_rate, bench, bare, BARE_PORT, window)})


def text(bench: Bench) -> None:
    """Calls set up, modified and released in text beside rtpengine, many requests in flight"""
    compare(bench, WINDOW, "control_text", "rtpengine_control", "bare_control")


def serial(bench: Bench) -> None:
    """The same, one request at a time"""
    compare(bench, 1, "control_serial", "rtpengine_serial", "bare_serial")


def serial_nearby(bench: Bench) -> None:
    """The same, with the driver on the server's CPU, so that no idle CPU has to be woken"""
    compare(replace(bench, driver_cpu=bench.measured_cpu), 1, "control_nearby", "rtpengine_nearby",
            "bare_nearby")


def binary(bench: Bench) -> None:
    """Our calls in binary, many requests in flight"""
    with peer_network(), quiet_gateway(bench, "binary") as gateway:
        with bench.profiled("control_binary", gateway.cp):
            take_turns(bench, {"control_binary": partial(gateway_rate, gateway, WINDOW)})


def small(bench: Bench) -> None:
    """CPU use and memory of a small gateway without traffic, on Linux interfaces"""
    with peer_network(), quiet_gateway(bench, "text", calls=0) as gateway:
        gateway.ibcf("--calls", 1, "--keep")
        bench.record("small_idle", (gateway.idle_percent(bench.seconds / 2)
                                    for _ in range(bench.trials)))
        bench.record("small_memory", [gateway.memory() / 1e6])
