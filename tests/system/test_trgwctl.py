"""What trgwctl shows of a running gateway, and that asking never holds up calls."""

import json
import re
import signal
import socket
import subprocess

import pytest

from harness import PATIENCE, Talker, program, refused, rtp, sdp, wait_for

KEY = "WVNfX19zZW1jdGwgKCkgewkyMjA7fQp9CnVubGVz"
PASSWORD = "asd88fgpdd777uzjYhagZg"


def start_ctl(lab, *arguments, ready):
    process = lab.gateway.process("trgwctl", "-c", lab.gateway.config_path, *arguments).start()
    process.wait_for_log(ready)
    return process


def diagnosis(lab, context, expected):
    def shown():
        return lab.gateway.ctl("context", context).stdout

    wait_for(lambda: expected in shown(), lambda: f"{expected!r} in:\n{shown()}")


def connect(lab):
    client = lab.gateway.socket(socket.AF_UNIX)
    client.connect(str(lab.gateway.run_dir / "control.sock"))
    return client


def test_views_agree_with_the_traffic(lab):
    before = lab.gateway.json("status")
    call = lab.call()
    call.assert_two_way()
    wait_for(lambda: lab.gateway.json("status")["forwarded_packets"]
             == before["forwarded_packets"] + 2)
    status = lab.gateway.json("status", "--check")
    assert (status["contexts"], status["terminations"], status["registered"]) == (1, 2, True)
    assert status["pid"] == lab.gateway.cp.pid and status["dataplane"]["pid"] == lab.gateway.dp.pid

    west = lab.gateway.json("ports")["ports"][0]
    assert (west["name"], west["mac"], west["link_up"]) == ("west", lab.west.gateway_mac, True)
    access = lab.gateway.json("realms")["realms"][0]
    assert access["addresses"] == ["198.18.0.1/24", "2001:db8:a::1/64"]
    assert (access["ports"], access["terminations"]) == (20000, 1) and access["used_ports"] > 0
    controller = lab.gateway.json("controllers")["controllers"][0]
    assert controller["commands"]["Add"] == before["controllers"][0]["commands"]["Add"] + 2
    assert controller["address"] == "127.0.0.1:2944"
    assert ("west", "198.18.0.2", lab.west.mac) in [
        (entry["port"], entry["address"], entry["mac"])
        for entry in lab.gateway.json("neighbours")["neighbours"]]

    with lab.gateway.dropping("closed_port"):
        call.a.socket.send(b"x", ("198.18.0.1", 9))
    assert re.search(r"closed_port +\d+  No call uses", lab.gateway.ctl("drops").stdout)


@pytest.mark.parametrize("command, heading, cell", [
    ("ports", "MAC", "02:00"), ("realms", "ADDRESSES", "198.1"), ("neighbours", "MAC", "02:00"),
    ("controllers", "PROFILE", "threegIx"), ("contexts", "MODE", "SendReceive")])
def test_tables_are_aligned(lab, command, heading, cell):
    lab.call(families=(4, 6)).assert_two_way()
    top, *rows = lab.gateway.ctl(command).stdout.splitlines()
    assert {row.index(cell) for row in rows if cell in row} == {top.index(heading)}


def test_options_go_before_or_after_the_command(lab):
    path = str(lab.gateway.config_path)
    for arguments in (["--json", "drops", "-c", path], ["drops", "--json", f"--config={path}"]):
        assert "drops" in json.loads(subprocess.check_output([program("trgwctl"), *arguments]))


@pytest.mark.parametrize("arguments, status, message", [
    ("context 4000000000", 1, "there is no context 4000000000"),
    ("capture 4000000000 -w /nonexistent/x", 1, "there is no context"),
    ("trace --controller nobody", 1, 'no controller "nobody"'),
    ("context", 2, "needs the number of a context"),
    ("contexts --port 70000", 2, "from 1 to 65535"),
    ("contexts --address west", 2, "IPv4 or IPv6"),
    ("ports --limit 3", 2, "not an option of ports"),
    ("realm", 2, 'the nearest is "realms"')])
