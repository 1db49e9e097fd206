"""Tones, announcements and DTMF under Mn, judged by ffmpeg and sox."""

import struct

import pytest

from harness import Lab, refused, sound, wait_for
from harness.h248 import sdp
from harness.sound import RAW, part, sine, speech
from harness.speech import (AMR, AMR_WB, EVENTS, G722, PCMA, PCMU, WIDE_EVENTS, Format,
                            assert_one_stream, assert_unbroken, phone, phones, processing,
                            rtcp_packet, rtcp_parts, steps)

CONFIG = {
    "controller ibcf": {"profile": "threegimscsiw"},
    "media": {"announcements": "."},
    "tones": {"ringing": "440+520/200@-16, 0/100", "held": "!1000/100, !0/100, 600"},
}
EVERY_END = "NotifyCompletion = { TimeOut, IntByEvent, IntBySigDescr, OtherReason }"
ANY_NAME = {"name": "$"}


@pytest.fixture(scope="module")
def shared_lab():
    with Lab(CONFIG, ibcf={"version": 2}) as lab:
        yield lab.start()


def alone(lab, *formats, events="g/sc", **options):
    return phone(lab, lab.west, *formats, events=events, **ANY_NAME, **options)


def call(lab, a, b, events="g/sc", **options):
    return phones(lab, a, b, a_options={"events": events}, **ANY_NAME, **options)


def play(party, signals):
    party.leg.signal(signals)


def audit(party, items):
    termination = party.leg.termination
    return termination.run(f"AuditValue = {termination.name} {{ Audit {{ {items} }} }}")


def observed(lab, count=1):
    """The next events, however they are spread over Notify commands."""
    events = []
    while len(events) < count:
        events += [event for each in lab.ibcf.expect("Notify").find_all("ObservedEvents")
                   for event in each.children]
    assert len(events) == count
    return events


def completion(lab):
    [event] = observed(lab)
    assert event.name == "g/sc"
    return event["SigID"], event["Meth"]


def record(lab, name, samples, *options):
    sound.sox(*RAW, "-", *options, lab.folder / name, feed=samples)


def assert_cadence(heard, wanted, slack=15):
    assert sound.bursts(heard) == [pytest.approx(burst, abs=slack) for burst in wanted]


@pytest.mark.parametrize("codec", [PCMA, PCMU, G722, AMR, AMR_WB], ids=str)
def test_a_tone_has_its_frequency_level_and_cadence(lab, codec):
    a = alone(lab, codec)
    play(a, "cg/ct")
    heard = a.hear(700)
    assert_cadence(heard, [(0, 200), (400, 600)], slack=15 if "AMR" not in codec.name else 40)
    assert sound.frequencies(heard) == [pytest.approx(425, abs=4)]
    assert sound.level(part(heard, 460, 580)) == \
        pytest.approx(-10, abs=0.3 if "AMR" not in codec.name else 2)


def test_the_tone_plan_is_configurable(lab):
    a = alone(lab, PCMA)
    play(a, "bcg/brt")
    heard = a.hear(600)
    assert_cadence(heard, [(0, 200), (300, 500)])
    assert sound.frequencies(heard, 2) == pytest.approx([440, 520], abs=4)
    assert sound.level(part(heard, 0, 200)) == pytest.approx(-16, abs=0.3)

    a = alone(lab, PCMA)
    play(a, "srvtn/ht")
    heard = a.hear(1400)
    assert_cadence(heard, [(0, 100), (200, 1400)])
    assert sound.frequencies(part(heard, 200)) == [pytest.approx(600, abs=4)]


def test_every_tone_of_every_package_sounds(lab):
    names = {"cg": "dt rt bt ct sit wt prt cw cr", "xcg": "cmft roh nack vac spec",
             "bcg": "bdt brt bbt bct bsit bwt bpt bcw bcr bpy", "srvtn": "rdt conf ht mwt"}
    parties = {f"{package}/{name}": alone(lab, PCMA)
               for package in names for name in names[package].split()}
    for signal, party in parties.items():
        play(party, f"{signal} {{ Duration = 10 }}")
    heard = {signal: party.hear(100) for signal, party in parties.items()}
    assert min(map(sound.level, heard.values())) > -17
    assert [heard[f"cg/{name}"] for name in names["cg"].split()] == \
        [heard[f"bcg/{name}"] for name in names["bcg"].split()[:9]]
    assert sound.frequencies(heard["cg/sit"]) == [pytest.approx(950, abs=8)]


