"""rtpengine and Erlang megaco."""

import resource
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from .bench import BENCHMARKS, Bench
from .control import MESSAGE
from .install import amr_encoders, rtpengine_program
from .linux import PEER_CALLS, feed, mpps, peer_network
from .machine import SCRATCH, Process, run, wait_for

NG_PORT = 2223
WINDOW = 64


def wait_for_port(server: Process, port: int) -> None:
    wait_for(lambda: f":{port:04X} " in Path("/proc/self/net/udp").read_text(), server,
             "open its control port")


@contextmanager
def running_rtpengine(bench: Bench, amr: bool = False) -> Iterator[Process]:
    """One worker on one core, without its kernel module, logging only errors."""
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    command = [
        rtpengine_program(bench.build), "--config-file=none", "--foreground", "--log-stderr",
        "--log-level=3", "--table=-1", "--num-threads=1", "--delete-delay=0", "--tos=184",
        "--interface=access/198.18.0.1", "--interface=core/198.19.0.1", "--port-min=10000",
        "--port-max=60000", f"--listen-ng=127.0.0.1:{NG_PORT}"]
    libraries = ["env", f"LD_LIBRARY_PATH={amr_encoders(bench.build)}"] if amr else []
    with Process([*libraries, *command], bench.measured_cpu) as rtpengine:
        wait_for_port(rtpengine, NG_PORT)
        yield rtpengine


def drive(bench: Bench, port: int, window: int, *task: object) -> str:
    return run([bench.program("ng-driver"), port, window, *task], bench.driver_cpu)


def rtpengine_relay(bench: Bench) -> None:
    """rtpengine's relay rate in user space, and its memory"""
    calls = SCRATCH / "peer-calls.csv"
    with peer_network() as feeder, running_rtpengine(bench) as rtpengine:
        drive(bench, NG_PORT, 1, "churn", 0.01)
        empty = rtpengine.memory()["Pss_Anon"]
        calls.write_text(drive(bench, NG_PORT, WINDOW, "keep", PEER_CALLS))
        trials = feed(bench, feeder, calls, bench.seconds, rtpengine.pid)
        grown = rtpengine.memory()["Pss_Anon"] - empty
    bench.record("rtpengine_relay", mpps(trials))
    bench.record("rtpengine_memory", [grown / PEER_CALLS / 1000])


def megaco(bench: Bench) -> None:
    """Erlang megaco's text codec, with the faster of its two scanners"""
    command = ["escript", BENCHMARKS / "peers/megaco_codec.escript", MESSAGE, bench.trials,
               f"{bench.seconds / 2:.3f}"]
    lines = run(command, bench.measured_cpu).splitlines()
    ways = [[float(word) for word in line.split()[1:]] for line in lines]
    bench.record("megaco", min(ways, key=lambda times: median(times)))
