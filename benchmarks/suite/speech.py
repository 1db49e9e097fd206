"""Transcoding between A-law and AMR or AMR-WB, beside rtpengine and the bare libraries."""

import csv
import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .bench import Bench
from .gateway import CALLS, Setup, running_gateway
from .linux import HEADER, NETWORKS, legs, peer_network
from .machine import SCRATCH, Failure, Network, Process, run, wait_for
from .peers import NG_PORT, running_rtpengine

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


def description(address: str, port: object, media: str) -> str:
    return (f"v=0\no=- 1 1 IN IP4 {address}\ns=-\nc=IN IP4 {address}\nt=0 0\n"
            f"m=audio {port} {media}\n")


@contextmanager
def asking(port: int, own_port: int = 0) -> Iterator[Callable[[str, str], str]]:
    """Gives a function from a request to its reply, which must match a pattern."""
    def ask(request: str, success: str) -> str:
        link.send(request.encode())
        reply = link.recv(65536).decode()
        if not re.search(success, reply, re.DOTALL):
            raise Failure(f"{request}\nwas answered with {reply}")
        return reply

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.settimeout(10)
        link.bind(("127.0.0.1", own_port))
        link.connect(("127.0.0.1", port))
        yield ask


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
    setup = Setup(count, spin=False, devices=("p0", "p1"), transcodes=True)
    with peer_network() as network:
        run(["ip", "-batch", "-"], feed="address flush dev p0\naddress flush dev p1\n")
        with network.entered():
            for side, prefix in enumerate(NETWORKS):
                run(["ip", "address", "add", f"{prefix}.0.254/24", "dev", f"f{side}"])
        with running_gateway(bench, setup) as gateway:
            gateway.wait_until_ready()
            wait_for(gateway.links_are_up, gateway.dp, "see its links")
            gateway.place_calls()
            with asking(2945, 2944) as ask, CALLS.open() as file:
                for number, call in enumerate(csv.DictReader(file), 1):
                    local, remote = (description(call[f"b_{end}_address"], call[f"b_{end}_port"],
                                                 codec.media) for end in ("local", "remote"))
                    ask(f"!/2 bench T={number}{{C={call['context']}{{MF={call['b_termination']}"
                        f"{{M{{L{{{local}}},R{{{remote}}}}}}}}}}}", "(?i)^(?!.*error).*RTP/AVP 96")
            worker, whole = talk(bench, network, codec, CALLS, count,
                                 [thread_clock(gateway.dp, "media"), gateway.dp.cpu_seconds])
    bench.record(f"{codec.key}_worker", worker)
    bench.record(f"{codec.key}_whole", whole)


def bencoded(value: object) -> str:
    if isinstance(value, dict):
        return "d" + "".join(bencoded(key) + bencoded(value[key]) for key in value) + "e"
    if isinstance(value, list):
        return "l" + "".join(map(bencoded, value)) + "e"
    return f"{len(str(value))}:{value}"


def place_rtpengine_call(ask: Callable[[str, str], str], codec: Codec, number: int) -> list[object]:
    """Returns a row of a calls file."""
    def local_port(request: dict[str, object], side: int, media: str) -> str:
        sdp = description(*ends[side][2:], media).replace("\n", "\r\n")
        body = {"call-id": number, "from-tag": "a", "ICE": "remove", "sdp": sdp, **request}
        reply = ask(f"{number}_{side} {bencoded(body)}", "6:result2:ok")
        return str(re.findall(r"m=audio (\d+)", reply)[0])

    ends = legs(number)
    wanted = f"{codec.name}/{codec.clock}/1/{codec.bit_rate}//octet-align=1"
    port_b = local_port({"command": "offer", "direction": ["access", "core"],
                         "codec": {"mask": ["PCMA"], "transcode": [wanted]}}, 0, "RTP/AVP 8")
    port_a = local_port({"command": "answer", "to-tag": "b"}, 1, codec.media)
    return [number, "-", ends[0][0], port_a, *ends[0][2:], "-", ends[1][0], port_b, *ends[1][2:]]


def measure_rtpengine(bench: Bench, codec: Codec, count: int) -> None:
    calls = SCRATCH / "peer-calls.csv"
    with peer_network() as network, running_rtpengine(bench, amr=True) as rtpengine:
        with asking(NG_PORT) as ask, calls.open("w") as file:
            csv.writer(file, lineterminator="\n").writerows(
                [HEADER, *(place_rtpengine_call(ask, codec, number) for number in range(count))])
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