def test_a_signal_times_out_and_says_so(lab):
    a = alone(lab, PCMA)
    play(a, f"cg/dt {{ Duration = 30, {EVERY_END} }}")
    assert completion(lab) == ("cg/dt", "TO")
    assert_cadence(a.hear(300), [(0, 300)])
    assert "cg/dt" not in audit(a, "Signals")
    assert a.drain() == []


def test_a_brief_tone_is_one_cycle_and_on_off_ignores_duration(lab):
    a, b = alone(lab, PCMA), alone(lab, PCMA)
    play(b, "cg/dt { SignalType = OnOff, Duration = 2 }")
    play(a, f"bcg/brt {{ SignalType = Brief, {EVERY_END} }}")
    assert completion(lab) == ("bcg/brt", "TO")
    assert_cadence(a.hear(300), [(0, 200)])
    assert_cadence(b.hear(400), [(0, 400)])
    assert a.drain() == []
    assert "cg/dt" in audit(b, "Signals")
    assert processing(lab, b)["signal"] == "cg/dt"


def test_a_new_descriptor_replaces_the_signal_unless_it_is_kept_active(lab):
    a = alone(lab, PCMA)
    play(a, f"srvtn/ht {{ {EVERY_END} }}")
    packets = a.receive(12)
    play(a, "srvtn/ht { KeepActive }, cg/bt { KeepActive }")
    packets += a.drain() + a.receive(15)
    assert len(sound.bursts(PCMA.decode(packets))) == 2, "it has not begun again"

    play(a, "cg/wt")
    assert completion(lab) == ("srvtn/ht", "SD")
    packets += a.drain() + a.receive(10)
    assert_one_stream(packets)
    assert sound.frequencies(PCMA.decode(packets), 3)[-1] == pytest.approx(1400, abs=6)

    play(a, f"cg/dt {{ {EVERY_END} }}")
    wait_for(lambda: sound.frequencies(PCMA.decode(a.receive(5))) == [pytest.approx(425, abs=8)])
    play(a, "")
    assert completion(lab) == ("cg/dt", "SD"), "cg/wt did not ask to be notified"


@pytest.mark.parametrize("transactions", [
    ["Context = $ {{ Move = {name} {{ Signals }} }}"],
    ["Context = $ {{ Move = {name}, Modify = {name} {{ Signals }} }}"],
    ["Context = {old} {{ Modify = {name} {{ Signals }} }}, Context = $ {{ Move = {name} }}"],
    ["Context = $ {{ Move = {name} }}", "Context = {new} {{ Modify = {name} {{ Signals }} }}"],
], ids=["in the Move", "after it", "before it", "in the next transaction"])
def test_a_signal_that_is_stopped_around_a_move_says_so_once(lab, transactions):
    a, _ = call(lab, PCMA, PCMA)
    termination = a.leg.termination
    play(a, f"cg/dt {{ {EVERY_END} }}")
    a.receive(2)
    old = termination.context
    for actions in transactions:
        reply = lab.ibcf.run(
            actions.format(name=termination.name, old=old, new=termination.context))
        termination.context = int(reply.values("Context")[-1])
    assert completion(lab) == ("cg/dt", "SD")
    play(a, f"cg/bt {{ Duration = 10, {EVERY_END} }}")
    assert completion(lab) == ("cg/bt", "TO")


def test_a_signal_goes_on_through_a_move(lab):
    a, _ = call(lab, PCMA, AMR)
    play(a, f"cg/dt {{ Duration = 100, {EVERY_END} }}")
    packets = a.receive(2)
    lab.ibcf.run(f"Context = $ {{ Move = {a.leg.termination.name} }}")
    assert completion(lab) == ("cg/dt", "TO")
    assert_one_stream(packets + a.receive(45))


@pytest.mark.parametrize("cause", ["port 0", "SRTP beside it"])
def test_a_signal_that_cannot_go_on_ends(lab, cause):
    a = alone(lab, PCMA)
    play(a, f"cg/dt {{ {EVERY_END} }}")
    a.receive(2)
    if cause == "port 0":
        a.leg.modify(local=sdp((a.leg.local.host, 0)))
    else:
        phone(lab, lab.east, PCMA, transport="RTP/SAVP", context=a.leg.termination.context,
              **ANY_NAME)
    assert completion(lab) == ("cg/dt", "NC")
    assert "cg/dt" not in audit(a, "Signals")


