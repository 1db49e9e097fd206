"""SRTP that ends in the gateway, against the stock libsrtp and ffmpeg."""

import math
import re
import signal
import struct
import subprocess

import pytest

from harness import PATIENCE, Endpoint, Refused, refused, rtp, sdp, wait_for
from harness.gateway import table_files
from harness.srtp import BASELINE, SUITES, Key

CONFIG = {"gateway": {"log_level": "debug"}, "controller ibcf": {"profile": "threegIq"}}
SAVP = "audio RTP/SAVP 8"
RTCP = "rtcph/rsb=ON"


def report(number, ssrc=0x1234):
    return struct.pack("!BBHI", 0x80, 200, 6, ssrc) + struct.pack("!I", number) * 5


class Secure:
    """A party that sends under `own`, and is sent packets under `gateways`."""

    def __init__(self, lab, host, suite=BASELINE, context="$", mki=b""):
        self.own, self.gateways = Key(suite, mki=mki), Key(suite, mki=mki)
        self.leg = lab.leg(host, context=context, media=SAVP, control=RTCP,
                           local=sdp(4, SAVP, [self.gateways.line]), remote=None)
        self.leg.modify(remote=self.leg.address, lines=[self.own.line])

    def send(self, packet):
        self.leg.send(self.own.protect(packet))

    def receive(self):
        return self.gateways.unprotect(self.leg.receive().payload)

    def send_rtcp(self, packet):
        self.leg.rtcp.send(self.own.protect(packet, True), self.leg.local.next)

    def receive_rtcp(self):
        return self.gateways.unprotect(self.leg.rtcp.receive().payload, True)

    def rekey(self, own=None, gateways=None):
        self.own, self.gateways = own or self.own, gateways or self.gateways
        self.leg.modify(local=sdp(self.leg.local, SAVP, [self.gateways.line]),
                        remote=self.leg.address, lines=[self.own.line])


class Plain:
    def __init__(self, lab, context):
        self.leg = lab.leg(lab.east, context=context, control=RTCP)
        self.send = self.leg.send

    def receive(self):
        return self.leg.receive().payload

    def send_rtcp(self, packet):
        self.leg.rtcp.send(packet, self.leg.local.next)

    def receive_rtcp(self):
        return self.leg.rtcp.receive().payload


def edge_call(lab, suite=BASELINE, **options):
    a = Secure(lab, lab.west, suite, **options)
    return a, Plain(lab, a.leg.termination.context)


def talk(a, b, numbers, **options):
    for number in numbers:
        for sender, receiver in ((a, b), (b, a)):
            sender.send(rtp(number, **options))
            assert receiver.receive() == rtp(number, **options)


def exchange_reports(a, b, count=2):
    for number in range(count):
        for sender, receiver in ((a, b), (b, a)):
            sender.send_rtcp(report(number))
            assert receiver.receive_rtcp() == report(number)


# In steps that RFC 3711's guess can follow, to the third rollover.
LONG_CALL = range(60000, 200000, 20000)


@pytest.mark.parametrize("suite", SUITES)
def test_srtp_to_rtp(lab, suite):
    a, b = edge_call(lab, suite)
    for size in (0, 1, 15, 16, 17, 160, 1400):
        talk(a, b, [size], size=size)
    exchange_reports(a, b)


def test_srtp_to_srtp_under_other_keys_and_suites(lab):
    a = Secure(lab, lab.west, mki=b"\0\0\0\7")
    b = Secure(lab, lab.east, "AEAD_AES_256_GCM", a.leg.termination.context, mki=b"\1")
    talk(a, b, range(5))
    exchange_reports(a, b)


def test_several_sources_count_apart(lab):
    a, b = edge_call(lab)
    for step in range(3):
        for ssrc in range(1, 7):
            talk(a, b, [65535 + step if ssrc % 2 else step], ssrc=ssrc)


def test_rollover_hold_and_resume(lab):
    a, b = edge_call(lab)
    talk(a, b, range(65500, 65560))
    a.leg.modify("Inactive", RTCP, remote=("0.0.0.0", 9), lines=[a.own.line])
    with lab.gateway.dropping("gate_closed"):
        b.send(rtp(65560))
    a.leg.modify("SendReceive", RTCP)
    a.rekey()
    talk(a, b, range(65561, 65570))


