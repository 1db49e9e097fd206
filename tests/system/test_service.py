"""Stopping, draining and reloading, and what the processes may do."""

import os
import re
import signal
import stat
import subprocess

import pytest

from harness import Talker, program, refused
from harness.gateway import table_files
from harness.sctp import SctpSite

USER = 64123  # needs no account


def service_change(ibcf):
    request = ibcf.expect("ServiceChange")
    return request["Method"], int(request["Reason"][:3])


def test_a_graceful_stop_ends_after_the_last_subtract(make_lab):
    lab = make_lab().start()
    first, second = lab.call(), lab.call()
    lab.gateway.cp.signal(signal.SIGTERM)
    assert service_change(lab.ibcf) == ("Graceful", 905)
    with refused(502):
        lab.call()
    first.release()
    second.assert_two_way()
    second.a.modify(mode="SendOnly")
    second.release()
    assert lab.gateway.cp.wait() == 0
    assert lab.start().registration["Reason"].startswith("901")


def test_a_drain_survives_a_kill_until_it_is_undone(lab):
    call = lab.call()
    lab.gateway.ctl("drain")
    assert service_change(lab.ibcf) == ("Graceful", 905)
    lab.gateway.cp.kill()
    lab.start()
    assert service_change(lab.ibcf) == ("Graceful", 905)
    with refused(502):
        lab.ibcf.add(attributes="Emergency")
    call.assert_two_way()
    lab.gateway.ctl("resume")
    assert service_change(lab.ibcf) == ("Restart", 900)
    lab.call().assert_two_way()


def test_a_reload_adds_and_changes_without_touching_calls(make_lab):
    lab = make_lab().start()
    old = lab.call()
    second = lab.add_ibcf(("127.0.0.1", 2946), ("127.0.0.1", 2947))
    with Talker(old.a) as talker:
        lab.gateway.configure({
            "realm access": {"address": "198.18.0.9/24, 198.18.0.1/24, 2001:db8:a::1/64"},
            "realm core": {"dscp": 10},
            "realm new": {"port": "east", "address": "198.19.0.9/24"},
            "controller second": {"address": "127.0.0.1:2946", "local": "127.0.0.1:2947"}})
        lab.gateway.ctl("reload")
        assert second.await_registration()["Reason"].startswith("901")
        calls = [lab.call(b={"realm": "new"}, ibcf=second) for _ in range(4)]
    talker.assert_all_heard(old.b)
    assert service_change(lab.ibcf) == ("Disconnected", 917)
    assert {call.a.local.host for call in calls} == {"198.18.0.1", "198.18.0.9"}
    assert {call.b.local.host for call in calls} == {"198.19.0.9"}
    new = lab.call()
    assert new.a.assert_reaches(new.b).tos == 10 << 2
    assert old.a.assert_reaches(old.b).tos == 0

    for daemon in (lab.gateway.cp, lab.gateway.dp):
        daemon.kill()
    lab.start()
    for call in (old, *calls):
        call.assert_two_way()
    assert old.a.assert_reaches(old.b).tos == 0


def test_a_reload_removes_what_is_idle(make_lab):
    lab = make_lab({"realm idle": {"port": "east", "address": "198.19.0.9/24"},
                    "controller second": {"address": "127.0.0.1:2946", "local": "127.0.0.1:2947"}})
    second = lab.add_ibcf(("127.0.0.1", 2946), ("127.0.0.1", 2947))
    call = lab.start().call()
    second.await_registration()
    lab.gateway.configure({"realm idle": None, "controller second": None})
    lab.gateway.cp.signal(signal.SIGHUP)
    assert service_change(second) == ("Forced", 905)
    with refused(449):
        lab.ibcf.add(realm="idle")
    call.assert_two_way()


