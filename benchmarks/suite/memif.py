"""The unchanged trgw-dp on memif ports, fed by trgw-generator from another core."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from .bench import Bench
from .gateway import CALLS, DSCP, PACKET_MEMORY, SIDES, Gateway, Setup, running_gateway
from .linux import write_calls
from .machine import HUGE_PAGE_COUNT, SCRATCH, Process, huge_pages, wait_for
from .relay import CALLS_FOR_65536_FLOWS

RING_LOG2 = 11
SEARCHES = 3
SPARSE_PPS = 200
WAKING_PPS = 500_000
GENERATOR_HUGE_PAGES = 96


def device(index: int, role: str) -> str:
    return f"net_memif{index},role={role},socket={SCRATCH}/memif{index},rsize={RING_LOG2}"


SERVERS = (device(0, "server"), device(1, "server"))
FULL = Setup(CALLS_FOR_65536_FLOWS, devices=SERVERS)


def start_generator(bench: Bench, calls: Path, *options: object) -> Process:
    """Where it can, it shares its buffers, so that only the device under test copies packets."""
    free_pages = HUGE_PAGE_COUNT.with_name("free_hugepages")
    shares = free_pages.exists() and int(free_pages.read_text()) >= GENERATOR_HUGE_PAGES
    ports = [device(index, "client") + (",zero-copy=yes" if shares else "") for index in (0, 1)]
    return Process([bench.program("trgw-generator"), "--calls", calls, "--port-a", ports[0],
                    "--port-b", ports[1], "--core", bench.driver_cpu, *options], bench.driver_cpu)


def results(generator: Process) -> list[Any]:
    with generator:
        return [json.loads(line) for line in generator.finish().splitlines()]


def trial_options(bench: Bench) -> list[object]:
    """One trial more than is kept, since the first warms up."""
    return ["--seconds", bench.seconds, "--repeat", bench.trials + 1]


def search_options(bench: Bench) -> list[object]:
    return ["--search", "--seconds", bench.seconds / 4, "--repeat", min(SEARCHES, bench.trials)]


def column(trials: Sequence[Any], name: str, scale: float = 1) -> list[float]:
    return [trial[name] * scale for trial in trials if name in trial]


@contextmanager
def connected(gateway: Gateway, *options: object) -> Iterator[Process]:
    """The gateway takes calls only while its links are up, so the generator starts first."""
    routers = [word for side in SIDES[4] for word in ("--router", side.router)]
    gateway.wait_until_ready()
    with start_generator(gateway.bench, CALLS, "--dscp", DSCP, *routers, *options) as generator:
        wait_for(gateway.links_are_up, generator, "bring the links up")
        gateway.place_calls()
        yield generator


def through_gateway(bench: Bench, setup: Setup, *options: object, profile: str = "") -> list[Any]:
    """A gateway of its own: memif's driver can crash a server that polls while its client goes."""
    with running_gateway(bench, setup) as gateway, connected(gateway, *options) as generator:
        with bench.profiled(profile, gateway.dp) if profile else nullcontext():
            return results(generator)


def through_testpmd(bench: Bench, *options: object) -> list[Any]:
    calls = write_calls(CALLS_FOR_65536_FLOWS)
    command = [
        "dpdk-testpmd", f"--lcores=0@{bench.driver_cpu},1@{bench.measured_cpu}", "--no-pci",
        "--no-telemetry", "--vdev", SERVERS[0], "--vdev", SERVERS[1]]
    forwarding = ["--", "--forward-mode=macswap", "--total-num-mbufs=16384", "--burst=64",
                  "--disable-link-check", "--no-lsc-interrupt", "--no-mlockall"]
    with huge_pages(PACKET_MEMORY) as granted:
        memory = ["--in-memory"] if granted else ["--no-huge", "--no-shconf", "-m256"]
        with Process(["stdbuf", "-oL", *command, *memory, *forwarding]) as server:
            while "Press enter" not in server.read_line(60):
                pass
            return results(start_generator(bench, calls, "--reflector", *options))


def relay(bench: Bench) -> None:
    """The most that is relayed over memif, in turns with testpmd macswap"""
    # The host moves virtual CPUs about, and with that the cost of sharing memory changes by half.
    options = trial_options(replace(bench, trials=1, seconds=bench.seconds / 2))
    ours, theirs = zip(*((through_gateway(bench, FULL, *options, profile="memif")[1],
                          through_testpmd(bench, *options)[1]) for _ in range(bench.trials)))
    for key, trials in (("memif", ours), ("testpmd", theirs)):
        bench.record(key, column(trials, "received_pps", 1e-6))
        bench.record(f"{key}_full", column(trials, "queue_full_percent"))


def without_loss(bench: Bench) -> None:
    """The most without loss over memif, beside testpmd, and latency at half that rate"""
    rates = column(through_gateway(bench, FULL, *search_options(bench)), "zero_loss_pps", 1e-6)
    bench.record("memif_zero_loss", rates)
    searches = through_testpmd(bench, *search_options(bench))
    bench.record("testpmd_zero_loss", column(searches, "zero_loss_pps", 1e-6))
    trials = through_gateway(bench, FULL, "--rate", median(rates) * 1e6 / 2,
                             *trial_options(bench))[1:]
    bench.record("latency_median", column(trials, "latency_median_us"))
    bench.record("latency_p99", column(trials, "latency_p99_us"))


def idle(bench: Bench) -> None:
    """CPU use without traffic, and what sleeping costs the next packet"""
    sparse = ["--rate", SPARSE_PPS, "--probe-every", 1, *trial_options(bench)]
    spinning, sleeping = Setup(1, devices=SERVERS), Setup(1, devices=SERVERS, spin=False)
    awake = median(column(through_gateway(bench, spinning, *sparse)[1:], "latency_median_us"))
    trials = through_gateway(bench, sleeping, *sparse)[1:]
    for key, name in ("wake_median", "latency_median_us"), ("wake_p99", "latency_p99_us"):
        bench.record(key, (latency - awake for latency in column(trials, name)))

    bursts = ["--rate", WAKING_PPS, "--seconds", 0.02, "--pause", bench.seconds,
              "--repeat", bench.trials + 1]
    with running_gateway(bench, sleeping) as gateway, connected(gateway, *bursts) as generator:
        trials, percents = [json.loads(generator.read_line(60))], []
        for _ in range(bench.trials):
            percents.append(gateway.idle_percent(bench.seconds * 0.8))
            trials.append(json.loads(generator.read_line(60)))
        generator.finish()
    bench.record("idle_cpu", percents)
    bench.record("wake_lost", [sum(column(trials, "lost"))])
