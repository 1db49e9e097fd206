"""What every benchmark is given: the programs, the CPUs, the trial settings, and the notebook."""

import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from .figures import FIGURES, summary
from .machine import Failure, Process

BENCHMARKS = Path(__file__).resolve().parent.parent
ROOT = BENCHMARKS.parent


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@dataclass
class Bench:
    build: Path
    output: Path
    trials: int
    seconds: float
    measured_cpu: int
    driver_cpu: int
    profile: bool
    pktgen: Path | None = None
    samples: dict[str, list[float]] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)

    def program(self, name: str) -> Path:
        for pattern in (f"*/{name}", f"*/*/{name}"):
            for path in filter(Path.is_file, self.build.glob(pattern)):
                return path
        raise Failure(f"{name} is not in {self.build}")

    def record(self, key: str, samples: Iterable[float]) -> None:
        new = list(samples)
        self.samples.setdefault(key, []).extend(new)
        progress(f"      {FIGURES[key].label}: {summary(key, new)}")

    @contextmanager
    def profiled(self, name: str, process: Process) -> Iterator[None]:
        if not self.profile:
            yield
            return
        path = self.output / f"{name}.perf"
        command = ["perf", "record", "-q", "-e", "cpu-clock", "-o", path, "-p", process.pid]
        with Process(command, self.driver_cpu) as perf:
            yield
            perf.child.send_signal(signal.SIGINT)
            try:
                perf.child.wait(30)
            except subprocess.TimeoutExpired:
                raise perf.failure("does not finish") from None
        progress(f"      perf report -i {path}")
