"""Mn, Mc and Mp, each under Erlang's megaco in text and in binary."""

import contextlib
import re

import pytest

from harness import Talker, ice, refused, rtp, sound, wait_for
from harness.h248 import sdp, stream
from harness.lab import erlang_lab
from harness.media import Leg
from harness.speech import AMR, EVENTS, PCMA, Phone, offer

MN, MC, MP = "threegimscsiw", "threegbicsn", "MRF"
REGISTERED_AS = {MN: "threegimscsiw/1", MC: "threegbicsn/7", MP: "mrf/5"}


def under(*profiles):
    return pytest.mark.parametrize("mgw", [(profile, codec) for profile in profiles
                                           for codec in ("pretty", "binary")],
                                   indirect=True, ids="-".join)


@pytest.fixture(scope="module")
def labs():
    """Starts a lab for each profile and codec when it is first asked for."""
    started = {}
    with contextlib.ExitStack() as stack:
        def lab_for(profile, codec):
            if (profile, codec) not in started:
                config = {"controller ibcf": {"profile": profile},
                          "media": {"announcements": "."}}
                lab = stack.enter_context(erlang_lab(codec, config, version=2))
                lab.profile, lab.binary = profile, codec == "binary"
                started[profile, codec] = lab.start()
            return started[profile, codec]

        yield lab_for


@pytest.fixture
def mgw(labs, request):
    lab = labs(*request.param)
    yield lab
    lab.reset()


def party(mgw, context="$", **options):
    """Mp has no realms, so every party is in the first."""
    return Leg(mgw.ibcf, mgw.west, None, name="$", context=context, **options)


def call(mgw, **options):
    a = party(mgw, **options)
    return a, party(mgw, a.termination.context, **options)


def phone(mgw, *formats, context="$", **options):
    return Phone(party(mgw, context, **offer(*formats), **options), formats[0])


def completion(mgw):
    notify = mgw.ibcf.expect("g/sc")
    return notify["SigID"].lower(), notify["Meth"].upper()


def name(leg):
    return leg.termination.name


def move(mgw, leg, context, before="", descriptors=""):
    reply = mgw.ibcf.run(f"Context = {context} {{ {before} Move = {name(leg)} {descriptors} }}")
    assert reply["Move"] == name(leg)
    leg.termination.context = int(reply["Context"])


def topology(first, second, direction):
    return f"Topology {{ {name(first)}, {name(second)}, {direction} }}"


def counts(reply):
    return {node.name.lower(): int(node.value) for node in reply.find("Statistics").children}


@under(MN, MC, MP)
def test_register(mgw):
    assert mgw.registration["Profile"].lower() == REGISTERED_AS[mgw.profile]
    assert (mgw.registration["Method"], mgw.registration["Version"]) == ("Restart", "2")


@under(MN, MC, MP)
def test_ordered_reregistration(mgw):
    mgw.ibcf.service_change("HandOff", "903 MGC Directed Change")
    assert mgw.ibcf.await_registration()["Method"] == "HandOff"


@under(MN, MC, MP)
def test_packages_are_those_of_the_profile(mgw):
    listed = {node.name.split("-")[0] for node in
              mgw.ibcf.audit_root("Packages").find("Packages").children}
    has, lacks = {MN: ({"chp", "ocp", "rtp", "mgcinfo", "ipdc"}, {"gm", "tman"}),
                  MC: ({"chp", "gm", "tman", "rtcph", "ipra", "adid"}, {"nt", "ocp", "mgcinfo"}),
                  MP: ({"nt", "rtp", "ocp", "mgcinfo", "ds"}, {"ipdc", "gm", "chp"})}[mgw.profile]
    assert has | {"g", "root", "hangterm", "it"} <= listed
    assert not listed & (lacks | {"tdmc", "ct", "threegup", "tonegen", "tonedet"})
    with refused(440):
        party(mgw, control="mgcinfo/db=00" if mgw.profile == MC else "gm/saf=ON")


@under(MN, MC, MP)
def test_whole_call(mgw):
    """Reserve, Reserve and Configure, Configure, Change Through Connection, and Release."""
    a = party(mgw, remote=None, mode="Inactive")
    b = party(mgw, a.termination.context)
    assert mgw.binary or re.fullmatch(r"ephemeral_\d+", name(a))
    a.modify(remote=a.address)
    with mgw.gateway.dropping("gate_closed"):
        b.send(rtp())
    a.modify("SendReceive")
    a.assert_reaches(b)
    b.assert_reaches(a)
    shown = mgw.gateway.json("context", a.termination.context)["terminations"][0]["name"]
    assert shown == "Ephemeral_" + re.search(r"\d+$", name(a))[0]
    for leg in (a, b):
        leg.termination.subtract()
    assert mgw.gateway.usage()["flows"] == 0


