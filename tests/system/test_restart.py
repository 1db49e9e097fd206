"""Either process dies, or both, and the calls go on."""

import os
import re
import signal
import struct
from pathlib import Path

import pytest

from harness import FAMILY_PAIRS, Talker, refused, rtp, sdp, stream, wait_for
from harness.gateway import table_files

RTCP = "rtcph/rsb = ON"
AUDIT = "Context = * { AuditValue = * { Audit { Media, Events } } }"


def audit(lab):
    return sorted(repr(context) for context in lab.ibcf.run(AUDIT).children)


def packets(lab, call):
    return [termination["streams"][0]["packets"]
            for termination in lab.gateway.json("context", call.context)["terminations"]]


def restart_dataplane(lab):
    lab.gateway.dp.kill()
    lab.start()
    wait_for(lambda: lab.gateway.json("status")["dataplane"]["pid"] == lab.gateway.dp.pid)


@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGUSR2], ids=["kill", "upgrade"])
def test_no_packet_is_lost_while_the_control_process_restarts(lab, end):
    calls = [lab.call(families, control=f"{RTCP}, gm/saf = ON, tman/pol = ON, tman/sdr = 900000, "
                      "tman/mbs = 900000, ds/dscp = 2E") for families in FAMILY_PAIRS]
    before, usage = audit(lab), lab.gateway.usage()
    with Talker(calls[0].a) as there, Talker(calls[2].b) as back:
        assert lab.gateway.cp.stop(end) == (0 if end == signal.SIGUSR2 else -end)
        there.keep_talking(20)
        lab.start()
    there.assert_all_heard(calls[0].b)
    back.assert_all_heard(calls[2].a)

    assert (lab.registration["Method"], lab.registration["Reason"][:3]) == ("Restart", "902")
    assert (audit(lab), lab.gateway.usage()) == (before, usage)
    wait_for(lambda: packets(lab, calls[0]) == [there.sent, 0], "the counters to be whole")
    calls[1].a.assert_rtcp_reaches(calls[1].b)
    calls[1].a.modify(mode="Inactive", control=RTCP)
    with lab.gateway.dropping("gate_closed"):
        calls[1].a.send(rtp())
    calls[3].release()
    with lab.gateway.dropping("closed_port"):
        calls[3].a.send(rtp())


def test_timers_and_events_go_on(lab):
    beating = lab.ibcf.add(events="hangterm/thb { timerx = 1 }")
    silent = lab.call(a={"events": "adid/ipstop { dt = 1 }"}).a.termination
    lab.gateway.cp.kill()
    lab.ibcf.forget()
    lab.start()
    for event, termination in (("hangterm/thb", beating), ("adid/ipstop", silent)):
        notify = lab.ibcf.expect("Notify", event)
        assert (notify["Notify"], notify["ObservedEvents"]) == (termination.name, "7")


def test_a_request_resent_across_the_restart_runs_once(lab):
    add = f"Context = $ {{ Add = $ {{ Media {{ {stream(local=sdp())} }} }} }}"
    number = lab.ibcf.submit(add)
    reply = lab.ibcf.reply(number)
    lab.gateway.cp.kill()
    assert lab.start().ibcf.request(add, number).text == reply.text
    assert lab.gateway.json("status")["contexts"] == 1


def test_nothing_of_a_released_call_is_given_out_again_at_once(lab):
    old = lab.call()
    old.release()
    transaction = lab.registration.value
    lab.gateway.cp.kill()
    new = lab.start().call()
    assert new.context != old.context and new.a.termination.name != old.a.termination.name
    assert new.a.local != old.a.local and lab.registration.value != transaction


