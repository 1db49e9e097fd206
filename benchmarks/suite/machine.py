"""The machine: private namespaces, huge pages, and child processes that cannot outlive us."""

import ctypes
import os
import platform
import select
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

CLONE_NEWNS = 0x20000
CLONE_NEWNET = 0x40000000
PR_SET_PDEATHSIG = 1
HUGE_PAGE = 2 << 20
HUGE_PAGE_COUNT = Path("/sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages")
ENDING_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}

# Both are mounts of our own, which vanish with the last of our processes.
SCRATCH = Path("/dev/shm")
HUGE_MOUNT = SCRATCH / "huge"

Command = Sequence[object]
libc = ctypes.CDLL(None, use_errno=True)


class Failure(Exception):
    """A benchmark could not be run, or its result would not be true."""


def check_system_call(result: int, what: str) -> None:
    if result != 0:
        raise Failure(f"cannot {what}: {os.strerror(ctypes.get_errno())}")


@contextmanager
def uninterrupted() -> Iterator[None]:
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, ENDING_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


class Process:
    """A child whose errors go to a log. Leaving its `with` block kills it.

    Given a terminal, it reads from that, and all of its output goes to the log.
    """

    def __init__(self, command: Command, cpu: int | None = None,
                 terminal: int | None = None) -> None:
        def prepare() -> None:
            libc.prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
            if cpu is not None:
                os.sched_setaffinity(0, {cpu})

        self.name = Path(str(command[0])).name
        self.log = os.fdopen(os.memfd_create("log"), "a+", errors="replace")
        self.unread = b""
        try:
            self.child = subprocess.Popen(
                [str(word) for word in command], stdin=terminal or subprocess.PIPE,
                stdout=self.log if terminal else subprocess.PIPE, stderr=self.log, bufsize=0,
                preexec_fn=prepare, start_new_session=True)
        except OSError as error:
            raise Failure(f"cannot start {command[0]}: {error.strerror}") from error
        self.pid = self.child.pid

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def kill(self) -> None:
        with uninterrupted():
            self.child.kill()
            self.child.wait()

    def failure(self, what: str) -> Failure:
        self.log.seek(0)
        return Failure("\n    ".join([f"{self.name} {what}", *self.log.read().splitlines()[-14:]]))

    def check_running(self) -> None:
        if self.child.poll() is not None:
            raise self.failure(f"ended with status {self.child.returncode}")

    def write_line(self, line: str) -> None:
        self.check_running()
        assert self.child.stdin
        self.child.stdin.write(f"{line}\n".encode())

    def read_line(self, timeout: float) -> str:
        assert self.child.stdout
        while b"\n" not in self.unread:
            if not select.select([self.child.stdout], [], [], timeout)[0]:
                raise self.failure("does not answer")
            more = self.child.stdout.read(65536)
            if not more:
                raise self.failure("ended early")
            self.unread += more
        line, self.unread = self.unread.split(b"\n", 1)
        return line.decode()

    def finish(self, feed: str = "", timeout: float = 600) -> str:
        """Waits for success, and returns the output."""
        try:
            output, _ = self.child.communicate(feed.encode(), timeout)
        except subprocess.TimeoutExpired:
            raise self.failure("does not finish") from None
        if self.child.returncode != 0:
            raise self.failure(f"ended with status {self.child.returncode}")
        return (self.unread + output).decode()

    def cpu_seconds(self) -> float:
        """User and system time of all threads."""
        self.check_running()
        clock = ctypes.c_int()
        libc.clock_getcpuclockid(self.pid, ctypes.byref(clock))
        return time.clock_gettime(clock.value)

    def memory(self) -> dict[str, int]:
        """The kernel's figures by their names (Pss, VmPTE, ...), in bytes."""
        text = "".join(Path(f"/proc/{self.pid}/{name}").read_text()
                       for name in ("smaps_rollup", "status"))
        rows = [line.split() for line in text.splitlines() if line.endswith(" kB")]
        return {row[0].rstrip(":"): int(row[1]) * 1024 for row in rows}