@under(MN, MC, MP)
def test_heartbeat(mgw):
    a = party(mgw, events="hangterm/thb { timerx = 1 }")
    notify = mgw.ibcf.expect("hangterm/thb")
    assert notify["Notify"] == name(a)
    assert bool(re.search(r"\d{8}T\d{8}", notify.text, re.IGNORECASE)) == (mgw.profile == MP)


@under(MN, MC, MP)
def test_oneway(mgw):
    a, b = call(mgw)
    a.termination.run(topology(a, b, "oneway"))
    a.assert_reaches(b)
    with mgw.gateway.dropping("no_peer"):
        b.send(rtp())
    a.termination.run(topology(b, a, "oneway"))
    b.assert_reaches(a)
    with mgw.gateway.dropping("no_peer"):
        a.send(rtp())


@under(MN, MC)
def test_handover_with_move(mgw):
    """The new bearer is prepared aside, joins hearing only, and takes over without a loss."""
    far, old = call(mgw)
    new = party(mgw)
    with Talker(far) as talker:
        # One triple at a time, since megaco's parser of version 2 takes no more.
        move(mgw, new, far.termination.context, topology(old, new, "isolate") + ",",
             f"{{ Media {{ {stream(mode='SendOnly')} }} }}")
        assert mgw.gateway.usage()["contexts"] == 1
        far.termination.run(topology(far, new, "oneway"))
        new.modify("SendReceive")
        talker.keep_talking()
        far.termination.run(topology(far, old, "oneway"))
        far.termination.run(topology(far, new, "bothway"))
        new.assert_reaches(far)
        with mgw.gateway.dropping("no_peer"):
            old.send(rtp())
    talker.assert_all_heard(old)
    first = int.from_bytes(new.receive().payload[4:8], "big")
    for number in range(first + 1, talker.sent):
        assert new.receive().payload == rtp(number)
    old.termination.subtract()
    far.assert_reaches(new)


@under(MN, MC, MP)
def test_isolate_and_join(mgw):
    a, b = call(mgw, events="hangterm/thb { timerx = 1 }")
    home = a.termination.context
    move(mgw, b, "$")
    assert b.termination.context != home
    with mgw.gateway.dropping("no_peer", 2):
        a.send(rtp())
        b.send(rtp())
    mgw.ibcf.expect("hangterm/thb", where=lambda request: request["Notify"] == name(b) and
                    request["Context"] == str(b.termination.context))
    move(mgw, b, home, descriptors=f"{{ Media {{ {stream(mode='SendOnly')} }} }}")
    a.assert_reaches(b)
    with mgw.gateway.dropping("gate_closed"):
        b.send(rtp())
    assert mgw.gateway.usage()["contexts"] == 1


@under(MC)
def test_a_refused_move_changes_nothing(mgw):
    a, b = call(mgw)
    other = party(mgw)
    before = mgw.gateway.usage()
    wrong = f"{{ Media {{ {stream(local=sdp(4, 'audio nosuch 8'))} }} }}"
    for code, context, descriptors in ((433, a.termination.context, ""), (421, "-", ""),
                                       (411, 999999, ""), (449, other.termination.context, wrong)):
        with refused(code):
            move(mgw, a, context, descriptors=descriptors)
    with refused(410):
        other.termination.run("Move = *")
    assert mgw.gateway.usage() == before
    a.assert_reaches(b)
    b.assert_reaches(a)


@under(MN, MC, MP)
def test_a_conference_is_refused(mgw):
    a, b = call(mgw)
    with refused(434 if mgw.profile == MP else 522):
        party(mgw, a.termination.context)
    a.assert_reaches(b)


@under(MC)
def test_names_and_limits_of_mc(mgw):
    a, _ = call(mgw)
    with refused(510):
        a.modify("SendReceive", number=2)
    if not mgw.binary:
        with refused(430):
            a.termination.run("Add = TDM_1/5")
        assert len(a.termination.run("Subtract = Ephemeral_*").values("Subtract")) == 2


@under(MP)
def test_context_attributes_of_mp(mgw):
    a, b = call(mgw)
    a.termination.run(f"Priority = 12, Topology {{ {name(b)}, {name(a)}, oneway }}")
    reply = a.termination.run("ContextAudit { Topology, Priority }")
    assert [node.name.lower() for node in reply.find("Topology").children] == \
        [name(b), name(a), "oneway"]
    assert reply["Priority"] == "12"
    with refused(444):
        a.termination.run("Emergency")