@pytest.mark.parametrize("driver", ["af_xdp", "af_packet"])
def test_a_restarted_data_plane_needs_no_command(make_lab, driver):
    lab = make_lab({"controller ibcf": {"dataplane_timeout": "5 min"}}, driver).start()
    calls = [lab.call(families) for families in FAMILY_PAIRS]
    calls[0].assert_two_way()
    lab.ibcf.forget()
    restart_dataplane(lab)
    for call in calls:
        call.assert_two_way()
    assert lab.ibcf.messages == []
    wait_for(lambda: packets(lab, calls[0]) == [2, 2], "the counters to go on")

    lab.gateway.dp.kill()
    with refused(502):
        lab.call()
    calls[1].release()
    moved = lab.east.udp()
    calls[0].b.modify(remote=moved.address)
    restart_dataplane(lab)
    calls[0].a.send(rtp())
    assert moved.receive().payload == rtp()
    with lab.gateway.dropping("closed_port"):
        calls[1].a.send(rtp())
    lab.call().assert_two_way()


def test_a_data_plane_that_hangs_counts_as_away(lab):
    call = lab.call()
    lab.gateway.dp.signal(signal.SIGSTOP)
    try:
        wait_for(lambda: not lab.gateway.json("status")["dataplane"]["ready"])
        with refused(502):
            lab.call()
    finally:
        lab.gateway.dp.signal(signal.SIGCONT)
    wait_for(lambda: lab.gateway.json("status")["dataplane"]["ready"])
    call.assert_two_way()
    lab.call().assert_two_way()


def test_the_data_plane_returns_without_the_control_process(lab):
    call = lab.call((4, 6))
    lab.gateway.cp.kill()
    lab.gateway.dp.kill()
    lab.gateway.dp.start()
    wait_for(lambda: call.a.send(rtp()) or call.b.socket.poll(0.02), "media to flow again")
    assert lab.start().registration["Reason"].startswith("902")


def remove(path):
    path.unlink()


def cut_short(path):
    os.truncate(path, 100)


def overwrite_start(path):
    with open(path, "r+b") as file:
        file.write(bytes(64))


def flip_a_bit(path):
    image = bytearray(path.read_bytes())
    for match in re.finditer(b"RTP/AVP", bytes(image)):
        image[match.start()] ^= 1
    path.write_bytes(image)


@pytest.mark.parametrize("harm", [None, remove, cut_short, overwrite_start])
def test_both_recover_from_the_saved_state_whatever_became_of_the_tables(lab, harm):
    calls = [lab.call(families, control=RTCP) for families in FAMILY_PAIRS]
    before = audit(lab)
    lab.gateway.dp.kill()
    lab.gateway.cp.kill()
    if harm:
        harm(*table_files(lab.folder))
    assert lab.start().registration["Reason"].startswith("902")
    assert audit(lab) == before
    for call in calls:
        call.assert_two_way()
        call.a.assert_rtcp_reaches(call.b)


@pytest.mark.parametrize("harm, both", [(remove, False), (remove, True), (cut_short, False),
                                        (overwrite_start, True), (flip_a_bit, False)])
def test_lost_state_is_a_cold_boot_that_leaves_no_flow(lab, harm, both):
    empty = lab.gateway.usage()
    call = lab.call(control=RTCP)
    call.assert_two_way()
    lab.gateway.cp.kill()
    if both:
        lab.gateway.dp.kill()
    harm(lab.gateway.run_dir / "calls.state")
    assert lab.start().registration["Reason"].startswith("901")
    assert ("no saved state" if harm is remove else "is damaged") in lab.gateway.cp.log
    assert lab.gateway.usage() == empty
    with lab.gateway.dropping("closed_port", 3):
        call.a.send(rtp())
        call.b.send(rtp())
        call.a.rtcp.send(rtp(), call.a.local.next)
    lab.call().assert_two_way()


@pytest.mark.parametrize("version", [0, 77])
def test_saved_state_of_an_unknown_version_is_refused_and_kept(lab, version):
    call = lab.call()
    lab.gateway.cp.kill()
    path = lab.gateway.run_dir / "calls.state"
    saved = path.read_bytes()
    (ours,) = struct.unpack_from("I", saved, 8)
    foreign = saved[:8] + struct.pack("I", version) + saved[12:]
    path.write_bytes(foreign)
    assert lab.gateway.cp.start().wait() == 1
    assert re.search(rf"version {version}\b.*version {ours}\b", lab.gateway.cp.log)
    assert path.read_bytes() == foreign
    call.assert_two_way()
    path.write_bytes(saved)
    lab.start()
    call.release()


