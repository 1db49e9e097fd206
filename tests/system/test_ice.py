"""ICE, against aioice."""

import asyncio
import re

import aioice
import pytest
from aioice import stun

from harness import PATIENCE, refused, rtp, sdp, wait_for
from harness.ice import OPEN, PASSWORD, PEER, attributes, check

SERVER = "mgastuns/astuns=ON"
RTCP = "rtcph/rsb=ON"
EVENTS = "ostuncc/ccr, ostuncc/nprc"


def ice_call(lab, lines=(), families=(4, 4), control=SERVER, peer=PEER):
    call = lab.call(families, b={"control": RTCP}, a={
        "local": sdp(families[0], lines=[*OPEN, *lines]), "control": control, "events": EVENTS})
    call.a.modify(remote=call.a.address, lines=peer)
    return call


def order_checks(leg, parameters="", signal="scc"):
    leg.signal(f"ostuncc/{signal} {parameters}")


def ask(leg, socket, **options):
    socket.send(check(leg, **options), leg.local)
    return stun.parse_message(socket.receive().payload, attributes(leg, "ice-pwd")[0].encode())


async def meet_aioice(lab, family, controlling, order, components, signals_candidates=True):
    control = f"{SERVER}, {RTCP}" if components == 2 else SERVER
    call = ice_call(lab, [] if order else ["a=ice-lite"], (family, 4), control, peer=[])
    agent = aioice.Connection(controlling, components, use_ipv4=family == 4, use_ipv6=family == 6)
    try:
        await agent.gather_candidates()
        agent.remote_username = attributes(call.a, "ice-ufrag")[0]
        agent.remote_password = attributes(call.a, "ice-pwd")[0]
        agent.remote_is_lite = not order
        for line in attributes(call.a, "candidate"):
            await agent.add_remote_candidate(aioice.Candidate.from_sdp(line))
        await agent.add_remote_candidate(None)
        lines = [f"a=ice-ufrag:{agent.local_username}", f"a=ice-pwd:{agent.local_password}",
                 f"a=candidate:dead 1 UDP 2147483647 {call.a.address.host} 9 typ host"]
        if signals_candidates:
            lines += [f"a=candidate:{candidate.to_sdp()}" for candidate in agent.local_candidates]
        call.a.modify(remote=call.a.address, lines=lines)
        if order:
            order_checks(call.a, f"{{ cntrl = {order} }}")
        await agent.connect()
        result = await asyncio.to_thread(lab.ibcf.expect, "ostuncc/ccr")

        pairs = {f"{each.component} succeeded {call.a.local.host} "
                 f"{call.a.local.port + each.component - 1} {each.host} {each.port}"
                 for each in agent.local_candidates}
        assert [int(pair[0]) for pair in result["ctp"] if pair in pairs] == [1, 2][:components]
        for path, socket in enumerate((call.b.socket, call.b.rtcp)[:components]):
            await agent.sendto(rtp(path), path + 1)
            datagram = socket.receive()
            assert datagram.payload == rtp(path)
            socket.send(rtp(9), datagram.source)
            assert await agent.recvfrom() == (rtp(9), path + 1)
        return agent.local_candidates
    finally:
        await agent.close()


def run_in(host, coroutine):
    with host.entered():
        return asyncio.run(asyncio.wait_for(coroutine, PATIENCE))


@pytest.mark.parametrize("family, components", [(4, 1), (6, 2)])
def test_lite_with_aioice(lab, family, components):
    run_in(lab.west, meet_aioice(lab, family, True, None, components))


@pytest.mark.parametrize("family, components, peer_controls, order", [
    (4, 2, True, "controlled"), (6, 1, False, "controlling"), (4, 2, False, "controlling"),
    (4, 1, True, "controlling"), (4, 1, False, "controlled")])
def test_full_with_aioice(lab, family, components, peer_controls, order):
    """The last two cases are role conflicts."""
    run_in(lab.west, meet_aioice(lab, family, peer_controls, order, components))


def test_a_peer_reflexive_candidate_is_reported_and_used(lab):
    candidates = run_in(lab.west, meet_aioice(lab, 4, False, "controlling", 1, False))
    [found] = lab.ibcf.expect("ostuncc/nprc")["can"]
    assert found.endswith(tuple(f" {each.host} {each.port} typ prflx" for each in candidates))


@pytest.mark.parametrize("line", [
    "$", "$ $ $ $ $ $ typ $", "1 $ udp $ $ $ typ host", "1 $ $ $ 198.18.0.1 $ typ host"])
def test_any_field_of_a_candidate_may_be_open(lab, line):
    a = lab.leg(lab.west, control=RTCP, local=sdp(lines=[*OPEN[:2], f"a=candidate:{line}"]))
    assert attributes(a, "candidate") == [
        f"1 {path + 1} UDP {2130706431 - path} 198.18.0.1 {a.local.port + path} typ host"
        for path in range(2)]
    assert re.fullmatch(r"[\w+/]{4,32}", attributes(a, "ice-ufrag")[0])
    assert re.fullmatch(r"[\w+/]{22,256}", attributes(a, "ice-pwd")[0])


@pytest.mark.parametrize("line", [
    "1 1 TCP $ $ $ typ host", "1 1 $ $ $ $ typ srflx", "1 2 $ $ $ $ typ host",
    "1 1 $ $ 198.18.0.9 $ typ host", "1 1 $ 0 $ $ typ host"])