def test_failures_have_honest_exit_codes(lab, arguments, status, message):
    result = lab.gateway.ctl(*arguments.split(), check=False)
    assert (result.returncode, result.stdout) == (status, "") and message in result.stderr


def test_contexts_are_paged_and_searched(lab):
    ids = [lab.ibcf.add(remote=("198.18.0.2", 20000 + 2 * n)).context for n in range(130)]
    assert sorted(c["id"] for c in lab.gateway.json("contexts")["contexts"]) == sorted(ids)

    pages = [lab.gateway.json("contexts", "--limit", 65)]
    pages.append(lab.gateway.json("contexts", "--limit", 65, "--after", pages[0]["next"]))
    assert sorted(c["id"] for page in pages for c in page["contexts"]) == sorted(ids)
    assert (pages[1]["next"], pages[1]["total"]) == (None, 130)

    def found(*search):
        return [c["id"] for c in lab.gateway.json("contexts", *search)["contexts"]]

    six = lab.leg(lab.east, 6)
    assert found("--address", "2001:DB8:B:0::2") == [six.termination.context]
    assert found("--address", six.local.host, "--port", six.local.port) == [six.termination.context]
    assert found("--port", 20258) == [ids[129]]
    assert found("--address", "198.18.0.1", "--port", 20258) == []


def test_context_names_the_filtered_source_and_counts_only_its_own_drops(lab):
    call, other = lab.call(control="gm/saf=ON"), lab.call()
    stranger = lab.west.udp("198.18.0.3", 4000)
    for _ in range(17):
        stranger.send(rtp(), call.a.local)
    diagnosis(lab, call.context, "17 packets dropped by the source filter: "
                                 "from 198.18.0.3:4000, expected 198.18.0.2.")
    shown = lab.gateway.json("context", call.context)
    rule = shown["terminations"][0]["streams"][0]["flows"][0]["rule"]
    assert (rule["source"], rule["targets"][0]["to"]) == ("198.18.0.2", str(call.b.address))
    assert (shown["drops"], shown["flowing"]) == ({"source_address": 17}, False)
    assert lab.gateway.json("context", other.context)["drops"] == {}


@pytest.mark.parametrize("options, sentence", [
    ({"a": {"mode": "SendOnly"}}, "because the gate is closed: its mode is SendOnly"),
    ({"b": {"mode": "ReceiveOnly"}}, "because the gate is closed: the mode of ip/"),
    ({"b": {"remote": None}}, "has no Remote address yet"),
    ({"b": {"remote": ("0.0.0.0", 4000)}}, "is 0.0.0.0:4000, which means hold"),
    ({"a": {"remote": None, "control": "gm/saf=ON"}}, "admits nobody while Remote is missing"),
    ({"a": {"remote": ("198.18.0.2", 0), "control": "gm/spf=ON"}}, "admits nobody while Remote"),
    ({"b": {"remote": ("198.19.7.7", 4000)}}, "no route to 198.19.7.7"),
    ({"b": {"remote": ("198.19.0.77", 4000)}}, "198.19.0.77:4000 did not answer ARP"),
    ({"a": {"control": "tman/pol=ON, tman/sdr=10, tman/mbs=100"}},
     "by the policer: over 10 bytes/s")])
def test_context_says_why_media_does_not_flow(lab, options, sentence):
    call = lab.call(**options)
    call.a.send(rtp())
    diagnosis(lab, call.context, sentence)
    assert not lab.gateway.json("context", call.context)["flowing"]


def test_context_follows_a_call_from_silence_to_speech(lab):
    alone = lab.leg(lab.west).termination
    diagnosis(lab, alone.context, "it is the only termination in the context")
    call = lab.call()
    diagnosis(lab, call.context, f"no packet has arrived at {call.a.local}")
    with Talker(call.a), Talker(call.b):
        diagnosis(lab, call.context, f"media is flowing to {call.b.address}")
        wait_for(lambda: lab.gateway.json("context", call.context)["flowing"])


