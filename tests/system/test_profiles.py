"""Mn, Mc and Mp, each under Erlang's megaco in text and in binary."""

import contextlib
import re

import pytest

from harness import Talker, refused, rtp, wait_for
from harness.h248 import sdp, stream
from harness.lab import erlang_lab
from harness.media import Leg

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
                config = {"controller ibcf": {"profile": profile}}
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
    mgw.west.set_link(False)
    try:
        assert mgw.ibcf.expect("g/cause")["Notify"] == name(a)
        assert mgw.profile == MP or service_change("Forced") == "906"
    finally:
        mgw.west.set_link(True)
    wait_for(lambda: mgw.gateway.realm("access")["available"], "the link")
    assert mgw.profile == MP or service_change("Restart") == "900"
    assert not any("ServiceChange" in request for request in mgw.ibcf.requests)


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