def test_a_list_plays_in_order_and_goes_on_under_the_same_id(lab):
    a = alone(lab, PCMA)
    play(a, f"SignalList = 5 {{ cg/wt {{ Duration = 20, {EVERY_END} }}, dg/d7, "
            f"cg/dt {{ SignalType = OnOff, {EVERY_END} }} }}")
    play(a, "SignalList = 5 { cg/bt }")
    heard = a.hear(600)
    assert sound.frequencies(part(heard, 0, 200)) == [pytest.approx(1400, abs=6)]
    assert sound.keys_in(part(heard, 200, 380)) == "7"
    assert sound.frequencies(part(heard, 380)) == [pytest.approx(425, abs=6)]
    assert "cg/dt" in audit(a, "Signals")
    play(a, "")
    assert [(event["SigID"], event["Meth"], event["SLID"]) for event in observed(lab, 2)] == \
        [("cg/wt", "TO", "5"), ("cg/dt", "SD", "5")]


@pytest.mark.parametrize("direction, near, far", [("ext", 1, 0), ("int", 0, 1), ("both", 1, 1)])
def test_a_tone_goes_the_way_that_it_is_told(lab, direction, near, far):
    a, b = call(lab, PCMA, G722)
    play(a, f"bcg/bdt {{ btd = {direction}, Duration = 20, {EVERY_END} }}")
    completion(lab)
    for party, hears in ((a, near), (b, far)):
        if hears:
            assert sound.frequencies(party.hear(200)) == [pytest.approx(425, abs=6)]
        assert party.drain() == []


def test_an_outward_signal_ignores_the_mode(lab):
    a = alone(lab, PCMA, mode="Inactive")
    play(a, "cg/dt")
    assert_cadence(a.hear(100), [(0, 100)])


def test_a_tone_in_a_relayed_call_keeps_the_stream_continuous(lab):
    a, b = call(lab, PCMA, PCMA)
    spoken = b.packets(sine(1200, 1000))
    b.send(spoken[:10], interval=0.02)
    play(a, "cg/dt { Duration = 30 }")
    b.send(spoken[10:], interval=0.02)
    packets = a.receive_until(lambda packet: packet.timestamp == spoken[-1].timestamp)
    assert_one_stream(packets)
    assert packets[:10] == spoken[:10] and packets[-1].payload == spoken[-1].payload
    assert all(step % 160 == 0 and step < 8000 for step in steps(packets))
    assert sound.frequencies(PCMA.decode(packets), 2) == pytest.approx([425, 1000], abs=4)


@pytest.mark.parametrize("signals, code, naming", [
    ("cg/dt, cg/bt", 513, "one signal"),
    ("SignalList = 1 { cg/dt { SignalType = OnOff }, cg/bt }", 449, "only the last"),
    ("SignalList = 1 { " + ", ".join(["dg/d1"] * 33) + " }", 510, "32"),
    ("dg/d1 { SignalType = TimeOut }", 457, "Duration"),
    ("cg/dt { loud = 1 }", 446, "loud"),
    ("bcg/bdt { btd = sideways }", 449, "sideways"),
    ("cg/dt { Stream = 2 }", 513, "no audio stream"),
    ("an/apv { an = 1 }", 513, "an/apv"),
    ("an/apf { noc = 1 }", 457, "an"),
    ("an/apf { an = absent }", 514, "absent.wav"),
    ('an/apf { an = "../run/calls.state" }', 514, "there is no"),
    ('an/apf { an = "trgw.ini" }', 514, "trgw.ini"),
])
def test_a_signal_that_cannot_be_played_is_refused(lab, signals, code, naming):
    a = alone(lab, PCMA)
    with refused(code, naming=naming):
        play(a, signals)
    assert processing(lab, a) is None


def test_what_cannot_be_encoded_or_transcoded_is_refused(lab):
    g729 = Format("G729", 18)
    with refused(513, naming="encode"):
        play(alone(lab, g729), "cg/dt")
    with refused(449, naming="cannot be transcoded"):
        call(lab, PCMA, g729)
    a, b = call(lab, g729, g729)
    a.leg.assert_reaches(b.leg)


def test_an_announcement_is_played_as_often_as_asked(lab):
    spoken = part(speech(), 200, 900)
    record(lab, "17.wav", spoken)
    a = alone(lab, AMR_WB)
    play(a, f"an/apf {{ an = 17, noc = 2, {EVERY_END} }}")
    assert completion(lab) == ("an/apf", "TO")
    assert sound.likeness(a.hear(1400), spoken * 2) > 0.9
    assert a.drain() == []


def test_variants_and_changed_files_are_found(lab):
    (lab.folder / "French").mkdir()
    for name, variant, hertz in (("Hello.WAV", "", 500), ("French/hello.wav", ", av = french", 700),
                                 ("Hello.WAV", "", 900)):
        record(lab, name, sine(100, hertz), "-t", "wav")
        a = alone(lab, PCMA)
        play(a, f"an/apf {{ an = hello, noc = 0{variant} }}")
        assert sound.frequencies(a.hear(300)) == [pytest.approx(hertz, abs=4)]


