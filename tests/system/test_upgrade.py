"""This release opens the saved state of every earlier one. samples/make adds a sample."""

import json
import shutil
from pathlib import Path

import pytest

from harness import Endpoint, rtp
from harness.h248 import Parser

SAMPLES = Path(__file__).parent / "samples"
AUDITS = ["Context = * { AuditValue = * { Audit { Media, Events, Signals } } }",
          "Context = - { AuditValue = ROOT { Audit { Events } } }"]


def facts_of(parent, path=()):
    """Each node with its ancestors. A later release may report more, but not less."""
    for node in parent.children:
        here = (*path, node.name, str(node.value))
        yield here
        yield from facts_of(node, here)


@pytest.mark.parametrize("sample", sorted(path.stem for path in SAMPLES.glob("*.state")))
def test_saved_calls_go_on(make_lab, sample):
    saved = json.loads((SAMPLES / f"{sample}.json").read_text())
    lab = make_lab({"controller ibcf": {"profile": saved["profile"]}}, ibcf={"version": 2})
    lab.gateway.run_dir.mkdir()
    shutil.copy(SAMPLES / f"{sample}.state", lab.gateway.run_dir / "calls.state")
    assert lab.start().registration["Reason"].startswith("902")
    for audit, reply in saved["audits"].items():
        missing = set(facts_of(Parser(reply, 0).node())) - set(facts_of(lab.ibcf.run(audit)))
        assert not missing

    sockets = {}
    for host, port in {tuple(path["from"]) for path in saved["paths"]}:
        side = lab.west if host in (lab.west.address(4), lab.west.address(6)) else lab.east
        sockets[host, port] = side.udp(host, port)
    assert sockets
    for path in saved["paths"]:
        sockets[tuple(path["from"])].send(rtp(), path["in"])
        assert sockets[tuple(path["to"])].receive()[:2] == (rtp(), Endpoint(*path["out"]))
    lab.call(name="$").assert_two_way()
    lab.ibcf.run("Context = * { Subtract = * }")
    assert lab.gateway.json("status")["flows"] == 0