@pytest.mark.parametrize("change, cause", [
    ({"realm core": {"ports": "9-1"}}, "ports"),
    ({"realm core": None}, "core"),
    ({"realm core": {"address": "198.19.0.8/24"}}, "198.19.0.1"),
    ({"realm core": {"ports": "30000-30999"}}, "core"),
    ({"gateway": {"max_contexts": 5}}, "max_contexts needs a restart"),
    ({"gateway": {"max_sessions": 5}}, "max_sessions needs a restart"),
    ({"dataplane": {"huge_pages": "auto"}}, "huge_pages needs a restart"),
    ({"port east": {"device": "other0"}}, "needs a restart"),
    ({"controller ibcf": {"encoding": "binary"}}, "encoding needs a restart"),
    ({"controller ibcf": None, "controller other": {"address": "127.0.0.1:2946"}}, "ibcf"),
    ({"controller other": {"address": "127.0.0.1:2946", "local": "127.0.0.1:2944"}}, "in use"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_reload_that_cannot_be_done_changes_nothing(lab, change, cause):
    call = lab.call()
    good, before = lab.gateway.config_path.read_text(), lab.gateway.usage()
    config = {name: dict(keys) for name, keys in lab.gateway.config.items()}
    lab.gateway.configure({"realm new": {"port": "east", "address": "198.19.0.9/24"}, **change})
    result = lab.gateway.ctl("reload", check=False)
    lab.gateway.config = config
    lab.gateway.config_path.write_text(good)
    assert result.returncode == 1 and cause in result.stderr
    assert lab.gateway.usage() == before
    call.assert_two_way()
    lab.call().assert_two_way()


def as_user(number=USER, capability=None):
    return ["setpriv", f"--reuid={number}", f"--regid={number}", "--clear-groups",
            "--pdeathsig=KILL",
            *([f"--inh-caps=+{capability}", f"--ambient-caps=+{capability}"] if capability else [])]


def give_run_dir_away(lab):
    lab.gateway.run_dir.mkdir(0o755)
    os.chown(lab.gateway.run_dir, USER, USER)


def test_the_control_process_needs_no_privilege(make_lab):
    lab = make_lab()
    give_run_dir_away(lab)
    lab.gateway.dp.start()
    for reason in ("901", "902"):
        lab.gateway.cp.kill()
        lab.gateway.cp.start(as_user())
        assert lab.ibcf.await_registration()["Reason"].startswith(reason)
        lab.call().assert_two_way()
    with open(f"/proc/{lab.gateway.cp.pid}/status") as status:
        assert re.search(rf"Uid:\s+{USER}\s.*CapEff:\s+0+\n", status.read(), re.DOTALL)

    for path in (lab.gateway.run_dir, *lab.gateway.run_dir.iterdir(), *table_files(lab.folder)):
        assert not path.stat().st_mode & stat.S_IRWXO, path
    ask = [program("trgwctl"), "-c", lab.gateway.config_path, "status"]
    assert lab.gateway.run(*as_user(), *ask).returncode == 0
    stranger = lab.gateway.run(*as_user(USER + 1), *ask, check=False)
    assert stranger.returncode == 1 and "ermission" in stranger.stderr


@pytest.mark.parametrize("transport", ["sctp", "sctp-udp"])
def test_only_sctp_over_ip_needs_cap_net_raw(make_lab, transport):
    lab = SctpSite(make_lab(ibcf=False), transport).listen().lab
    give_run_dir_away(lab)
    lab.gateway.dp.start()
    lab.gateway.cp.start(as_user())
    if transport == "sctp" and not os.path.exists("/proc/net/sctp"):
        assert lab.gateway.cp.wait() == 1 and "CAP_NET_RAW" in lab.gateway.cp.log
        lab.gateway.cp.start(as_user(capability="net_raw"))
    lab.ibcf.await_registration()


def test_a_full_run_dir_refuses_calls_and_loses_none(make_lab):
    lab = make_lab()
    lab.gateway.run_dir.mkdir()
    cramped = f'mount -t tmpfs -o size=200k,mode=700 small {lab.gateway.run_dir} && exec "$@"'
    lab.gateway.dp.start().wait_for_log("west")
    lab.gateway.cp.start(["unshare", "--mount", "sh", "-c", cramped, "sh"])
    lab.ibcf.await_registration()
    calls = []
    with refused(510):
        while len(calls) < 400:
            calls.append(lab.call())
    calls[0].assert_two_way()
    for call in calls:
        call.a.termination.subtract()
    for call in calls:
        call.b.termination.subtract()
    assert "cannot grow" in lab.gateway.cp.log
    lab.call().assert_two_way()


@pytest.mark.parametrize("name", ["trgw-cp", "trgw-dp", "trgwctl", "trgw-ibcf"])
def test_programs_are_hardened(name):
    elf = subprocess.run(["readelf", "--wide", "--segments", "--dynamic", "--dyn-syms",
                          program(name)], capture_output=True, text=True, check=True).stdout
    assert "GNU_RELRO" in elf and re.search(r"FLAGS_1.* NOW PIE", elf)
    assert re.search(r"GNU_STACK .* RW ", elf) and "__stack_chk_fail" in elf
    assert re.search(r"printf_chk|libasan", elf), "fortified, unless it is sanitized"
