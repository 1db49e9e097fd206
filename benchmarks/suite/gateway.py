"""The real daemons, configured for a number of calls, with trgw-ibcf as their controller."""

import json
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .bench import Bench
from .machine import HUGE_MOUNT, SCRATCH, Command, Failure, Process, huge_pages, run, wait_for

DSCP = 46
# Far above what any flow gets, even flat out: the policer does all its work and drops nothing.
POLICER = "50000000:5000000"
BORDER_FUNCTIONS = ["--filter", "--police", POLICER, "--dscp", DSCP]
SPARE_CALLS = 4096
FIRST_PORT = 1024
PORTS_PER_ADDRESS = 64000
TABLE_BYTES_PER_FLOW = 400
PACKET_MEMORY = 768 << 20  # for the data plane and the generator

FOLDER = SCRATCH / "gateway"
CONFIG = FOLDER / "trgw.conf"
CALLS = FOLDER / "calls.csv"


@dataclass(frozen=True)
class Side:
    """The far ends are behind a router, as they are at a network's border."""

    name: str
    local: str  # with a place for the address's number
    router: str
    remote: str


SIDES = {
    4: (Side("access", "198.18.0.{}/24", "198.18.0.254", "198.18.128.1:10000"),
        Side("core", "198.19.0.{}/24", "198.19.0.254", "198.19.128.1:10000")),
    6: (Side("access", "2001:db8:a::{}/64", "2001:db8:a::fffe", "[2001:db8:a:1::1]:10000"),
        Side("core", "2001:db8:b::{}/64", "2001:db8:b::fffe", "[2001:db8:b:1::1]:10000")),
}


@dataclass(frozen=True)
class Setup:
    calls: int
    families: tuple[int, int] = (4, 4)
    rtcp: bool = False
    spin: bool = True
    encoding: str = "text"
    devices: tuple[str, str] | None = None  # None: in-process ports
    sessions: int = 0  # if any, a media worker gets the measured CPU, and the poll core the other
    profile: str = "threegIx"

    @property
    def sides(self) -> list[Side]:
        return [SIDES[family][index] for index, family in enumerate(self.families)]

    @property
    def flows(self) -> int:
        return (self.calls + SPARE_CALLS) * (4 if self.rtcp else 2)