@under(MN, MP)
def test_statistics_follow_gates_and_moves(mgw):
    a, b = call(mgw)
    c = party(mgw)
    for _ in range(3):
        a.assert_reaches(b)
    b.assert_reaches(a)
    b.modify("ReceiveOnly")
    with mgw.gateway.dropping("gate_closed"):
        a.send(rtp())
    move(mgw, a, c.termination.context)
    a.assert_reaches(c)
    for _ in range(4):
        c.assert_reaches(a)

    def audit(leg):
        return counts(leg.termination.run(f"AuditValue = {name(leg)} {{ Audit {{ Statistics }} }}"))

    wait_for(lambda: audit(c)["rtp/pr"] == 4, "the last packet to be counted")
    size = len(rtp())
    for leg, received, sent in ((a, 4, 5), (b, 1, 3), (c, 4, 1)):
        found = counts(leg.termination.subtract())
        assert (found["rtp/pr"], found["rtp/ps"]) == (received, sent)
        assert (found["nt/or"], found["nt/os"]) == (received * size, sent * size)
        assert found["nt/dur"] > 0
    quiet = party(mgw)
    assert "Statistics" not in quiet.termination.run(f"Subtract = {name(quiet)} {{ Audit {{ }} }}")


@under(MN, MP)
def test_mgcinfo(mgw):
    a = party(mgw, control="mgcinfo/db=C0FFEE00")
    reply = a.termination.run(f"AuditValue = {name(a)} {{ Audit {{ Media {{ Stream = 1 {{ "
                              "LocalControl { mgcinfo/db } } } } }")
    assert reply["mgcinfo/db"].upper() == "C0FFEE00"
    with refused(449):
        a.modify(control=f"mgcinfo/db={'AB' * 33}")


@under(MN, MC, MP)
def test_a_lost_link_is_reported(mgw):
    """Bearer Released; under Mn and Mc also Termination Out-of-Service and Restoration."""
    def service_change(method):
        change = mgw.ibcf.expect("ServiceChange", where=lambda request: request["Method"] == method)
        assert (change["Context"], change["ServiceChange"]) == (str(a.termination.context), name(a))
        return change["Reason"][:3]

    a = party(mgw, events="g/cause")
    watcher = mgw.profile == MP and party(mgw, events="nt/netfail")
    mgw.west.set_link(False)
    try:
        if watcher:
            failure = mgw.ibcf.expect("nt/netfail")
            assert (failure["Notify"], failure["cs"]) == (name(watcher), "link down")
            assert "g/cause" not in failure
        assert mgw.ibcf.expect("g/cause")["Notify"] == name(a)
        assert mgw.profile == MP or service_change("Forced") == "906"
    finally:
        mgw.west.set_link(True)
    wait_for(lambda: mgw.gateway.realm("access")["available"], "the link")
    assert mgw.profile == MP or service_change("Restart") == "900"
    assert not any("ServiceChange" in request for request in mgw.ibcf.requests)


@under(MN, MC, MP)
def test_capabilities_of_root(mgw):
    def capabilities(items, of="ROOT", context="-"):
        return mgw.ibcf.run(
            f"Context = {context} {{ AuditCapability = {of} {{ Audit {{ {items} }} }} }}")

    reply = capabilities("Media")
    assert reply["root/maxTerminationsPerContext"] == ("2" if mgw.profile == MP else "3")
    assert re.search(r"(?i)normalMGExecutionTime\s*=\s*\[\s*1\s*:\s*600000\s*]", reply.text)
    with refused(444):
        capabilities("Events")
    a = party(mgw)
    with refused(542):
        capabilities("Media", name(a), a.termination.context)


@under(MN, MC, MP)
def test_speech_is_transcoded(mgw):
    a = phone(mgw, PCMA)
    b = phone(mgw, AMR, context=a.leg.termination.context)
    a.say(sound.sine(200, 1000))
    assert sound.frequencies(b.hear(200)) == [pytest.approx(1000, abs=8)]


@under(MN, MC, MP)
def test_a_tone_is_sent_stopped_and_completed(mgw):
    tone = "cg/dt" if mgw.profile == MP else "bcg/bdt"
    a = phone(mgw, PCMA, events="g/sc")
    a.leg.signal(f"{tone} {{ NotifyCompletion = {{ IntBySigDescr }} }}")
    assert sound.frequencies(a.hear(200)) == [pytest.approx(425, abs=6)]
    a.leg.signal("")
    assert completion(mgw) == (tone, "SD")
    a.leg.signal(f"{tone} {{ Duration = 5, NotifyCompletion = {{ TimeOut }} }}")
    assert completion(mgw) == (tone, "TO")


