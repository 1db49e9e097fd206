"""Peers on the Linux stack: a namespace for the peer, joined to a feeder's by two veth pairs."""

import csv
import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from .bench import Bench
from .gateway import Gateway, Setup, running_gateway
from .machine import SCRATCH, Failure, Network, run, wait_for

PEER_CALLS = 2000
PEER_WINDOW = 32768  # several packets to a socket, which lets a proxy read them in one wake-up
PEER_MAC = "02:00:00:00:00:01"
NETWORKS = ("198.18", "198.19")
INTERFACES = ("west", "east")
CALLS_PER_ADDRESS = 20000
HEADER = ["context"] + [
    f"{side}_{column}" for side in "ab"
    for column in ("termination", "local_address", "local_port", "remote_address", "remote_port")]


def legs(number: int, routed: bool = False) -> list[tuple[str, int, str, int]]:
    """Local address and port, then remote, of both sides. Routed: the ends talk directly."""
    host, port = 1 + number // CALLS_PER_ADDRESS, 10000 + 2 * (number % CALLS_PER_ADDRESS)
    remotes = [f"{network}.128.{host}" for network in NETWORKS]
    locals_ = remotes[::-1] if routed else [f"{network}.0.{host}" for network in NETWORKS]
    return [(local, port, remote, port) for local, remote in zip(locals_, remotes)]


def write_calls(count: int, routed: bool = False) -> Path:
    """A calls file like trgw-ibcf's, for a peer that needs no signalling."""
    path = SCRATCH / "peer-calls.csv"
    with path.open("w") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(HEADER)
        for number in range(count):
            side_a, side_b = legs(number, routed)
            writer.writerow([number, "-", *side_a, "-", *side_b])
    return path


def set_sysctl(name: str, value: int) -> None:
    """Only for settings that belong to the current network namespace."""
    path = Path("/proc/sys/net") / name
    if path.exists():
        path.write_text(str(value))


def add_interfaces() -> None:
    """The gateway's INTERFACES, as silent veth pairs whose other ends are called NAME-far."""
    set_sysctl("ipv6/conf/default/disable_ipv6", 1)
    run(["ip", "-batch", "-"], feed="link set lo up\n" + "".join(f"""
        link add {name} type veth peer name {name}-far
        link set {name} up
        link set {name}-far up
        """ for name in INTERFACES))


@contextmanager
def peer_network() -> Iterator[Network]:
    """Enters the peer's namespace, and gives the feeder's.

    The routers' MAC addresses are nobody's, so what the peer sends is counted and dropped at once.
    """
    with closing(Network()) as feeder, closing(Network()) as peer:
        with feeder.entered():
            set_sysctl("ipv6/conf/default/disable_ipv6", 1)
        with peer.entered():
            set_sysctl("ipv6/conf/default/disable_ipv6", 1)
            run(["ip", "-batch", "-"], feed="link set lo up\n" + "".join(f"""
                link add p{side} address {PEER_MAC} type veth peer name f{side} netns {feeder.path}
                address add {network}.0.1/24 dev p{side}
                link set p{side} up
                neighbour add {network}.0.254 lladdr 02:00:00:00:be:0{side} dev p{side}
                route add {network}.128.0/17 via {network}.0.254
                """ for side, network in enumerate(NETWORKS)))
            with feeder.entered():
                run(["ip", "-batch", "-"], feed="link set f0 up\nlink set f1 up\n")
            yield feeder


@contextmanager
def gateway_on_veth(bench: Bench, setup: Setup) -> Iterator[tuple[Gateway, Network]]:
    """The gateway in a peer's place, with its calls placed, and the feeder's namespace."""
    with peer_network() as feeder:
        run(["ip", "-batch", "-"], feed="address flush dev p0\naddress flush dev p1\n")
        with feeder.entered():
            for side, prefix in enumerate(NETWORKS):
                run(["ip", "address", "add", f"{prefix}.0.254/24", "dev", f"f{side}"])
        with running_gateway(bench, replace(setup, spin=False, devices=("p0", "p1"))) as gateway:
            gateway.wait_until_ready()
            wait_for(gateway.links_are_up, gateway.dp, "see its links")
            gateway.place_calls()
            yield gateway, feeder


def feed(bench: Bench, feeder: Network, calls: Path, seconds: float, pid: int = 0,
         window: int = PEER_WINDOW, srtp_keys: Path | None = None) -> list[Any]:
    """The trials after one that warms up. CPU time is that of `pid`, or else the feeder's."""
    command = [bench.program("srtp-feeder" if srtp_keys else "kernel-feeder"), calls, "f0", "f1",
               bench.trials + 1, seconds, pid, window, *([srtp_keys] if srtp_keys else [])]
    with feeder.entered():
        output = run(command, bench.driver_cpu if pid else bench.measured_cpu)
    trials = [json.loads(line) for line in output.splitlines()][1:]
    if any(trial["received"] < trial["sent"] for trial in trials):
        raise Failure(f"the peer lost packets: {trials}")
    return trials


def mpps(trials: list[Any]) -> list[float]:
    return [trial["received"] / trial["cpu_seconds"] / 1e6 for trial in trials]


def nat_rules() -> str:
    both_ways = [pair for number in range(PEER_CALLS)
                 for pair in (legs(number), legs(number)[::-1])]
    inward = ", ".join(f"{near[0]} . {near[1]} : {far[2]} . {far[3]}" for near, far in both_ways)
    outward = ", ".join(f"{far[2]} . {far[3]} : {far[0]} . {far[1]}" for _, far in both_ways)
    kind = "type ipv4_addr . inet_service : ipv4_addr . inet_service"
    return f"""
        table ip relay {{
            map inward {{ {kind}; elements = {{ {inward} }}; }}
            map outward {{ {kind}; elements = {{ {outward} }}; }}
            chain before {{
                type nat hook prerouting priority dstnat
                dnat ip to ip daddr . udp dport map @inward
            }}
            chain after {{
                type nat hook postrouting priority srcnat
                snat ip to ip daddr . udp dport map @outward
            }}
        }}
        """


def nftables(bench: Bench) -> None:
    """The cost that nftables NAT adds to a routed packet"""
    def costs(calls: Path) -> list[float]:
        trials = feed(bench, feeder, calls, bench.seconds / 2)
        return [trial["cpu_seconds"] / trial["sent"] for trial in trials]

    # A veth hands a packet over within the sender's system call, so the feeder's CPU time has it
    # all. What differs between the two rounds is connection tracking and NAT alone.
    with peer_network() as feeder:
        set_sysctl("ipv4/ip_forward", 1)
        routing = median(costs(write_calls(PEER_CALLS, routed=True)))
        run(["nft", "-f", "-"], feed=nat_rules())
        # As behind a NIC, which has verified checksums already.
        set_sysctl("netfilter/nf_conntrack_checksum", 0)
        translating = costs(write_calls(PEER_CALLS))
    if min(translating) <= routing:
        raise Failure("the machine is too unsteady to tell NAT's cost from routing's")
    bench.record("nftables_nat", (1e-6 / (cost - routing) for cost in translating))
    bench.facts["nftables"] = run(["nft", "--version"]).split()[1].lstrip("v")
