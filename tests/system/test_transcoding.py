"""Transcoding and mending under Ix, judged by ffmpeg and sox."""

import itertools
import struct

import pytest

from harness import refused, sound, wait_for
from harness.sound import part, sine, speech
from harness.speech import (AMR, AMR_WB, EVENTS, G722, NO_DATA, PCMA, PCMU, WIDE_EVENTS, Format,
                            Packet, assert_one_stream, assert_unbroken, phone, phones, processing,
                            rtcp_packet, rtcp_parts, steps)

ALIGNED = AMR.but(fmtp="octet-align=1")
OPUS, G729 = Format("opus", 111, 48000), Format("G729", 18)


def assert_tone(heard, hertz, dbm0=-13):
    steady = part(heard, 100)
    assert sound.frequencies(steady) == [pytest.approx(hertz, abs=4)]
    assert sound.level(steady) == pytest.approx(dbm0, abs=2)


@pytest.mark.parametrize("codecs", itertools.combinations([PCMA, PCMU, G722, AMR, AMR_WB], 2),
                         ids=lambda codecs: f"{codecs[0]}-{codecs[1]}")
def test_speech_crosses_each_pair_of_codecs(lab, codecs):
    for talker, listener in itertools.permutations(phones(lab, *codecs)):
        talker.say(speech())
        heard = listener.hear(sound.ms(speech()))
        assert sound.likeness(heard, speech()) > 0.9
        assert sound.level(heard, "sinc", "300-3000") == \
            pytest.approx(sound.level(speech(), "sinc", "300-3000"), abs=2)


def test_the_judge_tells_other_speech_from_the_original():
    assert sound.likeness(part(speech(), 600) + part(speech(), 0, 600), speech()) < 0.5


def test_wideband_stays_wide_and_does_not_fold_into_narrowband(lab):
    a, b = phones(lab, G722, AMR_WB)
    a.say(sine(600, 5000))
    assert_tone(b.hear(600), 5000)
    a, b = phones(lab, G722, PCMA)
    a.say(sine(600, 5000))
    assert sound.level(part(b.hear(600), 100)) < -45


