"""The built programs, and processes that a test starts."""

import functools
import os
import re
import subprocess
import threading
from pathlib import Path
from signal import SIGKILL, SIGTERM

from .wait import PATIENCE, wait_for

ROOT = Path(__file__).resolve().parents[3]
BUILD = ROOT / os.environ.get("TRGW_BUILD", "build")
CORPUS = Path(os.environ.get("TRGW_CORPUS", ROOT.parent / "shared" / "corpus"))


@functools.cache
def program(name):
    for pattern in (name, f"*/{name}", f"*/*/{name}", f"*/*/*/{name}"):
        for path in BUILD.glob(pattern):
            if path.is_file() and os.access(path, os.X_OK):
                return str(path)
    raise AssertionError(f"{name} is not built under {BUILD}")


class Process:
    """A program that can be started again and again, with its output in one file."""

    def __init__(self, name, command, log_path):
        self.name = name
        self.command = command  # a function, so that a program is only looked for when needed
        self.log_path = log_path
        self.popen = None
        self.run_offset = 0

    def start(self, prefix=(), env=None):
        """`prefix` goes before the program, inside its namespace; `env` adds to the environment."""
        assert not self.running, f"{self.name} is already running"
        command = self.command(list(prefix))
        # The signal comes when the starting thread ends, so other threads must do without.
        if threading.current_thread() is threading.main_thread():
            command = ["setpriv", "--pdeathsig", "KILL", *command]
        with open(self.log_path, "ab") as log:
            self.run_offset = log.tell()
            self.popen = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log,
                                          stderr=log, env={**os.environ, **(env or {})})
        return self

    @property
    def pid(self):
        return self.popen.pid

    @property
    def running(self):
        return self.popen is not None and self.popen.poll() is None

    @property
    def log(self):
        """What the latest run has written."""
        if not self.popen:
            return ""
        return self.log_path.read_bytes()[self.run_offset:].decode(errors="replace")

    @property
    def resident_kb(self):
        return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{self.pid}/status").read_text())[1])

    @property
    def private_kb(self):
        """Heap and stacks, without the mapped files that hold calls and cached replies."""
        return int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{self.pid}/status").read_text())[1])

    def signal(self, number):
        self.popen.send_signal(number)

    def wait(self, timeout=PATIENCE):
        """Returns the exit status."""
        return self.popen.wait(timeout)

    def stop(self, number=SIGTERM):
        self.signal(number)
        return self.wait()

    def kill(self):
        if self.running:
            self.stop(SIGKILL)

    def check_running(self):
        assert self.running, f"{self.name} ended with status {self.popen.returncode}:\n" + \
            self.log[-2000:]

    def wait_for_log(self, pattern):
        return wait_for(lambda: re.search(pattern, self.log), f"{self.name} to log {pattern!r}")
