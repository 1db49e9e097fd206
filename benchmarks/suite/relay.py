"""The relay on in-process ports."""

import json
from dataclasses import dataclass

from .bench import Bench
from .gateway import CALLS, CONFIG, DSCP, FOLDER, Gateway, Setup, running_gateway
from .machine import Command, Failure, Process, wait_for

CALLS_FOR_65536_FLOWS = 32768
WARM_UP_SECONDS = 0.5


@dataclass(frozen=True)
class Trial:
    sent: int
    received: int
    checked: int
    wrong: int
    seconds: float
    cpu_seconds: float

    @property
    def lost(self) -> int:
        return self.sent - self.received

    @property
    def mpps(self) -> float:
        return self.received / self.cpu_seconds / 1e6


def ask(gateway: Gateway, command: str, seconds: float = 0, may_lose: bool = False) -> Trial:
    gateway.dp.write_line(command)
    trial = Trial(**json.loads(gateway.dp.read_line(seconds + 60)))
    if trial.wrong or not trial.checked or (trial.lost and not may_lose):
        raise Failure(f"of {trial.sent} packets, {trial.lost} did not come out right; {trial.wrong}"
                      f" were wrong, {trial.checked} checked; drops: {gateway.drops()}")
    return trial


def flat_out(gateway: Gateway, seconds: float) -> Trial:
    return ask(gateway, f"run {seconds} 0", seconds)


def check_relay(gateway: Gateway) -> int:
    """Sends through the calls in the calls file for a moment. Returns how many packets."""
    ask(gateway, f"load {DSCP} {CALLS}")
    return flat_out(gateway, WARM_UP_SECONDS).sent


def warm_up(gateway: Gateway) -> None:
    """Places the calls, and sends until every flow has had its first packets."""
    gateway.place_calls()
    sent = check_relay(gateway)
    while sent < 4 * gateway.setup.calls:
        sent += flat_out(gateway, WARM_UP_SECONDS).sent


def measure_relay(bench: Bench, key: str, setup: Setup) -> None:
    with running_gateway(bench, setup) as gateway:
        warm_up(gateway)
        with bench.profiled(key, gateway.dp):
            bench.record(key, (flat_out(gateway, bench.seconds).mpps for _ in range(bench.trials)))


def ipv4(bench: Bench) -> None:
    """IPv4 relay with 65,536 flows"""
    measure_relay(bench, "relay_ipv4", Setup(CALLS_FOR_65536_FLOWS))


def ipv4_million(bench: Bench) -> None:
    """IPv4 relay with 1,048,576 flows"""
    measure_relay(bench, "relay_ipv4_million", Setup(16 * CALLS_FOR_65536_FLOWS))


def ipv4_cached(bench: Bench) -> None:
    """IPv4 relay with 2,048 flows, which stay in the cache"""
    measure_relay(bench, "relay_ipv4_cached", Setup(CALLS_FOR_65536_FLOWS // 32))


def ipv6(bench: Bench) -> None:
    """IPv6 relay with 65,536 flows"""
    measure_relay(bench, "relay_ipv6", Setup(CALLS_FOR_65536_FLOWS, families=(6, 6)))


def translated(bench: Bench) -> None:
    """IPv4 to and from IPv6 with 65,536 flows"""
    measure_relay(bench, "relay_translated", Setup(CALLS_FOR_65536_FLOWS, families=(4, 6)))


def capture(bench: Bench) -> None:
    """IPv4 relay while trgwctl captures one of its calls, in turns with relay alone"""
    path = FOLDER / "call.pcapng"
    plain, watched = [], []
    with running_gateway(bench, Setup(CALLS_FOR_65536_FLOWS)) as gateway:
        warm_up(gateway)
        context = CALLS.read_text().splitlines()[1].split(",")[0]
        command: Command = [bench.program("trgwctl"), "-c", CONFIG, "capture", context, "-w", path]
        for _ in range(bench.trials):
            plain.append(flat_out(gateway, bench.seconds).mpps)
            with Process(command, bench.driver_cpu) as capturing:
                wait_for(lambda: path.exists() and path.stat().st_size > 0, capturing, "start")
                header = path.stat().st_size
                watched.append(flat_out(gateway, bench.seconds).mpps)
                wait_for(lambda: path.stat().st_size > header, capturing, "write packets")
            path.unlink()
    bench.record("capture_off", plain)
    bench.record("capture_on", watched)


def churn(bench: Bench) -> None:
    """Loss at half the full rate, while other calls come and go"""
    seconds = bench.seconds * bench.trials
    with running_gateway(bench, Setup(CALLS_FOR_65536_FLOWS)) as gateway:
        warm_up(gateway)
        half_rate = flat_out(gateway, bench.seconds).mpps * 1e6 / 2
        with gateway.start_ibcf("--calls", 0, "--churn", seconds + WARM_UP_SECONDS) as ibcf:
            trial = ask(gateway, f"run {seconds} {half_rate}", seconds, may_lose=True)
            report = json.loads(ibcf.finish())
    bench.record("churn_relay", [trial.sent / trial.seconds / 1e6])
    bench.record("churn_calls", [report["churned"] / report["churn_seconds"]])
    bench.record("churn_lost", [trial.lost])