@pytest.mark.parametrize("source, sent_ms, target, wanted_ms", [
    (PCMA, 30, AMR, 20), (PCMA, 10, AMR_WB, 60), (ALIGNED, 60, PCMU, 10), (G722, 20, PCMA, 30),
], ids=str)
def test_packets_have_the_ptime_of_their_remote(lab, source, sent_ms, target, wanted_ms):
    a, b = phones(lab, source, target, b_options={"lines": [f"a=ptime:{wanted_ms}"]})
    a.say(sine(600, 1000), ptime=sent_ms)
    packets = b.receive(600 // wanted_ms)
    assert_unbroken(packets, target)
    assert set(steps(packets)) == {wanted_ms * target.clock // 1000}
    assert_tone(target.decode(packets), 1000)


def test_a_lost_packet_is_concealed(lab):
    a, b = phones(lab, PCMA, PCMU)
    packets = a.packets(sine(600, 400))
    a.send(packets[:15] + packets[16:])
    assert sound.level(part(b.hear(600), 302, 318)) > -18
    assert processing(lab, a)["concealed_ms"] == 20
    assert "1 packets lost, 20 ms concealed" in \
        lab.gateway.ctl("context", a.leg.termination.context).stdout


def test_a_pause_with_contiguous_numbers_keeps_its_gap(lab):
    a, b = phones(lab, PCMA, AMR_WB)
    a.say(sine(200, 1000))
    before = b.receive(10)
    a.timestamp += 400 * 8
    a.say(sine(200, 1000))
    after = b.receive(10)
    assert_one_stream(before + after)
    assert steps(before + after) == [320] * 9 + [320 + 400 * 16] + [320] * 9
    assert after[0].marker


def test_packing_follows_each_sdp_through_hold_and_resume(lab):
    a, b = phones(lab, PCMA, ALIGNED)
    a.say(sine(400, 1000))
    assert_tone(b.hear(400), 1000)
    b.leg.modify(mode="Inactive")
    with lab.gateway.dropping("gate_closed", 5):
        a.say(sine(100, 1000))
    b.change(AMR)
    b.leg.modify(mode="SendReceive")
    for talker, listener in ((a, b), (b, a)):
        talker.say(sine(400, 1000))
        assert_tone(listener.hear(400), 1000)


def test_type_and_packing_are_mended_without_decoding(lab):
    other = ALIGNED.but(payload_type=110)
    a, b = phones(lab, [AMR, EVENTS], [other, EVENTS.but(payload_type=96)])
    for talker, listener in ((a, b), (b, a)):
        sent = talker.say(speech(), ptime=60, request=3)
        for before, after in zip(sent, listener.receive(len(sent))):
            assert listener.codec.unpack(after.payload) == talker.codec.unpack(before.payload)
            assert after[:4] == (listener.codec.payload_type, *before[1:4])
    sent = a.send(a.digit("5", 800))
    assert b.receive(6) == [packet._replace(payload_type=96) for packet in sent]
    assert processing(lab, b)["sent_as"] == "mended"


@pytest.mark.parametrize("codec", [OPUS, G729], ids=str)
def test_the_number_of_an_unknown_codec_is_mended(lab, codec):
    a, b = phones(lab, codec, codec.but(payload_type=120))
    [sent] = a.send([a.packet(b"anything")])
    assert b.receive(1) == [sent._replace(payload_type=120)]


@pytest.mark.parametrize("a_formats, b_formats, transport", [
    ([AMR_WB, PCMA], [PCMA], "RTP/AVP"),
    ([PCMA], [G729], "RTP/AVP"),
    ([OPUS, EVENTS], [AMR, EVENTS], "RTP/AVP"),
    ([PCMA], [AMR.but(fmtp="crc=1")], "RTP/AVP"),
    ([PCMA], [PCMU], "RTP/SAVP"),
    ([AMR], [ALIGNED], "RTP/SAVPF"),
], ids=["shared", "unknown", "only events", "crc", "SAVP", "SAVPF"])
def test_everything_else_is_relayed(lab, a_formats, b_formats, transport):
    a, b = phones(lab, a_formats, b_formats, transport=transport)
    a.leg.assert_reaches(b.leg)
    b.leg.assert_reaches(a.leg)
    assert processing(lab, a) is None


def test_the_mode_keeps_to_mode_set_and_follows_cmr(lab):
    a, b = phones(lab, PCMA, AMR.but(fmtp="mode-set=0,2,4,6"))
    a.say(sine(200, 1000))
    assert AMR.modes(b.receive(10)) == [6] * 10
    for request, modes in ((1, [4, 4, 2, 2, 0, 0, 0, 0]), (15, [2, 2, 4, 4, 6, 6, 6, 6])):
        b.say(sine(20, 1000), request=request)
        a.receive(1)
        a.say(sine(160, 1000))
        assert AMR.modes(b.receive(8)) == modes


def test_mode_sets_with_nothing_in_common_are_transcoded(lab):
    a, b = phones(lab, AMR.but(fmtp="mode-set=7"), AMR.but(fmtp="mode-set=0,2"))
    a.say(sine(100, 1000))
    assert AMR.modes(b.receive(5)) == [2] * 5


@pytest.mark.parametrize("line, mode", [
    ("98 send IpVer=4; MaxSupBw=41; MaxDesBw=30", 2),  # 12.65 kbit/s takes 29.2 over IPv4
    ("* sendrecv MaxSupBw=26", 1),
    ("98 send IpVer=6; MaxSupBw=33", 8),
    ("98 recv MaxSupBw=26", 8),
])
def test_bw_info_limits_the_mode(lab, line, mode):
    a, b = phones(lab, PCMA, AMR_WB, b_options={"lines": [f"a=bw-info:{line}"]})
    a.say(sine(100, 1000))
    assert AMR_WB.modes(b.receive(5)) == [mode] * 5


def test_an_event_is_rescaled_between_clock_rates(lab):
    a, b = phones(lab, [AMR_WB, WIDE_EVENTS], [PCMA, EVENTS.but(payload_type=96)])
    tone = sine(100, 1000)
    a.send(a.packets(tone) + a.digit("2", 2240, WIDE_EVENTS) + a.packets(tone))
    packets = b.receive(16)
    events = packets[5:11]
    assert_one_stream(packets)
    assert [packet.payload_type for packet in packets] == [8] * 5 + [96] * 6 + [8] * 5
    assert [packet.event for packet in events] == \
        [("2", False, 280), ("2", False, 560), ("2", False, 840)] + [("2", True, 1120)] * 3
    assert [packet.marker for packet in events] == [True] + [False] * 5
    assert steps(packets) == [160] * 5 + [0] * 5 + [1120] + [160] * 4


def test_events_become_tones_for_a_peer_without_them(lab):
    a, b = phones(lab, [AMR_WB, WIDE_EVENTS], PCMA)
    for key in "1*9D":
        a.send(a.digit(key, 1600, WIDE_EVENTS) + a.packets(sound.silence(100)))
    heard = b.hear(800)
    assert sound.keys_in(heard) == "1*9D"
    assert [end - start for start, end in sound.bursts(heard)] == [pytest.approx(100, abs=3)] * 4


def test_tones_become_events_for_a_peer_with_them(lab):
    a, b = phones(lab, PCMA, [AMR_WB, WIDE_EVENTS])
    a.say(b"".join(sine(120, *sound.KEYPAD[key]) + sound.silence(100) for key in "44#") + speech())
    packets = b.receive_until(lambda packet: packet.timestamp == (a.timestamp * 2 + 480) % 2**32)
    assert_one_stream(packets)
    ends = [packet for packet in packets if packet.payload_type == 102 and packet.event[1]]
    assert "".join(packet.event[0] for packet in ends) == "444444###"
    assert len({packet.timestamp for packet in ends}) == 3
    assert [packet.event[2] / 16 for packet in ends] == [pytest.approx(120, abs=20)] * 9


def test_a_call_moves_between_relay_and_transcoding_without_a_break(lab):
    a, b = phones(lab, PCMA, PCMA)
    packets = []
    for codec in (PCMA, AMR, PCMU, PCMA):
        b.change(codec)
        sent = a.say(sine(200, 1000))
        packets += b.receive(10)
        assert packets[-1].payload_type == codec.payload_type
    assert_one_stream(packets)
    assert set(steps(packets)) == {160}
    assert packets[-10:] == sent
    wait_for(lambda: processing(lab, a) is None and processing(lab, b) is None, "plain relay")
    sent = a.say(sine(20, 1000))
    assert b.receive(1) == sent


def test_numbers_that_have_parted_stay_continuous(lab):
    a, b = phones(lab, PCMA, PCMU, b_options={"lines": ["a=ptime:40"]})
    a.say(sine(400, 1000))
    packets = b.receive(10)
    b.change(PCMA)
    sent = a.say(sine(200, 1000))
    packets += b.receive(10)
    assert_one_stream(packets)
    assert steps(packets) == [320] * 10 + [160] * 9
    assert [packet.payload for packet in packets[10:]] == [packet.payload for packet in sent]
    assert processing(lab, b)["sent_as"] == "renumbered"


def test_rtcp_is_ended_and_originated(lab):
    a, b = phones(lab, PCMA, AMR_WB, control="rtcph/rsb=ON")
    a.leg.rtcp.send(rtcp_packet(200, 0, struct.pack("!IQIII", a.ssrc, 0x1122334455667788, 0, 0, 0)),
                    a.leg.local.next)
    packets = a.packets(sine(400, 1000))
    a.send(packets[:5] + packets[7:])
    heard = b.receive(20)

    def report_at(party, wanted):
        while not wanted(parts := rtcp_parts(party.leg.rtcp.receive().payload)):
            assert 0x1122334455667788.to_bytes(8, "big") not in parts.get(200, (0, b""))[1]
        assert parts[202][1][4] == 1, "a CNAME"
        return parts

    sender = report_at(b, lambda parts: 200 in parts and parts[200][1][19] == 20)[200][1]
    assert struct.unpack("!I12xII", sender) == (heard[0].ssrc, 20, 20 * len(heard[0].payload))
    receiver = report_at(a, lambda parts: parts[201][0] == 1 and parts[201][1][15] == 13)[201][1]
    ssrc, lost, highest, _, last_report, _ = struct.unpack("!4x6I", receiver)
    assert (ssrc, lost & 0xFFFFFF, highest, last_report) == (a.ssrc, 2, 65549, 0x33445566)


def test_what_cannot_be_transcoded_is_counted(lab):
    a, b = phones(lab, AMR, PCMA)
    [good] = a.say(sine(20, 1000))
    b.receive(1)
    for reason, data in (("out_of_sequence", good),
                         ("bad_media", a.packet(good.payload[:-1], duration=160)),
                         ("bad_media", b"\x00 not RTP"),
                         ("unknown_payload", a.packet(good.payload, 55))):
        with lab.gateway.dropping(reason):
            a.leg.send(bytes(data))


def test_admission_counts_the_workers_time(make_lab):
    lab = make_lab({"gateway": {"media_capacity": 5}}).start()
    calls = []
    with refused(510, naming="media workers"):
        while len(calls) < 20:
            calls.append(phones(lab, PCMA, AMR_WB))
    assert calls
    lab.call().assert_two_way()
    calls[0][1].leg.termination.subtract()
    phones(lab, PCMA, AMR_WB)


def test_a_transcoded_stream_goes_on_through_restarts(make_lab):
    lab = make_lab().start()
    a, b = phones(lab, PCMA, AMR_WB, b_options={"lines": ["a=ptime:40"]})
    packets = []
    for daemon in (lab.gateway.cp, lab.gateway.dp, None):
        a.say(sine(200, 1000))
        packets += b.receive(5)
        if daemon:
            daemon.kill()
            lab.start()
            wait_for(lambda: lab.gateway.json("status")["dataplane"]["pid"] == lab.gateway.dp.pid)
            wait_for(lambda: lab.gateway.json("status")["dataplane"]["ready"])
    assert_unbroken(packets, AMR_WB)


def captured(corpus, layers, name, ssrc):
    found = [bytes(frame[layers.UDP].payload)[:frame[layers.UDP].len - 8]
             for frame in layers.rdpcap(str(corpus / "media" / name))]
    return [Packet.parse(data) for data in found if data[8:12] == ssrc.to_bytes(4, "big")]


def test_captured_amr_with_silence_frames_is_transcoded(lab, corpus, layers):
    """The capture holds every packet twice, and sox's decoder knows silence frames."""
    codec = AMR.but(payload_type=113)
    sent = captured(corpus, layers, "rtpdump-amr-nb.pcap", 0x00612603)
    frames = {(packet.timestamp - sent[0].timestamp) // 160: codec.unpack(packet.payload)[1][0]
              for packet in sent}
    original = sound.sox("-t", "amr-nb", "-", *sound.RAW, "-", feed=codec.stored(
        frames.get(number, (NO_DATA, "")) for number in range(max(frames) + 1)))
    assert 8 in codec.modes(sent)

    a, b = phones(lab, codec, PCMA)
    a.send(sent)
    packets = b.receive_until(lambda packet: packet.timestamp == sent[-1].timestamp)
    assert_one_stream(packets)
    by_time = {(packet.timestamp - sent[0].timestamp) // 160: packet for packet in packets}
    assert len(by_time) > 0.95 * max(frames), "comfort noise fills the pauses"
    quiet = Packet(8, 0, 0, 0, b"\xd5" * 160)
    heard = PCMA.decode([by_time.get(number, quiet) for number in range(max(frames) + 1)])
    assert sound.likeness(heard, original) > 0.98
    assert sound.level(heard) == pytest.approx(sound.level(original), abs=0.5)


def test_captured_digits_are_transcoded(lab, corpus, layers):
    sent = captured(corpus, layers, "ws-g711a-rfc4733.pcap", 0x5711BF84)
    digits = [packet.event for packet in sent if packet.payload_type == 96]
    a = phone(lab, lab.west, PCMA, EVENTS.but(payload_type=96))
    b = phone(lab, lab.east, AMR_WB, WIDE_EVENTS, context=a.leg.termination.context)
    a.send(sent)
    packets = []
    while sum(packet.payload_type == 102 for packet in packets) < len(digits):
        packets += b.receive(1)
    assert_one_stream(packets)
    assert [packet.event for packet in packets if packet.payload_type == 102] == \
        [(key, end, 2 * duration) for key, end, duration in digits]
