"""The call-related procedures of TS 29.238 5.17.2 and the audits, with Erlang as the IBCF."""

import pytest

from harness import Talker, refused, rtp
from harness.lab import erlang_lab

PACKAGES = {"g-1", "root-2", "rtcph-1", "gm-2", "tman-1", "ipdc-1", "hangterm-1", "ds-2", "it-1",
            "ocp-1", "chp-1", "ipra-1", "threegint-1", "adid-1"}
ROOT_TIMERS = ["normalMGExecutionTime", "normalMGCExecutionTime", "MGProvisionalResponseTimerValue",
               "MGCProvisionalResponseTimerValue", "MGCOriginatedPendingLimit",
               "MGOriginatedPendingLimit"]


@pytest.fixture(scope="module", ids=lambda param: f"{param[0]}-v{param[1]}",
                params=[("pretty", 3), ("compact", 2), ("binary", 3), ("binary", 2)])
def shared_lab(request):
    codec, version = request.param
    with erlang_lab(codec, version=version) as lab:
        yield lab.start()


def test_register(lab):
    services = lab.registration
    assert (services["Context"], services["ServiceChange"]) == ("-", "root")
    assert (services["Method"], services["Reason"][:3]) == ("Restart", "901")
    assert (services["Profile"].lower(), services["Version"]) == ("threegix/4", "3")
    lab.ibcf.audit_root()
    assert lab.ibcf.messages[-1].version == lab.ibcf.version


def test_whole_call(lab):
    """Reserve, Reserve and Configure, Configure, Change Through Connection, and Release."""
    rtcp = "rtcph/rsb=ON"
    a = lab.leg(lab.west, 4, name="$", remote=None, mode="Inactive", control=rtcp)
    b = lab.leg(lab.east, 6, context=a.termination.context, control=rtcp)
    a.modify(remote=a.address)
    with lab.gateway.dropping("gate_closed"):
        b.send(rtp())
    a.modify("SendOnly", rtcp)
    b.assert_reaches(a)
    a.modify("SendReceive", rtcp)
    with Talker(a) as a_talks, Talker(b) as b_talks:
        a.assert_rtcp_reaches(b)
    a_talks.assert_all_heard(b)
    b_talks.assert_all_heard(a)
    for leg in (a, b):
        assert leg.termination.subtract()["Subtract"] == leg.termination.name
    with lab.gateway.dropping("closed_port"):
        a.send(rtp())


def test_every_property_takes_effect(lab):
    call = lab.call(attributes="Priority = 12, Emergency", b={"attributes": ""}, a={"control": """
        gm/saf=ON, gm/sam="[198.18.0.2]", gm/spf=ON, gm/sprr=[4000:30001], gm/rsb=ON, ds/dscp=2E,
        tman/pol=ON, tman/sdr=1, tman/mbs=2000, tman/pdr=1000000, tman/dvt=100000,
        threegint/ipint=MboIP"""}, control="rtcph/rsb=ON")
    assert call.b.assert_reaches(call.a).tos >> 2 == 46
    call.b.assert_rtcp_reaches(call.a)
    with lab.gateway.dropping("source_address"):
        lab.west.udp("198.18.0.3", 4000).send(rtp(), call.a.local)
    with lab.gateway.dropping("source_port"):
        lab.west.udp(port=3999).send(rtp(), call.a.local)
    with lab.gateway.dropping("policed", 2):
        for _ in range(12):
            call.a.send(rtp())
    (context,) = lab.gateway.json("contexts")["contexts"]
    assert (context["priority"], context["emergency"]) == (12, True)


def test_change_flow_direction(lab):
    a, b = lab.call()
    for direction in ("isolate", "bothway"):
        a.termination.run(f"Topology {{ {a.termination.name}, {b.termination.name}, {direction} }}"
                          f", Modify = {a.termination.name}")
        if direction == "isolate":
            with lab.gateway.dropping("no_peer"):
                a.send(rtp())
    a.assert_reaches(b)


