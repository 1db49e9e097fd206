"""Rewrites the generated parts of docs/performance.md, and its chart, from a run's results."""

import math
import re

from . import chart
from .bench import ROOT
from .figures import FIGURES, TARGETS, number
from .machine import Failure
from .report import Results, Table, figure_table, target_table

PAGE = ROOT / "docs/performance.md"
CHART = ROOT / "docs/performance.svg"
PACKETS_PER_CALL = 100
PLANNED_LOAD = 0.5
CALLS_PER_ADDRESS = 32000
G711_BITS_ON_THE_WIRE = (214 + 24) * 8


def markdown(table: Table) -> str:
    rule = ["---:" if index == 1 else "---" for index in range(len(table[0]))]
    return "".join(f"| {' | '.join(row)} |\n" for row in [table[0], rule, *table[1:]])


def conditions(results: Results) -> str:
    facts = results["conditions"]
    machine = "a virtual machine" if facts["virtual"] == "yes" else "a server"
    return (
        f"Measured on {machine} with {facts['cores']} cores of an {facts['processor']},\n"
        f"L2 and L3 caches of {facts['caches']}, {facts['memory']} of memory and Linux "
        f"{facts['kernel']}, {'with' if facts['huge_pages'] == 'yes' else 'without'} huge pages.\n"
        f"The peers are rtpengine {facts['rtpengine']}, nftables {facts['nftables']}, DPDK "
        f"{facts['dpdk']} and Erlang/OTP {facts['erlang']}.\n"
        f"A figure is the median of {facts['trials']} trials, unless it has no spread.\n")


def projected_mpps(results: Results) -> float:
    """A packet's time over memif, plus what it takes longer among a million flows."""
    over_memif, many, few = (1 / results["figures"][key]["median"]
                             for key in ("memif", "relay_ipv4_million", "relay_ipv4"))
    return float(1 / (over_memif + max(0, many - few)))


def sizing(results: Results) -> str:
    mpps = projected_mpps(results)
    calls_per_core = mpps * 1e6 * PLANNED_LOAD / PACKETS_PER_CALL
    kilobytes = results["figures"]["scale_memory"]["median"]
    least_megabytes = results["figures"]["small_memory"]["median"]
    table = [["Calls", "Mpps", "G.711, Gbit/s on each side", "Poll cores", "Addresses per realm",
              "Memory"]]
    for calls in (10_000, 50_000, 250_000, 1_000_000):
        packets = calls * PACKETS_PER_CALL
        table.append([
            f"{calls:,}", number(packets / 1e6), number(packets / 2 * G711_BITS_ON_THE_WIRE / 1e9),
            str(math.ceil(calls / calls_per_core)), str(math.ceil(calls / CALLS_PER_ADDRESS)),
            f"{number(least_megabytes + calls * kilobytes / 1000)} MB"])
    return (f"That gives {number(mpps)} Mpps, and at half load **{number(calls_per_core)} calls "
            f"for each poll core**.\n\n{markdown(table)}")


def update(results: Results) -> None:
    missing = [key for key in FIGURES
               if key not in results["figures"] and not key.startswith("pktgen")]
    missing += [f"the comparison {key}" for key in TARGETS if key not in results["targets"]]
    if missing:
        raise Failure(f"the manual needs a full run, and this one lacks {', '.join(missing)}")
    parts = {
        "figures": "\n".join([conditions(results), markdown(target_table(results)),
                              markdown(figure_table(results))]),
        "sizing": sizing(results),
    }
    PAGE.write_text(re.sub(
        r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda match: match[1] + parts[match[2]] + match[3], PAGE.read_text(), flags=re.DOTALL))
    CHART.write_text(chart.draw(results))
