"""scripts/demo, as a newcomer runs it."""

import os
import signal
import subprocess
import uuid
from pathlib import Path

import pytest

from harness import BUILD, ROOT
from harness.gateway import table_files
from harness.network import namespace_names


@pytest.fixture
def demo():
    """The running demo. Afterwards, nothing of it may remain."""
    mark = f"TRGW_DEMO_{uuid.uuid4().hex}"
    process = subprocess.Popen(
        ["env", "--default-signal", f"{mark}=1", f"TRGW_BUILD={BUILD}", ROOT / "scripts/demo"],
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
        cwd="/", start_new_session=True)
    process.mark = mark
    yield process
    process.kill()
    process.communicate()


def processes_of(demo):
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            if demo.mark.encode() in (folder / "environ").read_bytes():
                found.append((folder / "comm").read_text().strip())
        except OSError:
            continue
    return found


def assert_nothing_left(demo):
    assert processes_of(demo) == []
    assert not {"gateway", "Alice", "Bob"} & set(namespace_names())
    assert not {"west0", "east0"} & set(os.listdir("/sys/class/net"))
    assert not os.path.exists("/run/demo") and table_files("/run/demo") == []


def test_demo_carries_a_call(demo):
    output, _ = demo.communicate(timeout=180)
    assert demo.returncode == 0, output
    for part in ("threegIx/4", "Add", "Subtract", "Bob received 100", "a tone of 440 Hz",
                 "Alice received 100", "a tone of 660 Hz"):
        assert part in output
    assert_nothing_left(demo)


@pytest.mark.parametrize("send, number", [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)],
                         ids=["ctrl-c", "kill"])
def test_interrupted_demo_leaves_nothing(demo, send, number):
    assert any("play a tone" in line for line in demo.stdout)
    assert {"trgw-dp", "trgw-cp"} <= set(processes_of(demo))
    send(demo.pid, number)
    assert demo.wait(60) == 128 + number
    assert_nothing_left(demo)


def test_demo_says_that_it_needs_root():
    # From standard input, since an ordinary user may not be able to read this folder.
    result = subprocess.run(["bash"], input=(ROOT / "scripts/demo").read_text(), user=65534,
                            cwd="/", capture_output=True, text=True)
    assert result.returncode == 1
    assert "needs root" in result.stderr and "sudo scripts/demo" in result.stderr