def test_wav_files_as_people_save_them(lab):
    forms = {
        "studio": "-r 48000 -b 24 -c 2", "disc": "-r 44100 -c 2", "float": "-r 96000 -e float",
        "old": "-r 11025 -b 8 -e unsigned", "alaw": "-r 8000 -e a-law", "ulaw": "-r 8000 -e u-law",
        "adpcm": "-r 22050 -e ima-adpcm", "microsoft": "-r 22050 -e ms-adpcm", "rifx": "-B",
        "surround": "-r 48000 -b 32 -c 6",
    }
    for name, options in forms.items():
        record(lab, f"{name}.wav", sine(300, 1000), *options.split())
    # Through a pipe the header has no length; with tags, other chunks come before the sound.
    (lab.folder / "piped.wav").write_bytes(sound.ffmpeg(
        "-i", lab.folder / "disc.wav", "-metadata", "title=odd", "-f", "wav", "-"))
    sound.ffmpeg("-i", lab.folder / "disc.wav", "-rf64", "always", lab.folder / "rf64.wav")
    whole = (lab.folder / "disc.wav").read_bytes()
    (lab.folder / "cut.wav").write_bytes(whole[:-1001])

    parties = {name: alone(lab, PCMA) for name in [*forms, "piped", "rf64", "cut"]}
    for name, party in parties.items():
        play(party, f"an/apf {{ an = {name} }}")
    for name, party in parties.items():
        heard = party.hear(280)
        assert sound.frequencies(heard) == [pytest.approx(1000, abs=4)], name
        assert sound.level(heard) == pytest.approx(-13, abs=0.5), name

    (lab.folder / "empty.wav").write_bytes(whole[:44])
    with refused(514, naming="no sound"):
        play(parties["cut"], "an/apf { an = empty }")


@pytest.mark.parametrize("codec, events", [(PCMA, EVENTS), (AMR_WB, WIDE_EVENTS)], ids=str)
def test_digits_are_sent_as_events(lab, codec, events):
    a = alone(lab, codec, events)
    play(a, f"SignalList = 1 {{ dg/d1, dg/do {{ Duration = 20, {EVERY_END} }} }}")
    completion(lab)
    packets = a.receive(23)
    assert_one_stream(packets)
    digits = [packet for packet in packets if packet.payload_type == events.payload_type]
    per_ms = codec.clock // 1000
    assert [packet.event for packet in digits if packet.event[1]] == \
        [("1", True, 100 * per_ms)] * 3 + [("#", True, 200 * per_ms)] * 3
    assert [packet.marker for packet in digits] == [True] + [False] * 6 + [True] + [False] * 11
    assert max(steps(digits)) >= 180 * per_ms and steps(digits).count(0) == 17


def test_digits_are_sent_as_tones(lab):
    a = alone(lab, PCMU)
    play(a, "dg/pt { tl = [d0, ds, da], ind = 100 }")
    heard = a.hear(580)
    assert sound.keys_in(heard) == "0*A"
    assert_cadence(heard, [(0, 100), (200, 300), (400, 500)])


def test_a_digit_lasts_until_it_is_stopped(lab):
    a = alone(lab, PCMA, EVENTS)
    play(a, "dg/d5 { SignalType = OnOff }")
    assert not any(packet.event[1] for packet in a.receive(10))
    play(a, "")
    assert a.receive_until(lambda packet: packet.event[1])[-1].event[2] > 1600


def test_events_are_reported_once_and_passed_on(lab):
    a, b = call(lab, [AMR_WB, WIDE_EVENTS], [AMR_WB, WIDE_EVENTS],
                events="dd/std { tl = [d9] }, dd/etd { tl = [*] }, dd/ltd { dur = 300 }")
    sent = a.send(a.digit("9", 2240, WIDE_EVENTS) + a.digit("*", 6400, WIDE_EVENTS))
    assert b.receive(len(sent)) == sent
    assert [(event.name, event["tid"], event.values("dur")) for event in observed(lab, 4)] == [
        ("dd/std", "d9", []), ("dd/etd", "d9", ["140"]),
        ("dd/ltd", "ds", []), ("dd/etd", "ds", ["400"])]
    assert "dd/etd" in audit(a, "Events")

    a.leg.modify(events="")
    wait_for(lambda: processing(lab, a) is None and processing(lab, b) is None, "plain relay")