def run(command: Command, cpu: int | None = None, feed: str = "") -> str:
    with Process(command, cpu) as process:
        return process.finish(feed)


def wait_for(condition: Callable[[], bool], process: Process, what: str) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        process.check_running()
        if time.monotonic() > deadline:
            raise process.failure(f"did not {what}")
        time.sleep(0.02)


def isolate() -> None:
    """From here on, nothing that we mount, bind or send is seen by the rest of the machine."""
    check_system_call(libc.unshare(CLONE_NEWNS | CLONE_NEWNET), "make private namespaces")
    run(["mount", "--make-rprivate", "/"])
    for line in Path("/proc/mounts").read_text().splitlines():
        if line.split()[2] == "hugetlbfs":
            run(["umount", "--lazy", line.split()[1]])
    run(["mount", "-t", "tmpfs", "-o", "size=90%", "trgw-bench", SCRATCH])
    HUGE_MOUNT.mkdir()
    if HUGE_PAGE_COUNT.exists():
        run(["mount", "-t", "hugetlbfs", "-o", "pagesize=2M", "trgw-bench", HUGE_MOUNT])
    run(["ip", "link", "set", "lo", "up"])


class Network:
    """A further network namespace. What starts inside `with network.entered()` lives there."""

    def __init__(self) -> None:
        self.home = open("/proc/self/ns/net", "rb")
        check_system_call(libc.unshare(CLONE_NEWNET), "make a network namespace")
        self.file = open("/proc/self/ns/net", "rb")
        self.path = f"/proc/{os.getpid()}/fd/{self.file.fileno()}"
        check_system_call(libc.setns(self.home.fileno(), CLONE_NEWNET), "leave a namespace")

    def close(self) -> None:
        self.file.close()
        self.home.close()

    @contextmanager
    def entered(self) -> Iterator[None]:
        with open("/proc/self/ns/net", "rb") as outer:
            check_system_call(libc.setns(self.file.fileno(), CLONE_NEWNET), "enter a namespace")
            try:
                yield
            finally:
                check_system_call(libc.setns(outer.fileno(), CLONE_NEWNET), "leave a namespace")


def change_huge_pages(pages: int) -> int:
    """Returns the change that the kernel could make."""
    try:
        before = int(HUGE_PAGE_COUNT.read_text())
        HUGE_PAGE_COUNT.write_text(str(max(0, before + pages)))
        return int(HUGE_PAGE_COUNT.read_text()) - before
    except OSError:
        return 0


@contextmanager
def huge_pages(size: int) -> Iterator[bool]:
    """Adds to the machine's pool, as far as that is allowed, and takes the same away again."""
    added = 0
    try:
        with uninterrupted():
            added = change_huge_pages(size // HUGE_PAGE)
        yield added > 0
    finally:
        with uninterrupted():
            if added:
                change_huge_pages(-added)


def describe() -> dict[str, str]:
    def first_value(path: str, key: str) -> str:
        lines = Path(path).read_text().splitlines()
        return next((line.split(":")[1].strip() for line in lines if line.startswith(key)), "")

    processor = " ".join(first_value("/proc/cpuinfo", "model name").split())
    family, model = (first_value("/proc/cpuinfo", key) for key in ("cpu family", "model\t"))
    caches = sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index[23]/size"))
    return {
        "processor": f"{processor} (family {family}, model {model})",
        "cores": str(os.cpu_count()),
        "caches": " and ".join(cache.read_text().strip() for cache in caches),
        "memory": f"{int(first_value('/proc/meminfo', 'MemTotal').split()[0]) / 2**20:.0f} GiB",
        "virtual": "yes" if "hypervisor" in first_value("/proc/cpuinfo", "flags") else "no",
        "kernel": platform.release().split("-")[0],
    }
