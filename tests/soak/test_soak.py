"""Memory stays flat under churn. Run by scripts/soak."""

import itertools
import json
import os
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))

from harness import FAMILY_PAIRS, Lab, Talker, wait_for  # noqa: E402

SECONDS = int(60 * float(os.environ.get("TRGW_SOAK_MINUTES", 20)))
PERIODS = 10
WARM_UP_PERIODS = 3
STANDING_CALLS = 1000
ALLOWED_GROWTH_KB = 512
# A busy machine is not to count as overload.
CONFIG = {"gateway": {"max_contexts": 2000}, "controller ibcf": {"execution_time": "1 min"},
          "controller load": {"address": "127.0.0.1:2946", "local": "127.0.0.1:2947",
                              "execution_time": "1 min"}}


def measure(gateway):
    figures = {"state_kb": gateway.json("status")["saved_state_bytes"] // 1024}
    for name, daemon in (("cp", gateway.cp), ("dp", gateway.dp)):
        figures[f"{name}_private_kb"] = daemon.private_kb
        figures[f"{name}_files"] = len(os.listdir(f"/proc/{daemon.pid}/fd"))
    return figures


def one_call(lab, families):
    call = lab.call(families, control="rtcph/rsb = ON, gm/saf = ON")
    call.assert_two_way()
    call.a.assert_rtcp_reaches(call.b)
    lab.gateway.ctl("context", call.context)
    call.release()


def test_memory_is_flat():
    with Lab(CONFIG) as lab:
        gateway = lab.start().gateway
        empty = gateway.usage()
        witness = lab.call()
        for leg in witness:
            leg.host.keep(leg.socket.socket)
        load = gateway.process(
            "trgw-ibcf", "-c", gateway.config_path, "--controller", "load", "--json", "--timeout",
            60, "--calls", STANDING_CALLS, "--churn", SECONDS, "--rtcp", "--heartbeat", 10,
            "--inactivity", 10, "--remote-a", "198.18.0.3:40000",
            "--remote-b", "[2001:db8:b::3]:40000").start()
        start, samples, heard = time.monotonic(), [], 0
        families = itertools.cycle(FAMILY_PAIRS)
        for period in range(1, PERIODS + 1):
            with Talker(witness.a, interval=0.02, limit=50 * SECONDS) as talker:
                while time.monotonic() < start + SECONDS * period / PERIODS:
                    one_call(lab, next(families))
                    for host in lab.hosts:
                        host.close_sockets()
                    lab.ibcf.forget()
                    time.sleep(0.1)
            talker.assert_all_heard(witness.b)
            heard += talker.sent
            gateway.ctl("reload")
            samples.append(measure(gateway))
            print(f"{time.monotonic() - start:5.0f} s: {samples[-1]}", flush=True)

        assert load.wait(120) == 0, load.log
        summary = json.loads(load.log[load.log.index("{"):])
        print(f"{summary['churned']} calls, {summary['notifications']} notifications; "
              f"the witness heard all {heard} packets")
        witness.release()
        wait_for(lambda: gateway.usage() == empty, "all ports and flows to be free")
        for name, warm in samples[WARM_UP_PERIODS - 1].items():
            growth = samples[-1][name] - warm
            assert growth <= (ALLOWED_GROWTH_KB if name.endswith("_kb") else 1), name
