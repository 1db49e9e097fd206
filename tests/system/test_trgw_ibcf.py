"""trgw-ibcf as the controller of the real gateway."""

import csv
import json
import signal
import subprocess

import pytest
from harness import FAMILY_PAIRS, PATIENCE, Endpoint, Lab, program, rtp, wait_for

REMOTES = ["--remote-a", "198.18.0.2:4000", "--remote-b", "198.19.0.2:4000"]


@pytest.fixture(scope="module", params=["text", "binary"])
def shared_lab(request):
    config = {"gateway": {"max_contexts": 300}, "controller ibcf": {"encoding": request.param}}
    with Lab(config, ibcf=False) as lab:
        yield lab.start()


def run(lab, *options, status=0):
    result = lab.gateway.run(program("trgw-ibcf"), "-c", lab.gateway.config_path,
                             *map(str, options), check=False)
    assert result.returncode == status, result.stderr
    return result


def report(lab, *options, status=0):
    return json.loads(run(lab, "--json", *options, status=status).stdout)


def read_calls(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def hold(lab, path, *options):
    process = lab.gateway.process("trgw-ibcf", "-c", lab.gateway.config_path, "--wait",
                                  "--calls-file", path, *map(str, options)).start()
    wait_for(lambda: process.check_running() or path.exists(), "the calls to stand")
    return process


def local(call, side):
    return Endpoint(call[f"{side}_local_address"], int(call[f"{side}_local_port"]))


def written(endpoint):
    return f"[{endpoint[0]}]:{endpoint[1]}" if ":" in endpoint[0] else "{}:{}".format(*endpoint)


def contexts(lab):
    return lab.gateway.json("status")["contexts"]


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_a_call_has_every_function_asked_for(lab, families, tmp_path):
    (a, a_rtcp), (b, b_rtcp) = lab.west.udp_pair(families[0]), lab.east.udp_pair(families[1])
    ibcf = hold(lab, tmp_path / "calls", "--remote-a", written(a.address), "--remote-b",
                written(b.address), "--rtcp", "--filter", "--dscp", 46, "--police", "20000:600")
    [call] = read_calls(tmp_path / "calls")
    for sender, near, receiver, far in (a, "a", b, "b"), (b, "b", a, "a"):
        packet = rtp()
        sender.send(packet, local(call, near))
        arrived = receiver.receive()
        assert (arrived.payload, arrived.source, arrived.tos) == (packet, local(call, far), 46 << 2)
    a_rtcp.send(b"report", local(call, "a").next)
    assert b_rtcp.receive().payload == b"report"
    with lab.gateway.dropping("source_port"):
        lab.east.udp(families[1]).send(rtp(), local(call, "b"))
    with lab.gateway.dropping("policed"):
        a.send(bytes(1000), local(call, "a"))
    assert ibcf.stop(signal.SIGINT) == 0
    assert contexts(lab) == 0


def test_calls_are_kept_and_released_later(lab, tmp_path):
    path = tmp_path / "calls"
    placed = report(lab, "-n", 200, "--remote-a", "198.18.0.2:65500", "--keep",
                    "--calls-file", path)
    assert (placed["placed"], placed["released"], contexts(lab)) == (200, 0, 200)
    calls = read_calls(path)
    assert len({local(call, "b") for call in calls}) == 200
    assert [(call["a_remote_address"], call["a_remote_port"]) for call in calls[17:19]] == [
        ("198.18.0.2", "65534"), ("198.18.0.3", "65500")]
    assert (report(lab, "--release", path)["released"], contexts(lab)) == (200, 0)
    assert report(lab, "--release", path, status=1)["errors"] == {"411": 200}


def test_churn_leaves_nothing(lab):
    before = lab.gateway.usage(), lab.gateway.json("status")["contexts_created"]
    result = report(lab, "-n", 5, "--churn", 0.1, *REMOTES)
    assert result["churned"] > 0 and result["failed"] == 0
    assert lab.gateway.usage() == before[0]
    assert lab.gateway.json("status")["contexts_created"] == before[1] + 5 + result["churned"]


def test_refused_calls_are_counted_and_cleared_up(lab):
    result = run(lab, "--json", "-n", 3, "--realm-b", "nowhere", status=1)
    assert json.loads(result.stdout)["errors"] == {"449": 3}
    assert "Add refused: 449" in result.stderr
    assert report(lab, "--remote-b", "224.0.0.1:4000", status=1)["failed"] == 1
    assert contexts(lab) == 0


def test_calls_do_not_stay_if_their_file_cannot_be_written(lab, tmp_path):
    result = run(lab, "--keep", "--calls-file", tmp_path / "missing/calls", status=1)
    assert "cannot write" in result.stderr
    assert contexts(lab) == 0


def test_notifications_are_answered_and_shown(lab, tmp_path):
    ibcf = hold(lab, tmp_path / "calls", "--heartbeat", 1, "--inactivity", 1, "--show", *REMOTES)
    ibcf.wait_for_log("hangterm/thb")
    ibcf.wait_for_log(r"(?s)adid/ipstop\W*--- IBCF to gateway.*Notify")
    assert ibcf.stop() == 0
    assert "notifications answered: 0" not in ibcf.log and "notifications answered" in ibcf.log


def test_requests_are_sent_again_across_a_restart(make_lab, tmp_path):
    lab = make_lab(ibcf=False).start()
    ibcf = hold(lab, tmp_path / "calls", "-n", 10, "--show", "--json")
    lab.gateway.cp.kill()
    ibcf.signal(signal.SIGTERM)
    ibcf.wait_for_log("Subtract")
    lab.start()
    assert ibcf.wait() == 0
    result = json.loads(ibcf.log.splitlines()[-1])
    assert result["released"] == 10 and result["retransmissions"] > 0
    assert contexts(lab) == 0


def test_a_forced_stop_of_the_gateway_is_a_failure(make_lab, tmp_path):
    lab = make_lab(ibcf=False).start()
    ibcf = hold(lab, tmp_path / "calls", "--show")
    lab.gateway.cp.signal(signal.SIGTERM)
    ibcf.wait_for_log("Graceful")
    lab.gateway.cp.signal(signal.SIGTERM)
    assert ibcf.wait() == 1
    assert "the calls are gone" in ibcf.log


def test_no_gateway_is_a_failure(make_lab):
    lab = make_lab(ibcf=False)
    assert "no gateway has registered" in run(lab, "--timeout", 0.1, status=1).stderr


@pytest.mark.parametrize("options, complaint", [
    ("-n -1", "--calls takes a number"),
    ("--dscp 64", "from 0 to 63"),
    ("--remote-a 2001:db8::2:4000", "[ADDRESS]:PORT"),
    ("--police 100:", "RATE:BURST"),
    ("--filter", "needs --remote-a"),
    ("--wait --keep", "do not go together"),
    ("-c /nonexistent", "/nonexistent"),
])
def test_a_wrong_command_line(options, complaint):
    result = subprocess.run(["unshare", "--net", program("trgw-ibcf"), *options.split()],
                            capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 2 and complaint in result.stderr