def test_forgeries_and_replays_are_dropped(lab):
    a, b = edge_call(lab)
    packet, control = a.own.protect(rtp(1)), a.own.protect(report(1), True)
    with lab.gateway.dropping("srtp_authentication", 5):
        for bad in (packet[:-1] + bytes([packet[-1] ^ 1]), rtp(2), Key().protect(rtp(3)), b"",
                    packet[:14]):
            a.leg.send(bad)
    with lab.gateway.dropping("srtp_replay", 2):
        for _ in range(2):
            a.leg.send(packet)
            a.leg.rtcp.send(control, a.leg.local.next)
    assert (b.receive(), b.receive_rtcp()) == (rtp(1), report(1))
    talk(a, b, [2])
    exchange_reports(a, b, 1)


def test_an_index_is_never_sent_twice(lab):
    a, b = edge_call(lab)
    talk(a, b, [5000])
    with lab.gateway.dropping("srtp_replay"):
        b.send(rtp(5000, size=10))
    with lab.gateway.dropping("not_rtp"):
        b.send(b"\x90" + rtp(5001, size=3)[1:])
    # A source that starts its numbers anew is renumbered, not silenced.
    for number in (7, 8):
        b.send(rtp(number))
        assert a.receive() == rtp(number)[:2] + struct.pack("!H", 4994 + number) + rtp(number)[4:]


@pytest.mark.parametrize("resets", [False, True])
def test_rekeying_whether_or_not_the_peer_resets_its_rollover_counter(lab, resets):
    a, b = edge_call(lab)
    talk(a, b, LONG_CALL)
    exchange_reports(a, b)
    old, own, gateways = a.own, Key(), Key()
    for number in LONG_CALL:
        gateways.unprotect(gateways.protect(rtp(number)))
        if not resets:
            own.protect(rtp(number))
    a.rekey(own, gateways)
    with lab.gateway.dropping("srtp_authentication"):
        a.leg.send(old.protect(rtp(LONG_CALL[-1] + 1)))
    talk(a, b, range(LONG_CALL[-1] + 2, LONG_CALL[-1] + 5))
    exchange_reports(a, b)


@pytest.mark.parametrize("suite", [BASELINE, "AEAD_AES_128_GCM"])
def test_restarts_keep_every_index(lab, suite):
    a, b = edge_call(lab, suite)
    talk(a, b, LONG_CALL)
    exchange_reports(a, b, 5)
    number = LONG_CALL[-1]
    for daemon in (lab.gateway.dp, lab.gateway.cp):
        number += 1
        heard, control = a.own.protect(rtp(number)), a.own.protect(report(9), True)
        a.leg.send(heard)
        a.leg.rtcp.send(control, a.leg.local.next)
        b.send(rtp(number))
        assert (b.receive(), b.receive_rtcp(), a.receive()) == (rtp(number), report(9), rtp(number))
        daemon.kill()
        lab.start()
        wait_for(lambda: lab.gateway.json("status")["dataplane"]["ready"])
        with lab.gateway.dropping("srtp_replay", 3):
            a.leg.send(heard)
            a.leg.rtcp.send(control, a.leg.local.next)
            b.send(rtp(number, size=7))
        number += 1
        talk(a, b, [number])
        exchange_reports(a, b)


def test_a_key_whose_record_is_lost_is_not_used_again(make_lab):
    lab = make_lab(CONFIG).start()
    a, b = edge_call(lab)
    talk(a, b, LONG_CALL[:2])
    lab.gateway.cp.stop(signal.SIGUSR2)
    lab.gateway.dp.kill()
    for path in table_files(lab.folder):
        path.unlink()
    lab.start()
    wait_for(lambda: lab.gateway.json("status")["dataplane"]["ready"])
    with lab.gateway.dropping("srtp_no_key"):
        b.send(rtp(1))
    a.rekey(gateways=Key())
    talk(a, b, [LONG_CALL[2]])


