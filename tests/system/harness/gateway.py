"""The two daemons, their configuration, and trgwctl."""

import contextlib
import json
import os
import subprocess
from pathlib import Path

from .network import Namespace
from .process import Process, program
from .wait import PATIENCE, wait_for

RUN_DIR_OFFSET = 12  # in struct tables_identity


def default_config(run_dir):
    # Parallel tests spread their poll cores over the machine.
    cpus = sorted(os.sched_getaffinity(0))
    return {
        "gateway": {"run_dir": run_dir, "max_contexts": 1000},
        # Huge pages come and go with the test of them.
        "dataplane": {"cores": cpus[os.getpid() % len(cpus)], "huge_pages": "no"},
        "port west": {"device": "west0"},
        "port east": {"device": "east0"},
        "realm access": {"port": "west", "address": "198.18.0.1/24, 2001:db8:a::1/64",
                         "ports": "10000-19999"},
        "realm core": {"port": "east", "address": "198.19.0.1/24, 2001:db8:b::1/64",
                       "ports": "10000-19999"},
        "controller ibcf": {"profile": "threegIx", "address": "127.0.0.1:2944",
                            "local": "127.0.0.1:2945", "transport": "udp", "encoding": "text"},
    }


def merge(entries, changes):
    for name, change in changes.items():
        if change is None:
            entries.pop(name, None)
        elif isinstance(change, dict):
            merge(entries.setdefault(name, {}), change)
        else:
            entries[name] = change


def table_files(folder):
    """The shared tables of every gateway whose run_dir is within the folder."""
    mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
    found = []
    for place in ["/dev/shm"] + [mount[1] for mount in mounts if mount[2] == "hugetlbfs"]:
        for path in Path(place).glob("trgw-*.tables"):
            with contextlib.suppress(FileNotFoundError), open(path, "rb") as file:
                if file.read(1024)[RUN_DIR_OFFSET:].startswith(f"{folder}/".encode()):
                    found.append(path)
    return found


class Gateway(Namespace):
    def __init__(self, name, folder):
        super().__init__(name)
        self.folder = folder
        self.run_dir = folder / "run"
        self.config_path = folder / "trgw.ini"
        self.config = default_config(self.run_dir)
        self.processes = []
        self.dp = self.process("trgw-dp", "-c", self.config_path)
        self.cp = self.process("trgw-cp", "-c", self.config_path)

    def process(self, name, *arguments):
        """A built program, or one given by its path, to start here. It dies with the lab."""
        def command(prefix):
            return self.command(*prefix, name if "/" in name else program(name), *arguments)

        label = Path(name).name
        log_path = self.folder / f"{len(self.processes)}-{label}.log"
        self.processes.append(Process(label, command, log_path))
        return self.processes[-1]

    def configure(self, changes):
        """Merges {section: {key: value}} into the file. None removes a key or a section."""
        merge(self.config, changes)
        self.config_path.write_text("".join(
            f"[{section}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items()) + "\n"
            for section, keys in self.config.items()))

    def ctl(self, *arguments, check=True):
        """Runs trgwctl, and returns its CompletedProcess."""
        command = [program("trgwctl"), "-c", self.config_path, *map(str, arguments)]
        with self.entered():
            result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE * 2)
        assert not check or result.returncode == 0, f"trgwctl {arguments}: {result.stderr}"
        return result

    def json(self, *arguments):
        return json.loads(self.ctl(*arguments, "--json").stdout)

    def drops(self):
        """Dropped packets by reason."""
        return self.json("status")["drops"]

    def realm(self, name):
        return next(realm for realm in self.json("realms")["realms"] if realm["name"] == name)

    def usage(self):
        """All that calls hold, to compare before and after."""
        status = self.json("status")
        return {**{name: status[name] for name in ("contexts", "terminations", "flows")},
                **{realm["name"]: (realm["free_ports"], realm["bandwidth_kbps"])
                   for realm in self.json("realms")["realms"]}}

    @contextlib.contextmanager
    def dropping(self, reason, count=1):
        """Waits until exactly that many packets sent in the block are counted under the reason."""
        __tracebackhide__ = True
        before = self.drops()

        def changes():
            return {name: now - before.get(name, 0) for name, now in self.drops().items()
                    if now != before.get(name, 0)}

        yield
        wait_for(lambda: changes().get(reason, 0) >= count,
                 lambda: f"{count} drops under {reason}; there were {changes()}")
        assert changes().get(reason, 0) == count

    def close(self):
        for process in self.processes:
            process.kill()
        super().close()
