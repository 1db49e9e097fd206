"""Wildcards, and finding and releasing calls that the controller has forgotten."""

import pytest

from harness import program, refused, wait_for

AUDIT = "{ Audit { } }"


@pytest.fixture
def terminations(ibcf):
    """Two contexts, each with one termination of group 1 in access and one of group 2 in core."""
    made = []
    for _ in range(2):
        made.append(ibcf.add(name="ip/1/access/$"))
        made.append(ibcf.add(made[-1].context, name="ip/2/core/$"))
    return made


def named(reply, command):
    return sorted((int(action.value), name) for action in reply.find_all("Context")
                  for name in action.values(command))


def identities(terminations):
    return sorted((termination.context, termination.name) for termination in terminations)


@pytest.mark.parametrize("pattern, matches", [
    ("*", [0, 1, 2, 3]), ("ip/*", [0, 1, 2, 3]), ("ip/1/*", [0, 2]), ("ip/*/core", [1, 3]),
    ("ip/*/core/*", [1, 3]), ("ip/2/core/*", [1, 3]),
])
def test_audit_and_subtract_across_contexts(lab, terminations, pattern, matches):
    expected = identities(terminations[index] for index in matches)
    reply = lab.ibcf.run(f"Context = * {{ AuditValue = {pattern} {AUDIT} }}")
    assert named(reply, "AuditValue") == expected
    assert named(lab.ibcf.run(f"Context = * {{ Subtract = {pattern} }}"), "Subtract") == expected
    assert lab.gateway.usage()["terminations"] == 4 - len(matches)
    with refused(431):
        lab.ibcf.run(f"Context = * {{ Subtract = {pattern} }}")


def test_a_wildcard_stays_within_its_context(lab, terminations):
    assert named(terminations[0].run("Subtract = *"), "Subtract") == identities(terminations[:2])
    assert lab.gateway.usage()["terminations"] == 2


def test_a_wildcarded_reply_is_one_command(lab, terminations):
    reply = lab.ibcf.run("Context = * { W-Subtract = ip/1/* }")
    assert (reply.values("Context"), reply.values("Subtract")) == (["*"], ["ip/1/*"])
    assert lab.gateway.usage()["terminations"] == 2


def test_modify_of_every_termination_in_a_context(lab):
    call = lab.call(mode="Inactive")
    call.a.termination.run("Modify = * { Media { LocalControl { Mode = SendReceive } } }")
    call.assert_two_way()


def test_forgotten_calls_show_themselves_and_are_released(lab):
    before = lab.gateway.usage()
    forgotten = identities(lab.call(a={"events": "hangterm/thb { timerx = 1 }"}).a.termination
                           for _ in range(100))
    lab.ibcf.answer = lambda transaction: ", ".join(
        f'Context = {context} {{ Error = 411 {{ "Unknown" }} }}'
        for context in transaction.values("Context"))

    def heard():
        return sorted({pair for request in list(lab.ibcf.requests)
                       for pair in named(request, "Notify")})

    wait_for(lambda: heard() == forgotten, "a heartbeat of every call")
    audit = lab.ibcf.run(f"Context = * {{ AuditValue = ip/*/access/* {AUDIT} }}")
    assert named(audit, "AuditValue") == forgotten
    lab.ibcf.run("Context = * { W-Subtract = * }")
    assert lab.gateway.usage() == before


def test_releasing_100000_contexts_holds_up_no_other_request(make_lab):
    realms = {f"realm {name}": {"ports": "2000-65535", "address": ", ".join(
        f"{subnet}.{number}/24" for number in range(10, 14))}
        for name, subnet in (("access", "198.18.0"), ("core", "198.19.0"))}
    lab = make_lab({"gateway": {"max_contexts": 110000}, **realms}, ibcf=False).start()
    lab.gateway.run(program("trgw-ibcf"), "-c", lab.gateway.config_path, "-n", 100000, "--keep",
                    "--remote-a", "198.18.0.2:4000", "--remote-b", "198.19.0.2:4000", timeout=180)
    assert lab.gateway.usage()["contexts"] == 100000

    lab.ibcf = ibcf = lab.add_ibcf()
    sweep = ibcf.submit("Context = * { W-Subtract = * }")
    audit = ibcf.submit(f"Context = - {{ AuditValue = ROOT {AUDIT} }}")
    assert ibcf.reply(audit).error is None
    survivor = lab.call()
    assert ibcf.reply(sweep, timeout=60).error is None
    order = [int(number) for message in ibcf.messages for number in message.values("Reply")]
    assert order.index(audit) < order.index(sweep)
    assert lab.gateway.usage()["contexts"] == 1
    survivor.assert_two_way()