@pytest.mark.parametrize("suite", [BASELINE, "AES_256_CM_HMAC_SHA1_80", "AEAD_AES_256_GCM"])
def test_the_gateway_chooses_a_key(lab, suite):
    a = lab.leg(lab.west, media=SAVP, local=sdp(4, SAVP, [f"a=crypto:1 {suite} inline:$"]))
    key = Key(suite, re.search(r"inline:(\S+)", a.termination.sdps[1])[1])
    assert key.line in a.termination.sdps[1]
    Plain(lab, a.termination.context).send(rtp(1))
    assert key.unprotect(a.receive().payload) == rtp(1)
    with lab.gateway.dropping("srtp_no_key"):
        a.send(rtp(1))


@pytest.mark.parametrize("offerer", ["local", "remote"])
def test_the_tag_chooses_among_lines_of_one_suite(lab, offerer):
    ours, theirs = Key(), Key()
    lines = {"local": [ours.line.replace(":1 ", ":2 ")],
             "remote": [theirs.line.replace(":1 ", ":2 ")]}
    lines[offerer].insert(0, Key(mki=b"\1").line)
    call = lab.call(a={"media": SAVP, "local": sdp(4, SAVP, lines["local"]),
                       "lines": lines["remote"]})
    call.b.send(rtp(1))
    assert ours.unprotect(call.a.receive().payload) == rtp(1)
    call.a.send(theirs.protect(rtp(2)))
    assert call.b.receive().payload == rtp(2)


def test_no_key_is_chosen_within_a_capability(lab):
    with refused(449, naming="cannot choose"):
        lab.ibcf.add(lines=[f"a=acap:1 crypto:1 {BASELINE} inline:$"])


def test_chosen_tags_differ(lab):
    lines = [f"a=crypto:{tag} {suite} inline:$" for tag, suite in zip("$$2", SUITES)]
    answer = lab.ibcf.add(media=SAVP, lines=lines).sdps[1]
    assert re.findall(r"a=crypto:(\S+)", answer) == ["1", "3", "2"]


KEY = "d0RmdmcmVCspeEc3QGZiNWpVLFJhQX1cfHAwJSoj"


@pytest.mark.parametrize("where", ["local", "remote"])
@pytest.mark.parametrize("value", [
    f"1 F8_128_HMAC_SHA1_80 inline:{KEY}", f"1 {BASELINE} inline:{KEY[:-4]}",
    f"1 AEAD_AES_128_GCM inline:{KEY}", f"1 {BASELINE} inline:{KEY[:-1]}!", f"1 {KEY}",
    f"1 {BASELINE} inline:{KEY} UNENCRYPTED_SRTP", f"1 {BASELINE} inline:{KEY}|1:5", f"x {KEY}",
    f"1 {BASELINE} inline:{KEY} $", f"1 {BASELINE}", f"1 NONE_SUCH inline:{KEY} $"])
def test_bad_keys_get_449_and_are_not_quoted(lab, where, value):
    description = sdp(4 if where == "local" else ("198.18.0.2", 4000), SAVP, [f"a=crypto:{value}"])
    with pytest.raises(Refused) as refusal:
        lab.ibcf.add(media=SAVP, **{where: description})
    assert refusal.value.code == 449
    assert KEY[:20] not in refusal.value.reply.text + lab.gateway.cp.log


LINE = f"a=crypto:1 {BASELINE} inline:{KEY}"


@pytest.mark.parametrize("text", [
    LINE[2:], LINE.replace("a=", "A=", 1), LINE.replace(" inline", "\ninline"),
    LINE.replace("inline:", "inline:\n"), f"{LINE[:-30]}\n {LINE[-30:]}", f"b=AS:64\r{LINE}",
    f"a=acap:1 {LINE[2:]} $", f"a=pcfg:1 a=7 {LINE}", f"a=rtcp:x a=ice-pwd:{KEY}",
    f"a=ice-pwd:\n{KEY}"])
def test_a_key_in_broken_sdp_is_not_quoted(lab, text):
    with pytest.raises(Refused) as refusal:
        lab.ibcf.add(media=SAVP, local=sdp(4, SAVP, [text]))
    assert refusal.value.code == 449
    assert KEY[-20:] not in refusal.value.reply.text + lab.gateway.cp.log


def test_a_new_port_needs_a_new_key(lab):
    a, b = edge_call(lab)
    talk(a, b, [1])
    moved = (a.leg.local.host, 19000)
    with refused(449, naming="new key"):
        a.leg.modify(local=sdp(moved, SAVP, [a.gateways.line]))
    a.gateways = Key()
    a.leg.modify(local=sdp(moved, SAVP, [a.gateways.line]))
    a.leg.termination.locals[1] = Endpoint(*moved)
    talk(a, b, [2])