def configuration(setup: Setup, bench: Bench) -> str:
    # RTP takes even ports only, with or without RTCP.
    addresses = -(-2 * (setup.calls + SPARE_CALLS) // PORTS_PER_ADDRESS)
    text = f"""
[gateway]
run_dir = {FOLDER}/run
max_contexts = {setup.calls + SPARE_CALLS}
max_flows = {setup.flows}
priority_reserve = 0
metrics = off
{f"max_sessions = {setup.sessions}" if setup.sessions else ""}
{"media_capacity = 1000" if setup.sessions else ""}
[dataplane]
cores = {bench.driver_cpu if setup.sessions else bench.measured_cpu}
{f"media_cores = {bench.measured_cpu}" if setup.sessions else ""}
spin = {"yes" if setup.spin else "no"}
[controller ibcf]
profile = {setup.profile}
address = 127.0.0.1:2944
local = 127.0.0.1:2945
encoding = {setup.encoding}
"""
    for side, device in zip(setup.sides, setup.devices or ("inprocess0", "inprocess1")):
        text += f"""
[port {side.name}]
device = {device}
[realm {side.name}]
port = {side.name}
address = {", ".join(side.local.format(number + 1) for number in range(addresses))}
gateway = {side.router}
ports = {FIRST_PORT}-{FIRST_PORT + PORTS_PER_ADDRESS - 1}
"""
    return text


class Gateway:
    def __init__(self, bench: Bench, setup: Setup, processes: ExitStack, control_cpu: int) -> None:
        self.bench = bench
        self.setup = setup
        self.processes = processes
        self.control_cpu = control_cpu
        program = bench.program("trgw-dp" if setup.devices else "trgw-dp-inprocess")
        self.dp = processes.enter_context(Process([program, "-c", CONFIG]))
        self.start_control_plane()

    def start_control_plane(self) -> None:
        command = [self.bench.program("trgw-cp"), "-c", CONFIG]
        self.cp = self.processes.enter_context(Process(command, self.control_cpu))

    def start_ibcf(self, *options: object) -> Process:
        remotes = ["--remote-a", self.setup.sides[0].remote, "--remote-b",
                   self.setup.sides[1].remote]
        command: Command = [
            self.bench.program("trgw-ibcf"), "-c", CONFIG, "--json", "--window", 64, *remotes,
            *BORDER_FUNCTIONS, *(["--rtcp"] if self.setup.rtcp else []), *options]
        return Process(command, self.bench.driver_cpu)

    def ibcf(self, *options: object) -> Any:
        """Runs trgw-ibcf, which must succeed in everything, and returns its report."""
        with self.start_ibcf(*options) as process:
            try:
                return json.loads(process.finish())
            except Failure as failure:
                raise Failure(f"{failure}\n{self.cp.failure('said')}\n{self.dp.failure('said')}")

    def place_calls(self) -> None:
        self.ibcf("--calls", self.setup.calls, "--keep", "--calls-file", CALLS)

    def ctl(self, command: str) -> Any:
        return json.loads(run([self.bench.program("trgwctl"), "-c", CONFIG, command, "--json"]))

    def status(self) -> Any:
        return self.ctl("status")

    def drops(self) -> dict[str, int]:
        return {name: count for name, count in self.status()["drops"].items() if count}

    def wait_until_ready(self) -> None:
        wait_for((FOLDER / "run/control.sock").exists, self.cp, "start")
        wait_for(lambda: bool(self.status()["dataplane"]["ready"]), self.dp, "start")

    def links_are_up(self) -> bool:
        return all([*(port["link_up"] for port in self.status()["ports"]),
                    *(realm["available"] for realm in self.ctl("realms")["realms"])])

    def cpu_seconds(self) -> float:
        return self.cp.cpu_seconds() + self.dp.cpu_seconds()

    def idle_percent(self, seconds: float) -> float:
        """The data plane's share of a CPU, while the caller sends nothing."""
        cpu, start = self.dp.cpu_seconds(), time.monotonic()
        time.sleep(seconds)
        return 100 * (self.dp.cpu_seconds() - cpu) / (time.monotonic() - start)

    def memory(self) -> int:
        """All that both processes hold, with the parts of their files that they have not mapped."""
        both = [self.cp.memory(), self.dp.memory()]
        own = sum(each["Pss"] + each["Private_Hugetlb"] + each["VmPTE"] for each in both)
        files = [*SCRATCH.glob("trgw*"), *(FOLDER / "run").iterdir()]
        unmapped = (sum(file.stat().st_blocks * 512 for file in files)
                    - sum(each["Pss_Shmem"] for each in both))
        return own + max(each["Shared_Hugetlb"] for each in both) + max(0, unmapped)


def table_files() -> list[Path]:
    return [*SCRATCH.glob("trgw*"), *HUGE_MOUNT.iterdir()]


def remove_files() -> None:
    shutil.rmtree(FOLDER)
    for path in table_files():
        path.unlink()


@contextmanager
def running_gateway(bench: Bench, setup: Setup,
                    control_cpu: int | None = None) -> Iterator[Gateway]:
    """By default the control plane gets the measured CPU, unless a poll core is busy there."""
    if control_cpu is None:
        control_cpu = bench.driver_cpu if setup.spin or setup.devices else bench.measured_cpu
    with ExitStack() as stack:
        stack.enter_context(huge_pages(PACKET_MEMORY + setup.flows * TABLE_BYTES_PER_FLOW))
        FOLDER.mkdir()
        stack.callback(remove_files)
        CONFIG.write_text(configuration(setup, bench))
        yield Gateway(bench, setup, stack, control_cpu)
        if not any(HUGE_MOUNT.iterdir()):
            bench.facts["huge_pages"] = "no"
        bench.facts.setdefault("huge_pages", "yes")