def test_release_of_everything(lab):
    call = lab.call()
    lab.call()
    reply = call.a.termination.run("Subtract = *")
    assert set(reply.values("Subtract")) == {leg.termination.name for leg in call}
    reply = lab.ibcf.run("Context = * { W-Subtract = * }")
    assert reply.values("Context") == ["*"] and len(reply.values("Subtract")) == 1
    assert lab.gateway.usage()["contexts"] == 0


def test_heartbeat_and_media_inactivity(lab):
    """One test, since both take seconds of waiting."""
    beating = lab.ibcf.add(events="hangterm/thb { timerx = 1 }")
    silent = lab.call(a={"events": "adid/ipstop { dt = 1, dir = IN }"})
    busy = lab.call(a={"events": "adid/ipstop { dt = 2 }"})
    with Talker(busy.a, interval=0.02), Talker(silent.b, interval=0.02):
        for event, termination in (("hangterm/thb", beating), ("hangterm/thb", beating),
                                   *[("adid/ipstop", silent.a.termination)] * 3):
            notify = lab.ibcf.expect(event)
            assert (notify["Context"], notify["Notify"], notify["ObservedEvents"]) == \
                (str(termination.context), termination.name, "7")
        assert busy.a.termination.name not in [request["Notify"] for request in lab.ibcf.requests]


def test_audit_of_the_association(ibcf):
    assert ibcf.audit_root()["AuditValue"] == "root"


def test_audit_of_packages(ibcf):
    assert PACKAGES <= {node.name for node in ibcf.audit_root("Packages").find("Packages").children}


def test_audit_of_the_service_state(ibcf):
    reply = ibcf.audit_root("Media { TerminationState { ServiceStates } }")
    assert reply["ServiceStates"] == "InService"


def test_audit_of_root_properties(ibcf):
    reply = ibcf.audit_root("Media { TerminationState { root/* } }")
    assert reply["root/maxNumberOfContexts"] == "1000"
    assert reply["root/maxTerminationsPerContext"] == "3"
    assert all(int(reply[f"root/{name}"]) > 0 for name in ROOT_TIMERS)
    one = ibcf.audit_root("Media { TerminationState { root/maxNumberOfContexts } }")
    assert len(one.find("TerminationState").children) == 1


@pytest.mark.parametrize("item", ["ipra/ar", "ipra/*"])
def test_audit_of_realms(ibcf, item):
    assert ibcf.audit_root(f"Media {{ TerminationState {{ {item} }} }}")["ipra/ar"] == \
        ["access", "core"]


def test_audit_of_capability_negotiation(ibcf):
    """The package is optional, but what is advertised must work."""
    audit = "Media { TerminationState { eroas/sdpe } }"
    if "eroas-1" in ibcf.audit_root("Packages"):
        assert "cap-v0" in ibcf.audit_root(audit)["eroas/sdpe"]
    else:
        with refused(440, 532):
            ibcf.audit_root(audit)


def test_audits_of_terminations(lab):
    call = lab.call()
    other = lab.ibcf.add(name="ip/5/$/$")
    a, b = (leg.termination for leg in call)

    def audit(context, name):
        reply = lab.ibcf.run(f"Context = {context} {{ AuditValue = {name} {{ Audit {{ }} }} }}")
        return {(int(action.value), name) for action in reply.find_all("Context")
                for name in action.values("AuditValue")}

    assert audit(a.context, a.name) == audit("*", a.name) == {(a.context, a.name)}
    assert audit(a.context, "*") == {(a.context, a.name), (a.context, b.name)}
    if lab.ibcf.encoding != "binary":
        assert audit("*", "ip/5/*") == {(other.context, other.name)}


def test_command_rejected(lab):
    with refused(449, naming="nowhere"):
        lab.ibcf.add(realm="nowhere")
    with refused(515, naming="smell"):
        lab.ibcf.add(media="smell RTP/AVP 0")
    with refused(440):
        lab.ibcf.add(control="nosuch/thing=1")
    with refused(411):
        lab.ibcf.run("Context = 4000000000 { Subtract = * }")
    assert lab.gateway.usage()["contexts"] == 0