@pytest.mark.parametrize("codec", [PCMA, G722], ids=str)
def test_tones_are_reported_and_speech_is_not(lab, codec):
    a = alone(lab, codec, events="dd/*")
    a.say(speech() + b"".join(sine(60, *sound.KEYPAD[key]) + sound.silence(60)
                              for key in "1155*#0D"))
    assert [event.name for event in observed(lab, 8)] == \
        [f"dd/d{key}" for key in "1155so0d"]


def test_a_digit_stops_the_signal_unless_kept_active(lab):
    a = alone(lab, PCMA, EVENTS, events="g/sc, dd/d1 { KeepActive }, dd/d2")
    play(a, f"cg/dt {{ {EVERY_END} }}")
    a.receive(1)
    a.send(a.digit("1", 800) + a.digit("3", 800) + a.digit("2", 800))
    events = observed(lab, 3)
    assert [event.name for event in events] == ["dd/d1", "dd/d2", "g/sc"]
    assert events[2]["Meth"] == "EV"


def test_dtmf_is_converted_within_one_codec(lab):
    a, b = call(lab, [PCMA, EVENTS], PCMA)
    a.send(a.digit("6", 800) + a.packets(sound.silence(100)))
    assert sound.keys_in(b.hear(200)) == "6"
    b.say(sine(100, *sound.KEYPAD["8"]) + sound.silence(100))
    assert a.receive_until(lambda packet: packet.payload_type == 101)[-1].event[0] == "8"


def test_an_audit_returns_how_digits_were_requested(lab):
    a = alone(lab, PCMA, events="dd/d1 { Stream = 1, KeepActive }, dd/d2 { Stream = 1 }, "
                                "dd/std { Stream = 1, KeepActive }")
    events = audit(a, "Events").find("Events").children
    assert [(event.name, event["Stream"], "KeepActive" in event) for event in events] == \
        [("dd/d1", "1", True), ("dd/d2", "1", False), ("dd/std", "1", True)]


def test_a_signal_goes_on_through_a_restart_of_the_control_process(make_lab):
    lab = make_lab(CONFIG, ibcf={"version": 2}).start()
    a = alone(lab, PCMA)
    play(a, f"cg/dt {{ {EVERY_END} }}")
    packets = a.receive(5)
    lab.gateway.cp.kill()
    lab.start()
    assert_one_stream(packets + a.drain() + a.receive(5))
    play(a, "")
    assert completion(lab) == ("cg/dt", "SD")


def test_the_gateway_chooses_a_format(lab):
    chosen = lab.ibcf.add(local=sdp(4, "audio RTP/AVP $"), **ANY_NAME).sdps[1]
    assert "RTP/AVP 96" in chosen and "a=rtpmap:96 AMR/8000" in chosen
    a = alone(lab, Format("G729", 18), PCMU, EVENTS, local=sdp(4, "audio RTP/AVP $"))
    assert "RTP/AVP 0 101" in a.leg.termination.sdps[1]
    a.codec = PCMU
    play(a, "cg/dt")
    assert_unbroken(a.receive(3), PCMU)


def test_loss_beyond_the_threshold_is_reported_once(lab):
    a, _ = call(lab, [PCMA, EVENTS], [PCMA, EVENTS], events="nt/qualert { th = 10 }, dd/d1")
    for lost in (10, 30, 50, 0, 20):
        packets = [a.packet(b"\xd5" * 160) for _ in range(100)]
        a.send(packets[:1] + packets[1 + lost:])
    a.send(a.digit("1", 800))
    assert [event.values("th") for event in observed(lab, 3)] == [["30"], ["20"], []]


def test_loss_jitter_and_delay_are_audited(lab):
    a, b = call(lab, PCMA, PCMU, control="nt/jit=40")
    assert audit(a, "Media")["nt/jit"] == "40"
    packets = a.packets(sine(400, 1000))
    a.send(packets[:5] + packets[10:])
    b.receive(20)
    statistics = audit(a, "Statistics")
    assert int(statistics["rtp/pl"]) == 25 << 32
    assert int(statistics["rtp/jit"]) > 20, "they came twenty times too fast"
    assert int(statistics["rtp/pr"]) == 15

    b.say(sine(100, 1000))
    while 200 not in (parts := rtcp_parts(a.leg.rtcp.receive().payload)):
        pass
    ssrc, sent_at = struct.unpack_from("!I2xI", parts[200][1])
    # As if the report had been a second on its way.
    block = struct.pack("!7I", a.ssrc, ssrc, 0, 0, 0, (sent_at - 65536) % 2**32, 0)
    a.leg.rtcp.send(rtcp_packet(201, 1, block), a.leg.local.next)
    assert 4000 <= int(wait_for(lambda: audit(a, "Statistics").find("rtp/delay")).value) < 8000