def captured(path):
    fields = ["frame.comment", "_ws.col.Source", "_ws.col.Destination", "udp.payload"]
    lines = subprocess.run(["tshark", "-n", "-r", path, "-T", "fields",
                            *(f"-e{field}" for field in fields)],
                           capture_output=True, text=True, check=True).stdout.splitlines()
    return [tuple(line.split("\t")) for line in lines]


def test_capture_holds_one_call_before_and_after_rewriting(lab):
    call, other = lab.call(families=(4, 6)), lab.call()
    call.assert_two_way()
    path = lab.folder / "call.pcapng"
    capture = start_ctl(lab, "capture", call.context, "-w", path, ready="Capturing")
    other.assert_two_way()
    payload = call.a.assert_reaches(call.b).payload.hex()
    call.release()
    assert capture.wait() == 0 and "the call has ended" in capture.log
    assert captured(path) == [("before rewriting", "198.18.0.2", "198.18.0.1", payload),
                              ("after rewriting", "2001:db8:b::1", "2001:db8:b::2", payload)]
    assert path.stat().st_mode & 0o077 == 0


def test_capture_closes_an_existing_file_to_others(lab):
    path = lab.folder / "earlier.pcapng"
    path.touch()
    path.chmod(0o644)
    capture = start_ctl(lab, "capture", lab.call().context, "-w", path, ready="Capturing")
    assert path.stat().st_mode & 0o777 == 0o600
    assert capture.stop(signal.SIGINT) == 0


def test_capture_follows_a_call_that_gains_a_side(lab):
    first = lab.leg(lab.west)
    context, path = first.termination.context, lab.folder / "grown.pcapng"
    capture = start_ctl(lab, "capture", context, "-w", path, "--count", 4, ready="Capturing")
    with Talker(lab.leg(lab.east, context=context)):
        assert capture.wait() == 0
    packets = captured(path)
    assert len(packets) == 4 and "198.19.0.2" in [packet[1] for packet in packets]