@under(MN, MC, MP)
def test_an_announcement_is_played_and_completed(mgw):
    sound.sox(*sound.RAW, "-", mgw.folder / "17.wav", feed=sound.sine(100, 700))
    a = phone(mgw, PCMA, events="g/sc")
    a.leg.signal("an/apf { an = 17, noc = 2, NotifyCompletion = { TimeOut } }")
    assert completion(mgw) == ("an/apf", "TO")
    assert sound.frequencies(a.hear(200)) == [pytest.approx(700, abs=6)]
    assert a.drain() == []


@under(MN, MC, MP)
def test_digits_are_detected_until_that_is_stopped(mgw):
    a = phone(mgw, PCMA, EVENTS, events="dd/d5, dd/etd { tl = [d9] }")
    a.send(a.digit("5", 800))
    assert mgw.ibcf.expect("dd/d5")["Notify"] == name(a.leg)
    a.send(a.digit("9", 960))
    end = mgw.ibcf.expect("dd/etd")
    assert (end["tid"], end["dur"]) == ("d9", "120")
    a.leg.modify(events="dd/etd { tl = [d1] }")
    a.send(a.digit("5", 800) + a.digit("1", 800))
    notify = mgw.ibcf.expect("Notify")
    assert notify["tid"] == "d1" and "dd/d5" not in notify


@under(MN, MC)
def test_a_digit_is_sent_and_stopped(mgw):
    a = phone(mgw, PCMA, EVENTS)
    a.leg.signal("dg/d7 { SignalType = OnOff }")
    assert [packet.event[:2] for packet in a.receive(3)] == [("7", False)] * 3
    a.leg.signal("")
    assert a.receive_until(lambda packet: packet.event[1])[-1].event[0] == "7"


@under(MC, MP)
def test_ecn_failure(mgw):
    a = phone(mgw, AMR, control="ecnrous/ecnen=ON", events="ecnrous/fail")
    a.say(sound.sine(1000, 1000))
    assert mgw.ibcf.expect("ecnrous/fail")["type"].upper() == "INIT"


@under(MC)
def test_media_inactivity(mgw):
    a = party(mgw, events="adid/ipstop { dt = 1, dir = IN }")
    assert mgw.ibcf.expect("adid/ipstop")["Notify"] == name(a)


@under(MC, MP)
def test_ice_reports_a_new_candidate_and_its_result(mgw):
    a = party(mgw, local=sdp(lines=ice.OPEN), control="mgastuns/astuns=ON",
              events="ostuncc/ccr, ostuncc/nprc")
    a.modify(remote=a.address, lines=ice.PEER)
    a.signal("ostuncc/scc { cntrl = controlled }")
    a.socket.send(ice.check(a, nominate=True), a.local)
    ice.answer_check(a.socket)
    peer = f"{a.address.host} {a.address.port}"
    assert f"{peer} typ prflx" in mgw.ibcf.expect("ostuncc/nprc").text
    assert f"1 succeeded {a.local.host} {a.local.port} {peer}" in \
        mgw.ibcf.expect("ostuncc/ccr").text


def test_mc_confirms_a_proposed_version(make_lab):
    lab = make_lab({"controller ibcf": {"profile": MC}}, ibcf={"version": 2})
    lab.ibcf.answer = lambda request: lab.ibcf.accept(request) if request["Profile"][-1] == "5" \
        else "Context = - { ServiceChange = ROOT { Services { Profile = threegbicsn/5 } } }"
    lab.start()
    assert lab.registration["Profile"] == "threegbicsn/7"
    assert lab.ibcf.expect("ServiceChange")["Profile"] == "threegbicsn/5"


def test_moves_and_statistics_survive_a_restart(make_lab):
    lab = make_lab({"controller ibcf": {"profile": MN}}, ibcf={"version": 2}).start()
    a, b = call(lab, control="mgcinfo/db=0102")
    c = party(lab)
    a.assert_reaches(b)
    move(lab, a, c.termination.context,
         f"Topology {{ {name(a)}, {name(c)}, isolate, {name(a)}, {name(c)}, oneway }},")
    lab.gateway.cp.kill()
    a.assert_reaches(c)
    lab.start()
    assert a.termination.run(f"AuditValue = {name(a)} {{ Audit {{ Media }} }}")["mgcinfo/db"] == \
        "0102"
    assert [counts(leg.termination.subtract())["rtp/ps"] for leg in (a, b, c)] == [0, 1, 1]


def test_ix_has_none_of_this(ibcf):
    a = ibcf.add()
    with refused(443):
        ibcf.run(f"Context = $ {{ Move = {a.name} }}")
    with refused(430):
        a.run(f"Modify = Ephemeral_{a.name.split('/')[-1]}")
    assert "Statistics" not in a.subtract()
