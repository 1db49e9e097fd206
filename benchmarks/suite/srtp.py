"""SRTP: our ciphers beside libsrtp's own, and SRTP to RTP relay beside rtpengine."""

import random
import re
from base64 import b64decode, b64encode
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .bench import Bench
from .gateway import CALLS, Setup
from .linux import PEER_CALLS, PEER_WINDOW, feed, gateway_on_veth, mpps, peer_network
from .machine import SCRATCH, Network, run
from .peers import running_rtpengine
from .signalling import modify_calls, place_rtpengine_calls

KEYS = SCRATCH / "keys"
KEY_FIELD_SIZE = 46  # `master` in struct leg_key
MEMORY_CALLS = 10000  # enough for a huge page not to matter
GATEWAY_WINDOW = 512  # with the feeder's next bursts, this fits the rings of a Linux interface


@dataclass(frozen=True)
class Suite:
    name: str
    key: str
    number: int  # in enum leg_suite
    key_size: int

    def master_key(self, call: int, end: str) -> bytes:
        return random.Random(f"{call} {end}").randbytes(self.key_size)

    def media(self, call: int, end: str) -> str:
        key = b64encode(self.master_key(call, end)).decode()
        return f"RTP/SAVP 8\na=crypto:1 {self.name} inline:{key}"


COUNTER = Suite("AES_CM_128_HMAC_SHA1_80", "srtp", 1, 30)
GCM = Suite("AEAD_AES_128_GCM", "srtp_gcm", 5, 28)


def feed_srtp(bench: Bench, network: Network, suite: Suite, calls: Path, device_keys: list[bytes],
              pid: int, window: int) -> list[Any]:
    KEYS.write_bytes(b"".join(
        bytes([suite.number, 0, 0, 0, 0, 0]) + key.ljust(KEY_FIELD_SIZE, b"\0")
        for call, device_key in enumerate(device_keys)
        for key in (suite.master_key(call, "remote"), device_key)))
    return feed(bench, network, calls, bench.seconds, pid, window, KEYS)


def measure_library(bench: Bench, suite: Suite) -> None:
    """NSS slows down as keys are added, so a single termination shows it at its best."""
    def trial(ciphers: str, terminations: int) -> list[float]:
        command = [bench.program("srtp-library"), ciphers, suite.number, terminations,
                   bench.seconds / 10]
        return list(map(float, run(command, bench.measured_cpu).split()))

    for suffix, count in (("", 1), ("_many", PEER_CALLS)):
        ours, stock = zip(*((trial("ours", count), trial("stock", count))
                            for _ in range(bench.trials)))
        bench.record(f"{suite.key}_ours{suffix}", (rate for rate, _ in ours))
        bench.record(f"{suite.key}_stock{suffix}", (rate for rate, _ in stock))
    bench.record(f"{suite.key}_state", [ours[0][1] / 1000])
    bench.record(f"{suite.key}_stock_state", [stock[0][1] / 1000])


def run_gateway(bench: Bench, suite: Suite, count: int) -> tuple[list[Any], int]:
    """The trials, and the memory after them."""
    with gateway_on_veth(bench, Setup(count, sessions=count, profile="threegIq")) as (
            gateway, network):
        modify_calls("a", suite.media)
        keys = [suite.master_key(call, "local") for call in range(count)]
        trials = feed_srtp(bench, network, suite, CALLS, keys, gateway.dp.pid, GATEWAY_WINDOW)
        return trials, gateway.memory()


def measure_memory(bench: Bench) -> None:
    with gateway_on_veth(bench, Setup(MEMORY_CALLS, sessions=1)) as (gateway, _):
        plain = gateway.memory()
    for suite in (COUNTER, GCM):
        _, memory = run_gateway(replace(bench, trials=0, seconds=0.5), suite, MEMORY_CALLS)
        bench.record(f"{suite.key}_memory", [(memory - plain) / MEMORY_CALLS / 1000])


def measure_rtpengine(bench: Bench) -> None:
    with peer_network() as network, running_rtpengine(bench) as rtpengine:
        calls, answers = place_rtpengine_calls(
            PEER_CALLS, {"transport-protocol": "RTP/AVP"},
            lambda call, side: "RTP/AVP 8" if side else COUNTER.media(call, "remote"))
        keys = [b64decode(re.findall(r"inline:([\w+/]+)", answer)[0]) for answer in answers]
        bench.record("srtp_rtpengine", mpps(
            feed_srtp(bench, network, COUNTER, calls, keys, rtpengine.pid, PEER_WINDOW)))


def srtp(bench: Bench) -> None:
    """SRTP beside the stock libsrtp and rtpengine, and its memory"""
    for suite in (COUNTER, GCM):
        measure_library(bench, suite)
    bench.record("srtp_relay", mpps(run_gateway(bench, COUNTER, PEER_CALLS)[0]))
    measure_rtpengine(bench)
    measure_memory(bench)