def test_a_port_that_changed_without_srtp_takes_a_new_key_and_not_the_old(lab):
    a, b = edge_call(lab)
    talk(a, b, [1])
    a.leg.termination.run(
        f"Modify = {a.leg.termination.name} {{ Signals {{ ipnapt/latch {{ napt = LATCH }} }} }}")
    moved = a.leg.termination.locals[1] = Endpoint(a.leg.local.host, 19002)
    a.leg.modify(local=sdp(moved), remote=sdp(a.leg.address))
    a.leg.assert_reaches(b.leg)
    with refused(449, naming="new key"):
        a.rekey()
    a.rekey(Key(), Key())
    talk(a, b, [2])


def test_a_stream_is_disabled_with_its_key_still_in_local(lab):
    a, b = edge_call(lab)
    talk(a, b, [1])
    a.leg.modify(local=sdp((a.leg.local.host, 0), SAVP, [a.gateways.line]))
    with refused(449, naming="new key"):
        a.leg.modify(local=sdp(4, SAVP, [a.gateways.line]))


def test_keys_are_shown_nowhere(lab):
    a, b = edge_call(lab)
    talk(a, b, [1])
    context = a.leg.termination.context
    shown = "".join(lab.gateway.ctl(*command).stdout for command in (
        ["context", context], ["context", context, "--json"], ["contexts", "--json"], ["metrics"]))
    assert f"sends {BASELINE}" in shown
    for key in (a.own, a.gateways):
        assert key.text[:16] not in shown + lab.gateway.cp.log + lab.gateway.dp.log


def test_ix_passes_srtp_untouched(make_lab):
    lab = make_lab().start()
    lab.call(media=SAVP, lines=[Key().line]).assert_two_way()
    with refused(449):
        lab.ibcf.add(media=SAVP, lines=[f"a=crypto:1 {BASELINE} inline:$"])


def ffmpeg(host, *arguments):
    return subprocess.Popen(host.command("ffmpeg", "-nostdin", "-v", "error", *arguments),
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE)


@pytest.mark.parametrize("suite", [BASELINE, "AES_CM_128_HMAC_SHA1_32"])
def test_ffmpeg_sends_and_receives(lab, suite, tmp_path):
    """One ffmpeg sends a tone as SRTP, and another hears it under a second key."""
    first, second = Key(suite), Key(suite)
    a = lab.ibcf.add(realm="access", media=SAVP, local=sdp(4, SAVP, [Key(suite).line]),
                     remote=sdp(("198.18.0.2", 5000), SAVP, [first.line]))
    lab.ibcf.add(a.context, "core", media=SAVP, local=sdp(4, SAVP, [second.line]),
                 remote=sdp(("198.19.0.2", 5002), SAVP, [Key(suite).line]))
    (tmp_path / "in.sdp").write_text(sdp(("198.19.0.2", 5002), SAVP, [second.line, ""]))
    listener = ffmpeg(lab.east, "-protocol_whitelist", "file,udp,rtp", "-analyzeduration", "1",
                      "-i", tmp_path / "in.sdp", "-t", "0.5", "-f", "s16le", "-")
    try:
        wait_for(lambda: ":5002" in lab.east.run("ss", "-uln").stdout, "ffmpeg to listen")
        talker = ffmpeg(lab.west, "-f", "lavfi", "-i", "sine=1000:r=8000:d=2", "-c:a", "pcm_alaw",
                        "-f", "rtp", "-seq", "65533", "-srtp_out_suite", suite,
                        "-srtp_out_params", first.text, f"srtp://{a.local}?pkt_size=200")
        assert talker.communicate(timeout=PATIENCE)[1] == b""
        sound, complaints = listener.communicate(timeout=PATIENCE)
    finally:
        listener.kill()
    assert complaints == b""
    samples = struct.unpack("<4000h", sound)
    tone = [4096 * math.sin(math.pi * i / 4) for i in range(4000)]
    assert max(abs(heard - sent) for heard, sent in zip(samples, tone)) < 200
