"""Several controllers at once, each with a virtual gateway of its own."""

import pytest

from harness import Lab, refused, sdp, stream

CONFIG = {"controller second": {"profile": "threegIx", "address": "127.0.0.2:2946",
                                "local": "127.0.0.1:2947"}}


@pytest.fixture(scope="module")
def shared_lab():
    with Lab(CONFIG) as lab:
        lab.second = lab.add_ibcf(("127.0.0.2", 2946), ("127.0.0.1", 2947), version=2)
        lab.start().second.await_registration()
        yield lab


@pytest.fixture
def second(lab):
    yield lab.second
    lab.second.release_all()


def test_each_sees_only_its_own_contexts(lab, second):
    ours, theirs = lab.call(), lab.call(ibcf=second)
    name = ours.a.termination.name
    with refused(411):
        second.run(f"Context = {ours.context} {{ Subtract = {name} }}")
    with refused(411):
        second.add(ours.context)
    for context in ("*", theirs.context):
        with refused(430, 431):
            second.run(f"Context = {context} {{ Subtract = {name} }}")
    audit = second.run("Context = * { AuditValue = * { Audit { } } }")
    assert audit.values("Context") == [str(theirs.context)]
    theirs.assert_two_way()
    second.run("Context = * { W-Subtract = * }")
    assert lab.gateway.usage()["contexts"] == 1
    ours.assert_two_way()


def test_the_same_transaction_number_is_two_requests(lab, second):
    add = f"Context = $ {{ Add = $ {{ Media {{ {stream(local=sdp())} }} }} }}"
    second.mid = lab.ibcf.mid
    assert lab.ibcf.request(add, 5)["Context"] != second.request(add, 5)["Context"]


def test_events_go_to_the_controller_that_asked(lab, second):
    termination = second.add(events="hangterm/thb { timerx = 1 }")
    assert second.expect("hangterm/thb")["Notify"] == termination.name
    assert lab.ibcf.requests == []
    assert second.messages[-1].version == 2