def test_candidates_that_we_cannot_have_get_449(lab, line):
    with refused(449, naming="a=candidate"):
        lab.leg(lab.west, local=sdp(lines=[*OPEN[:2], f"a=candidate:{line}"]))


def test_bad_orders(lab):
    with refused(449):
        order_checks(lab.call().a)
    with refused(513):
        order_checks(ice_call(lab, ["a=ice-lite"]).a)
    with refused(449, naming="ice-pwd"):
        ice_call(lab, peer=["a=ice-ufrag:peer", "a=ice-pwd:short"])
    with refused(449, naming="hcr"):
        ice_call(lab, control='ostuncc/hcr=["core"]')


def test_checks_pass_a_closed_gate_and_the_filter(lab):
    call = ice_call(lab)
    call.a.modify("Inactive", "gm/spf=ON")
    other = lab.west.udp()
    assert ask(call.a, other).attributes["XOR-MAPPED-ADDRESS"] == other.address
    with lab.gateway.dropping("source_port"):
        other.send(rtp(), call.a.local)


def test_only_a_true_nomination_moves_the_media(lab):
    call = ice_call(lab, ["a=ice-lite"])
    stranger = lab.west.udp()
    with lab.gateway.dropping("no_consent"):
        call.b.send(rtp())
    ask(call.a, call.a.socket, nominate=True)
    call.assert_two_way()
    sound = check(call.a, True, priority=2000)
    with lab.gateway.dropping("stun_refused", 4):
        for packet in (check(call.a, True, PASSWORD, priority=2000), sound[:-4],
                       check(call.a, True, ufrag="else", priority=2000), sound[:-4] + bytes(4)):
            stranger.send(packet, call.a.local)
    with lab.gateway.dropping("not_the_peer"):
        stranger.send(rtp(), call.a.local)
    call.assert_two_way()
    assert stranger.poll() is None
    assert ask(call.a, stranger, role="CONTROLLED").attributes["ERROR-CODE"][0] == 487
    assert f"nominated {call.a.address}" in lab.gateway.ctl("context", call.context).stdout


def test_an_ice_restart_keeps_the_old_pair_until_there_is_a_new_one(lab):
    call = ice_call(lab, ["a=ice-lite"])
    ask(call.a, call.a.socket, nominate=True)
    stale, moved = check(call.a, True, priority=2000), lab.west.udp()
    reply = call.a.modify(local=sdp(call.a.local, lines=[*OPEN, "a=ice-lite"]))
    call.a.termination.sdps[1] = reply["Local"]
    with lab.gateway.dropping("stun_refused"):
        moved.send(stale, call.a.local)
    call.assert_two_way()
    ask(call.a, moved, nominate=True, priority=1)
    call.b.send(rtp())
    assert moved.receive().payload == rtp()


def test_ice_survives_restarts(lab):
    call = ice_call(lab, ["a=ice-lite"])
    call.a.modify(remote=("198.18.0.2", 9), lines=PEER)
    ask(call.a, call.a.socket, nominate=True)
    lab.ibcf.expect("ostuncc/ccr")
    audit = f"AuditValue = {call.a.termination.name} {{ Audit {{ Media, Events }} }}"
    before = call.a.termination.run(audit).find("AuditValue").text
    assert "mgastuns/astuns" in before and "ostuncc/nprc" in before
    for daemon in (lab.gateway.cp, lab.gateway.dp):
        daemon.kill()
        lab.start()
        wait_for(lambda: lab.gateway.json("status")["dataplane"]["ready"])
        call.assert_two_way()
        assert ask(call.a, call.a.socket).message_class == stun.Class.RESPONSE
        assert call.a.termination.run(audit).find("AuditValue").text == before


def test_an_open_component_follows_from_the_port(lab):
    lines = [*OPEN[:2], *(f"a=candidate:$ $ $ $ $ {port} typ host" for port in (19001, 19000))]
    leg = lab.leg(lab.west, control=RTCP, local=sdp(("198.18.0.1", 19000), lines=lines))
    assert [line.split()[1] for line in attributes(leg, "candidate")] == ["2", "1"]


def test_a_peer_without_ice_gets_its_media(lab):
    ice_call(lab, peer=[]).assert_two_way()


def test_ice_that_is_turned_off_and_on_has_forgotten_its_pair(lab):
    call = ice_call(lab, control="", peer=[])
    ask(call.a, lab.west.udp(4), nominate=True)
    call.a.modify(local=sdp(call.a.local))
    call.assert_two_way()
    call.a.modify(local=sdp(call.a.local, lines=OPEN))
    call.assert_two_way()


def test_a_stun_server_without_ice(lab):
    call = lab.call(a={"control": SERVER})
    call.a.send(bytes(stun.Message(stun.Method.BINDING, stun.Class.REQUEST)))
    response = stun.parse_message(call.a.receive().payload)
    assert response.attributes["XOR-MAPPED-ADDRESS"] == call.a.address
    call.assert_two_way()


def test_without_ice_stun_and_dtls_pass_untouched(lab):
    call = lab.call(lines=[*PEER, "a=candidate:1 1 UDP 1 203.0.113.1 9 typ host"])
    for packet in (check(call.a), b"\x16\xfe\xfd" + bytes(30)):
        call.a.send(packet)
        assert call.b.receive().payload == packet


def test_a_gateway_configured_as_lite_says_so(make_lab):
    lab = make_lab({"controller ibcf": {"ice": "lite"}}).start()
    assert re.search(r"a=ice-lite\s+m=", ice_call(lab).a.termination.sdps[1])
