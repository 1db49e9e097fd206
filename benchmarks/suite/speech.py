"""Transcoding between A-law and AMR or AMR-WB, beside rtpengine and the bare libraries."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .bench import Bench
from .gateway import CALLS, Setup
from .linux import gateway_on_veth, peer_network
from .machine import Failure, Network, Process, run
from .peers import running_rtpengine
from .signalling import modify_calls, place_rtpengine_calls

LOAD = 0.5  # of a CPU, for the libraries alone: real time needs room
PACKETS_PER_SECOND = 50
FRAME_HEADERS = 54
WARM_UP_SECONDS = 1


@dataclass(frozen=True)
class Codec:
    name: str
    key: str
    clock: int
    bit_rate: int
    payload_size: int

    @property
    def media(self) -> str:
        return f"RTP/AVP 96\na=rtpmap:96 {self.name}/{self.clock}\na=fmtp:96 octet-align=1"


CODECS = [Codec("AMR", "amr", 8000, 12200, 33), Codec("AMR-WB", "amr_wb", 16000, 23850, 62)]


def received(feeder: Process) -> list[tuple[int, int]]:
    """The bytes and packets that have come back on each side."""
    lines = Path(f"/proc/{feeder.pid}/net/dev").read_text().splitlines()
    rows = {words[0]: words for words in map(str.split, lines)}
    return [(int(rows[name][1]), int(rows[name][2])) for name in ("f0:", "f1:")]


def talk(bench: Bench, network: Network, codec: Codec, calls: Path, count: int,
         clocks: list[Callable[[], float]]) -> list[list[float]]:
    """For each CPU clock, the calls that a CPU would carry, in each trial."""
    command = [bench.program("speech-bench"), codec.name, "feed", calls,
               WARM_UP_SECONDS + bench.trials * bench.seconds + 30, "f0", "f1"]
    results: list[list[float]] = [[] for _ in clocks]
    with network.entered():
        feeder = Process(command, bench.driver_cpu)
    with feeder:
        time.sleep(WARM_UP_SECONDS)
        for _ in range(bench.trials):
            start, before, spent = time.monotonic(), received(feeder), [each() for each in clocks]
            time.sleep(bench.seconds)
            feeder.check_running()
            spent = [each() - earlier for each, earlier in zip(clocks, spent)]
            after, due = received(feeder), (time.monotonic() - start) * count * PACKETS_PER_SECOND
            packets = [now[1] - then[1] for now, then in zip(after, before)]
            sizes = [(now[0] - then[0]) / max(1, number) - FRAME_HEADERS
                     for now, then, number in zip(after, before, packets)]
            if min(packets) < 0.9 * due or max(abs(sizes[0] - 160),
                                               abs(sizes[1] - codec.payload_size)) > 1:
                raise Failure(f"of {due:.0f} packets each way, {packets} came, of {sizes} bytes, "
                              f"in {spent[0]:.2f} s of CPU time")
            for result, seconds in zip(results, spent):
                result.append(sum(packets) / 2 / PACKETS_PER_SECOND / seconds)
    return results


def thread_clock(process: Process, name: str) -> Callable[[], float]:
    task = next(task for task in Path(f"/proc/{process.pid}/task").iterdir()
                if name in (task / "comm").read_text())
    return lambda: int((task / "schedstat").read_text().split()[0]) / 1e9


def measure_gateway(bench: Bench, codec: Codec, count: int) -> None:
    with gateway_on_veth(bench, Setup(count, sessions=count)) as (gateway, network):
        modify_calls("b", lambda _call, _end: codec.media)
        worker, whole = talk(bench, network, codec, CALLS, count,
                             [thread_clock(gateway.dp, "media"), gateway.dp.cpu_seconds])
    bench.record(f"{codec.key}_worker", worker)
    bench.record(f"{codec.key}_whole", whole)


def measure_rtpengine(bench: Bench, codec: Codec, count: int) -> None:
    wanted = f"{codec.name}/{codec.clock}/1/{codec.bit_rate}//octet-align=1"
    with peer_network() as network, running_rtpengine(bench, amr=True) as rtpengine:
        calls, _ = place_rtpengine_calls(
            count, {"codec": {"mask": ["PCMA"], "transcode": [wanted]}},
            lambda _call, side: codec.media if side else "RTP/AVP 8")
        [rates] = talk(bench, network, codec, calls, count, [rtpengine.cpu_seconds])
    bench.record(f"{codec.key}_rtpengine", rates)


def transcoding(bench: Bench) -> None:
    """Transcoded calls a core, beside the bare libraries and rtpengine"""
    def library(count: int, seconds: float) -> float:
        command = [bench.program("speech-bench"), codec.name, "library", count, seconds]
        return float(run(command, bench.measured_cpu))

    for codec in CODECS:
        count = max(1, round(LOAD * library(1, 0.2)))
        bench.record(f"{codec.key}_library",
                     [library(count, bench.seconds / 3) for _ in range(bench.trials)])
        measure_gateway(bench, codec, count)
        measure_rtpengine(bench, codec, count)