def test_trace_shows_messages_without_their_secrets(lab):
    lines = [f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{KEY}", f"a=ice-pwd:{PASSWORD}"]
    trace = start_ctl(lab, "trace", ready="Tracing")
    remote = sdp(("198.18.0.2", 4000), lines=lines)
    lab.ibcf.request(f"C=${{A=${{M{{L{{{sdp()}\n}},R{{{remote}\n}}}}}}}}")
    lab.ibcf.send(f"Transaction = 9 {{ Context = $ {{ broken {remote}")
    trace.wait_for_log(r"(?s)malformed at byte.*sent to ibcf")
    assert trace.stop(signal.SIGINT) == 0
    assert "received from ibcf 127.0.0.1:2944" in trace.log and "Add = $" in trace.log
    assert trace.log.count("a=ice-pwd:<hidden>") >= 2
    assert KEY not in trace.log and PASSWORD not in trace.log


def test_trace_shows_binary_messages_as_text(make_lab):
    lab = make_lab({"controller ibcf": {"encoding": "binary"}}, ibcf={"erlang": "binary"}).start()
    trace = start_ctl(lab, "trace", ready="Tracing")
    leg = lab.leg(lab.west, control="gm/saf=ON")
    trace.wait_for_log(rf"(?s)sent to ibcf [^\n]*binary.*m=audio {leg.local.port} ")
    assert re.search(r"(?si)received from ibcf [^\n]*binary.*Add = .*gm/saf = ON", trace.log)


def test_doctor_sees_the_links_of_its_own_namespace(make_lab):
    lab = make_lab(ibcf=False)
    lab.east.set_link(False)

    def links():
        checks = json.loads(lab.gateway.ctl("doctor", "--json", check=False).stdout)["checks"]
        return [check["finding"] for check in checks if check["check"] == "link"]

    wait_for(lambda: links() == ["port west: the link is up", "port east: the link is down"], links)


def test_status_tells_what_is_missing(make_lab):
    lab = make_lab(ibcf=False).start()
    wait_for(lambda: "no controller has accepted" in
             lab.gateway.ctl("status", "--check", check=False).stderr)
    lab.gateway.dp.kill()
    wait_for(lambda: "Data plane  DOWN" in lab.gateway.ctl("status").stdout)
    lab.gateway.cp.kill()
    result = lab.gateway.ctl("status", check=False)
    assert result.returncode == 1 and "trgw-cp is not running" in result.stderr


@pytest.mark.parametrize("limit, value", [("max_contexts", 1), ("max_flows", 2)])
def test_the_check_fails_while_no_call_fits_or_no_link_is_up(make_lab, limit, value):
    lab = make_lab({"gateway": {limit: value}}).start()

    def check():
        result = lab.gateway.ctl("status", "--check", check=False)
        return result.returncode, result.stderr

    call = lab.call()
    assert check() == (1, f"trgwctl: {limit} is reached\n")
    call.release()
    wait_for(lambda: check() == (0, ""))
    for host in lab.hosts:
        host.set_link(False)
    wait_for(lambda: check() == (1, "trgwctl: every link is down\n"))


def test_a_controller_that_took_itself_out_of_service_is_shown_so(lab):
    lab.ibcf.service_change("Graceful", "905")
    assert " out-of-service " in lab.gateway.ctl("controllers").stdout
    lab.ibcf.service_change("Restart", "902")
    assert " registered " in lab.gateway.ctl("controllers").stdout


def test_top_shows_rates(lab):
    with Talker(lab.call().a):
        wait_for(lambda: lab.gateway.json("top", "--count", 1, "--interval", 0.2)["packets_per_s"])
        shown = lab.gateway.ctl("top", "--count", 2, "--interval", 0.05).stdout
    assert shown.count("Contexts 1,") == 2 and re.search(r"\d+\.\d%", shown)


def test_drain_counts_the_calls_down(lab):
    call = lab.call()
    drain = start_ctl(lab, "drain", "--wait", ready="Calls left: 1")
    with refused(502):
        lab.call()
    status = lab.gateway.ctl("status", "--check", check=False)
    assert status.returncode == 1 and "draining, up for" in status.stdout
    call.release()
    assert drain.wait() == 0 and "Calls left: 0" in drain.log
    assert lab.gateway.json("resume")["state"] == "running"
    lab.call().assert_two_way()


def test_a_bad_file_fails_the_reload_and_leaves_the_gateway_in_reach(lab):
    lab.gateway.configure({"realm core": {"mtuu": 1400}})
    result = lab.gateway.ctl("reload", check=False)
    assert result.returncode == 1 and re.search(r'\.ini:\d+: unknown key "mtuu"', result.stderr)
    assert lab.gateway.json("status")["registered"]
    lab.gateway.configure({"realm core": {"mtuu": None}})
    assert lab.gateway.json("reload")["reloaded"]


def test_bad_requests_get_errors(lab):
    answers = connect(lab).makefile("rwb")
    for request in (b"\xff\x00", b"[]", b'{"command": "x"}', b'{"command": "context", "id": -1}',
                    b'{"command": "contexts", "address": 5}', b"x" * 10000):
        answers.write(request + b"\n" * (len(request) < 10000))
        answers.flush()
        assert "error" in json.loads(answers.readline())
    assert (lab.gateway.run_dir / "control.sock").stat().st_mode & 0o007 == 0


def test_stalled_clients_hold_up_nothing(lab):
    for _ in range(100):
        connect(lab).sendall(b'{"command": "sta')
    before = lab.gateway.cp.resident_kb
    connect(lab).sendall(b'{"command": "metrics"}\n' * 4000)
    tracer = connect(lab)
    tracer.sendall(b'{"command": "trace"}\n')
    assert json.loads(tracer.recv(100))["tracing"]

    padding = ("; " + "x" * 98 + "\n") * 500
    for _ in range(200):
        lab.ibcf.run(padding + "Context = - { AuditValue = ROOT { Audit { } } }")
    lab.call().assert_two_way()
    assert lab.gateway.json("status")["contexts"] == 1
    if "sanitize" not in program("trgw-cp"):
        assert lab.gateway.cp.resident_kb - before < 12000

    tracer.settimeout(PATIENCE)
    for line in tracer.makefile("rb"):
        if json.loads(line)["missed"]:
            break
        lab.ibcf.audit_root()