@pytest.mark.parametrize("name", ["trgw-cp", "trgw-dp"])
def test_a_second_instance_is_refused(lab, name):
    call = lab.call()
    second = lab.gateway.process(name, "-c", lab.gateway.config_path)
    with Talker(call.a) as talker:
        assert second.start().wait() == 1
    assert f"another {name} is already running" in second.log
    talker.assert_all_heard(call.b)
    assert lab.gateway.json("status")["pid"] == lab.gateway.cp.pid


def test_calls_that_the_new_file_has_no_place_for_are_released_alone(make_lab):
    lab = make_lab().start()
    kept, lost = lab.call((4, 4)), lab.call((4, 6))
    lab.gateway.cp.kill()
    lab.gateway.configure({"realm core": {"address": "198.19.0.1/24"}})
    with Talker(kept.a) as talker:
        lab.start()
    talker.assert_all_heard(kept.b)
    assert f"context {lost.context} is released" in lab.gateway.cp.log
    with lab.gateway.dropping("closed_port"):
        lost.a.send(rtp())


def xdp_programs(lab):
    return set(re.findall(r"prog/xdp id (\d+)", lab.gateway.ip("link show")))


def test_ten_kills_of_each_leak_nothing(make_lab):
    lab = make_lab(driver="af_xdp").start()
    call = lab.call()
    daemons = (lab.gateway.dp, lab.gateway.cp)

    def held():
        files = [*lab.gateway.run_dir.rglob("*"), *table_files(lab.folder)]
        return ({path: path.stat().st_size for path in files}, len(xdp_programs(lab)),
                lab.gateway.usage())

    first, memory = held(), [daemon.resident_kb for daemon in daemons]
    assert first[1] == 2
    for _ in range(10):
        for daemon in daemons:
            daemon.kill()
        wait_for(lambda: not xdp_programs(lab), "the XDP programs to go with their process")
        lab.start()
        call.assert_two_way()
    assert held() == first
    for daemon, before in zip(daemons, memory):
        assert daemon.resident_kb < before * 1.1 + 2048

    call.release()
    assert [daemon.stop() for daemon in reversed(daemons)] == [0, 0]
    assert table_files(lab.folder) == [] and not list(lab.gateway.run_dir.glob("*.sock"))


def test_too_little_memory_for_packets_says_how_much_is_needed(make_lab):
    lab = make_lab().start()
    call = lab.call()
    status = Path(f"/proc/{lab.gateway.dp.pid}/maps").read_text()
    spans = [int(end, 16) - int(start, 16) for start, end, name in
             re.findall(r"^(\w+)-(\w+) (?:\S+ +){4}(.*)", status, re.MULTILINE)
             if name.endswith(".tables")]
    lab.gateway.dp.kill()
    assert lab.gateway.dp.start(["prlimit", f"--as={sum(spans) + (64 << 20)}"]).wait() == 1
    assert re.search(r"needs \d+ MiB", lab.gateway.dp.log)
    restart_dataplane(lab)
    call.assert_two_way()


@pytest.mark.parametrize("name", ["dp", "cp"])
def test_too_little_memory_for_the_tables_says_how_much_is_needed(make_lab, name):
    lab = make_lab({"gateway": {"max_contexts": 100000}})
    cramped = ("umount -a -t hugetlbfs; mount -t tmpfs -o size=1M small /dev/shm && exec \"$@\"")
    daemon = getattr(lab.gateway, name)
    assert daemon.start(["unshare", "--mount", "sh", "-c", cramped, "sh"]).wait() == 1
    assert re.search(r"No space left.* need \d+ MB", daemon.log)
