"""The control plane: the codec, a million calls, and a restart."""

import time

from .bench import BENCHMARKS, Bench
from .gateway import CALLS, FOLDER, Gateway, Setup, running_gateway
from .machine import Failure, run
from .relay import check_relay

MESSAGE = BENCHMARKS / "codec/two_adds.txt"
SCALE_CALLS = 1_000_000
SCALE_BATCH = 10_000
SCALE_BATCHES_COMPARED = 5
TAKEOVER_CALLS = 100_000
# Armed on every termination, and too long to fire during the run.
TIMERS = ["--heartbeat", 3600, "--inactivity", 900]


def codec(bench: Bench) -> None:
    """Decoding and encoding a text message with two Adds"""
    command = [bench.program("codec-bench"), MESSAGE, bench.trials, bench.seconds / 2]
    bench.record("codec", map(float, run(command, bench.measured_cpu).split()))


def check_contexts(gateway: Gateway, expected: int) -> None:
    contexts = gateway.status()["contexts"]
    if contexts != expected:
        raise Failure(f"the gateway has {contexts} contexts instead of {expected}")


def set_up_microseconds(gateway: Gateway) -> float:
    before = gateway.cp.cpu_seconds()
    gateway.ibcf("--calls", SCALE_BATCH, "--keep", "--calls-file", CALLS, *TIMERS)
    return (gateway.cp.cpu_seconds() - before) / SCALE_BATCH * 1e6


def scale(bench: Bench) -> None:
    """1,000,000 calls with RTCP and timers: memory, and the last set-up against the first"""
    with running_gateway(bench, Setup(SCALE_CALLS, rtcp=True, spin=False)) as gateway:
        gateway.ibcf("--calls", 0, "--timeout", 60)
        with bench.profiled("scale", gateway.cp):
            times = [set_up_microseconds(gateway) for _ in range(SCALE_CALLS // SCALE_BATCH)]
        check_contexts(gateway, SCALE_CALLS)
        bench.record("scale_calls", [SCALE_CALLS])
        bench.record("scale_memory", [gateway.memory() / SCALE_CALLS / 1000])
        check_relay(gateway)
    bench.record("scale_first", times[:SCALE_BATCHES_COMPARED])
    bench.record("scale_last", times[-SCALE_BATCHES_COMPARED:])


def takeover_seconds(gateway: Gateway) -> float:
    """From the kill until the successor has registered and released a call of the old process."""
    witness = FOLDER / "witness.csv"
    gateway.ibcf("--calls", 1, "--keep", "--calls-file", witness)
    start = time.monotonic()
    gateway.cp.kill()
    with gateway.start_ibcf("--release", witness) as ibcf:
        gateway.start_control_plane()
        ibcf.finish()
    seconds = time.monotonic() - start
    check_contexts(gateway, TAKEOVER_CALLS)
    return seconds


def takeover(bench: Bench) -> None:
    """Taking over 100,000 calls after SIGKILL of trgw-cp"""
    with running_gateway(bench, Setup(TAKEOVER_CALLS, rtcp=True, spin=False)) as gateway:
        gateway.ibcf("--calls", TAKEOVER_CALLS, "--keep", *TIMERS)
        bench.record("takeover", (takeover_seconds(gateway) for _ in range(bench.trials)))
