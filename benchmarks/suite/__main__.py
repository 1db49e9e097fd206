"""Runs every benchmark beside its peer, in private namespaces. Needs root and two CPUs."""

import argparse
import json
import os
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from . import (calls, chart, control, install, linux, machine, manual, memif, peers, pktgen, relay,
               report, speech, srtp)
from .bench import ROOT, Bench, progress
from .machine import Failure

BENCHMARKS: dict[str, Callable[[Bench], None]] = {
    "rtpengine": peers.rtpengine_relay,
    "nftables": linux.nftables,
    "ipv4": relay.ipv4,
    "ipv4-cached": relay.ipv4_cached,
    "ipv6": relay.ipv6,
    "translated": relay.translated,
    "ipv4-million": relay.ipv4_million,
    "capture": relay.capture,
    "churn": relay.churn,
    "memif": memif.relay,
    "zero-loss": memif.without_loss,
    "idle": memif.idle,
    "small": calls.small,
    "pktgen": pktgen.scenarios,
    "binary": calls.binary,
    "text": calls.text,
    "serial": calls.serial,
    "serial-nearby": calls.serial_nearby,
    "codec": control.codec,
    "megaco": peers.megaco,
    "scale": control.scale,
    "takeover": control.takeover,
    "srtp": srtp.srtp,
    "transcoding": speech.transcoding,
}
# A shared machine has slow spells of many seconds, so these run a trial at a time, in turns.
IN_TURNS = [{"rtpengine", "ipv4", "ipv4-cached", "ipv6", "translated", "ipv4-million"},
            {"codec", "megaco"}, {"transcoding"}]
QUICK = ["rtpengine", "ipv4"]
NEED_RTPENGINE = {"srtp", "transcoding", "rtpengine", "text", "serial", "serial-nearby"}
NEED_MORE_PACKAGES = {"nftables", "memif", "zero-loss", "megaco"}

EPILOG = "benchmarks:\n" + "".join(
    f"  {name:17} {function.__doc__}\n" for name, function in BENCHMARKS.items()) + """
The exit status is 1 if a benchmark failed or its output was wrong. A missed target is reported,
but is no failure. TRGW_BUILD names the build folder."""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__, epilog=EPILOG,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="run only these")
    parser.add_argument("--quick", action="store_true", help="only IPv4 relay beside rtpengine")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument("--trials", type=int, default=5, metavar="N", help="of each figure (5)")
    parser.add_argument("--seconds", type=float, default=1.5, metavar="S", help="of a trial (1.5)")
    parser.add_argument("--output", type=Path, metavar="FOLDER",
                        help="for results.txt, .json and .svg (build/benchmark-results)")
    parser.add_argument("--profile", action="store_true", help="record our side with perf")
    parser.add_argument("--pktgen", type=Path, metavar="PROGRAM",
                        help="a Pktgen-DPDK 23.06.1, to send its scenarios too")
    parser.add_argument("--update-docs", type=Path, nargs="+", metavar="JSON",
                        help="run nothing, but put a full run's figures into docs/performance.md; "
                        "further files replace what they measured again")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in BENCHMARKS:
            parser.error(f"no benchmark is called {name}; see --help")
    if "pktgen" in arguments.names and not arguments.pktgen:
        parser.error("pktgen needs --pktgen")
    if not (1 <= arguments.trials <= 100 and 0.05 <= arguments.seconds <= 60):
        parser.error("--trials takes 1 to 100, and --seconds 0.05 to 60")
    return arguments


def prepare(arguments: argparse.Namespace, names: list[str]) -> Bench:
    cpus = sorted(os.sched_getaffinity(0))
    if os.geteuid() != 0:
        raise Failure("run this as root (with sudo): it makes network namespaces")
    if len(cpus) < 2:
        raise Failure("this needs two CPUs: one to measure, and one to drive it")
    build = (ROOT / os.environ.get("TRGW_BUILD", "build")).resolve()
    # The second CPU, not the last, which often shares a core with the first.
    bench = Bench(build, (arguments.output or build / "benchmark-results").resolve(),
                  arguments.trials, arguments.seconds, measured_cpu=cpus[1], driver_cpu=cpus[0],
                  profile=arguments.profile, facts=machine.describe(),
                  pktgen=arguments.pktgen and arguments.pktgen.resolve())
    install.install_and_build(build, "bench" if NEED_MORE_PACKAGES & set(names) else "demo")
    bench.output.mkdir(parents=True, exist_ok=True)
    bench.facts.update(trials=str(bench.trials), seconds=str(bench.seconds),
                       dpdk=install.package_version("libdpdk-dev"))
    if NEED_RTPENGINE & set(names):
        bench.facts["rtpengine"] = install.unpack_rtpengine(build)
    if "transcoding" in names:
        install.unpack_amr_encoders(build)
    if "megaco" in names:
        bench.facts["erlang"] = install.package_version("erlang-megaco")
    return bench


def schedule(bench: Bench, names: list[str]) -> list[tuple[str, Bench]]:
    steps: list[tuple[str, Bench]] = []
    for name in dict.fromkeys(names):
        group = next((group for group in IN_TURNS if name in group), None)
        if not group:
            steps.append((name, bench))
        elif all(name != planned for planned, _ in steps):
            one_trial = replace(bench, trials=1)
            steps += [(member, one_trial) for member in dict.fromkeys(names)
                      if member in group] * bench.trials
    return steps


def run_benchmarks(bench: Bench, names: list[str]) -> report.Results:
    machine.isolate()
    failures = {}
    start = time.monotonic()
    steps = schedule(bench, names)
    for position, (name, settings) in enumerate(steps, 1):
        progress(f"[{position}/{len(steps)} at {time.monotonic() - start:.0f} s] {name}: "
                 f"{BENCHMARKS[name].__doc__}")
        try:
            BENCHMARKS[name](settings)
        except Failure as failure:
            failures[name] = str(failure)
            progress("      failed")
    return report.collect(bench.samples, bench.facts, failures)


def main() -> int:
    arguments = parse_arguments()
    if arguments.update_docs:
        manual.update(report.merge([json.loads(path.read_text())
                                    for path in arguments.update_docs]))
        return 0
    names = (QUICK if arguments.quick else []) + arguments.names or [
        name for name in BENCHMARKS if name != "pktgen" or arguments.pktgen]
    bench = prepare(arguments, names)
    results = run_benchmarks(bench, names)
    texts = {"txt": report.as_text(results), "json": json.dumps(results, indent=2) + "\n",
             "svg": chart.draw(results)}
    for suffix, text in texts.items():
        (bench.output / f"results.{suffix}").write_text(text)
    progress(f"Written: {bench.output}/results.txt, .json and .svg\n")
    sys.stdout.write(texts["json" if arguments.json else "txt"])
    return 1 if results["failures"] else 0


if __name__ == "__main__":
    for ending in machine.ENDING_SIGNALS:
        signal.signal(ending, signal.default_int_handler)
    try:
        sys.exit(main())
    except (Failure, OSError, json.JSONDecodeError) as error:
        sys.exit(f"benchmarks/run: {error}")
    except KeyboardInterrupt:
        progress("Interrupted")
        sys.exit(130)
