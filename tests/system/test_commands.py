"""Add, Modify and Subtract: names, who is obeyed, and what a failure leaves."""

import re

import pytest

from harness import Talker, refused, sdp, stream

CONFIG = {"realm peer-1.example.net": {"port": "east", "address": "198.19.0.11/24"}}
NAME = re.compile(r"ip/(\d+)/([a-z0-9]{1,51})/([1-9]\d*)", re.IGNORECASE)


def fields_of(termination):
    group, interface, number = NAME.fullmatch(termination.name).groups()
    assert int(group) < 1 << 16 and int(number) < 1 << 32
    return int(group), interface


@pytest.mark.parametrize("name", ["$", "ip/$/$/$", "IP/$/$/$"])
def test_the_gateway_chooses_a_name_and_the_first_realm(ibcf, name):
    termination = ibcf.add(name=name)
    fields_of(termination)
    assert termination.local.host == "198.18.0.1"
    assert 10000 <= termination.local.port <= 19999


@pytest.mark.parametrize("group", [0, 1, 65535])
def test_the_group_is_kept(ibcf, group):
    assert fields_of(ibcf.add(name=f"ip/{group}/$/$"))[0] == group


def test_the_interface_selects_a_realm(ibcf):
    termination = ibcf.add(name="ip/1/core/$")
    assert fields_of(termination) == (1, "core")
    assert termination.local.host == "198.19.0.1"


def test_names_obey_the_grammar_whatever_the_realm_is_called(ibcf):
    termination = ibcf.add(realm="peer-1.example.net")
    fields_of(termination)
    assert termination.local.host == "198.19.0.11"
    termination.subtract()


def test_names_ignore_case(ibcf):
    termination = ibcf.add()
    termination.run(f"Subtract = {termination.name.upper()}")


def test_short_tokens_and_no_stream_descriptor(lab):
    a, b = lab.west.udp(), lab.east.udp()

    def add(realm, party):
        return 'A=${M{O{MO=SR,ipdc/realm="%s"},L{%s},R{%s}}}' % (realm, sdp(), sdp(party.address))

    lab.ibcf.send(f"!/3 {lab.ibcf.mid} T=77{{C=${{{add('access', a)},{add('core', b)}}}}}".encode())
    port = int(re.search(r"m=audio (\d+)", lab.ibcf.reply(77)["Local"])[1])
    a.send(b"hello", ("198.18.0.1", port))
    assert b.receive().payload == b"hello"


def test_a_repeated_request_runs_once(lab):
    add = f"Context = $ {{ Add = $ {{ Media {{ {stream(local=sdp())} }} }} }}"
    first = lab.ibcf.request(add, number=78)
    assert first.error is None
    assert lab.ibcf.request(add, number=78).text == first.text
    assert lab.gateway.usage()["contexts"] == 1


def test_requests_count_from_any_port_of_the_controller(lab):
    lab.add_ibcf(("127.0.0.1", 3000), mid=lab.ibcf.mid).add()
    assert lab.gateway.usage()["contexts"] == 1


def test_requests_from_other_addresses_are_not_obeyed(lab):
    call = lab.call()
    stranger = lab.add_ibcf(("127.0.0.9", 2944), mid=lab.ibcf.mid)
    with refused(402):
        stranger.run("Context = * { Subtract = * }")
    call.assert_two_way()


def test_the_last_subtract_ends_the_context(lab):
    before = lab.gateway.usage()
    call = lab.call(control="rtcph/rsb=ON")
    reply = call.a.termination.subtract()
    assert reply["Subtract"] == call.a.termination.name and "Statistics" not in reply
    call.b.termination.run(f"Subtract = {call.b.termination.name} {{ Audit {{ }} }}")
    with refused(411):
        call.b.modify(mode="Inactive")
    assert lab.gateway.usage() == before


def test_a_failed_add_leaves_nothing(lab):
    before = lab.gateway.usage()
    with refused(515):
        lab.ibcf.add(streams=[stream(1, control="rtcph/rsb=ON", local=sdp(lines=["b=AS:64"])),
                              stream(2, local=sdp(media="smell RTP/AVP 0"))])
    assert lab.gateway.usage() == before


def test_a_failed_modify_changes_nothing(lab):
    call = lab.call()
    before = lab.gateway.usage()
    good = stream(1, "Inactive", control="rtcph/rsb=ON", remote=sdp(("198.18.0.3", 9000)))
    bad = stream(2, local=sdp(media="audio CARRIER/PIGEON 0"))
    with Talker(call.b) as talker, refused(449):
        call.a.termination.run(
            f"Modify = {call.a.termination.name} {{ Media {{ {good}, {bad} }} }}")
    talker.assert_all_heard(call.a)
    call.assert_two_way()
    assert lab.gateway.usage() == before


def test_commands_before_a_failure_stand_and_later_ones_do_not_run(lab):
    good = f"Add = $ {{ Media {{ {stream(local=sdp())} }} }}"
    bad = f"Add = $ {{ Media {{ {stream(realm='nowhere', local=sdp())} }} }}"
    reply = lab.ibcf.request(f"Context = $ {{ {good}, {bad}, {good} }}, Context = $ {{ {good} }}")
    assert reply.error == 449
    assert len(reply.find_all("Context")) == len(reply.find_all("Local")) == 1
    assert lab.gateway.usage()["terminations"] == 1


def test_an_optional_command_may_fail(lab):
    good = f"Add = $ {{ Media {{ {stream(local=sdp())} }} }}"
    bad = f"O-Add = $ {{ Media {{ {stream(realm='nowhere', local=sdp())} }} }}"
    reply = lab.ibcf.request(f"Context = $ {{ {bad}, {good}, {bad}, {good} }}")
    assert [add.error for add in reply.find_all("Add")] == [449, None, 449, None]
    usage = lab.gateway.usage()
    assert (usage["contexts"], usage["terminations"]) == (1, 2)
