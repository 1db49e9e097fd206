"""Repeats, acknowledgements, and Pending in both directions."""

import pytest

from harness import sdp, stream, wait_for

CONFIG = {"gateway": {"max_contexts": 6000},
          "controller ibcf": {"pending_limit": 2, "pending_time": "60 s",
                              "controller_pending_limit": 3, "controller_pending_time": "60 s",
                              "request_timeout": "60 s"}}
ADD = f"Context = $ {{ Add = $ {{ Media {{ {stream(local=sdp())} }} }} }}"
RELEASE_ALL = "Context = * { W-Subtract = * }"


def sent(ibcf, kind, number):
    """The gateway's transactions of that kind and number, repeats included."""
    return [node for message in list(ibcf.messages) for node in message.children
            if (node.name, node.value) == (kind, str(number))]


def test_the_same_add_back_to_back_and_after_fifty_others(lab):
    for _ in range(2):
        lab.ibcf.submit(ADD, 1)
    for _ in range(50):
        lab.ibcf.audit_root()
    lab.ibcf.submit(ADD, 1)
    lab.ibcf.audit_root()
    first, *repeats = (reply.text for reply in sent(lab.ibcf, "Reply", 1))
    assert "Local" in first and repeats == [first] * 2
    assert lab.gateway.usage()["contexts"] == 1


def test_an_acknowledged_request_is_neither_answered_nor_run_again(lab):
    for number in (10, 11, 12, 13, 14):
        assert lab.ibcf.request(ADD, number).error is None
    lab.ibcf.send("TransactionResponseAck { 10-12, 14 }")
    for number in (10, 11, 12, 13, 14):
        lab.ibcf.submit(ADD, number)
    lab.ibcf.audit_root()
    assert [len(sent(lab.ibcf, "Reply", number)) for number in range(10, 15)] == [1, 1, 1, 2, 1]
    assert lab.gateway.usage()["contexts"] == 5


@pytest.fixture
def unanswered(ibcf):
    """The number of a Notify that the controller has not answered."""
    ibcf.answer = lambda request: None if "Notify" in request else ibcf.accept(request)
    ibcf.watch_root("it/ito { mit = 1 }")
    number = ibcf.expect("it/ito").value
    ibcf.watch_root("")
    return number


def acknowledged(ibcf):
    return [child.name for message in list(ibcf.messages)
            for node in message.find_all("TransactionResponseAck") for child in node.children]


def test_our_request_is_repeated_and_its_reply_acknowledged_on_demand(ibcf, unanswered):
    wait_for(lambda: len(sent(ibcf, "Transaction", unanswered)) >= 3, "two repeats")
    assert len({request.text for request in sent(ibcf, "Transaction", unanswered)}) == 1
    ibcf.send(f"Reply = {unanswered} {{ ImmAckRequired, Context = - {{ Notify = ROOT }} }}")
    wait_for(lambda: unanswered in acknowledged(ibcf), "an acknowledgement")


def test_a_reply_after_pending_is_acknowledged(ibcf, unanswered):
    for _ in range(3):
        ibcf.send(f"Pending = {unanswered} {{ }}")
    ibcf.send(f"Reply = {unanswered} {{ Context = - {{ Notify = ROOT }} }}")
    wait_for(lambda: unanswered in acknowledged(ibcf), "an acknowledgement")


def test_the_controllers_pendings_have_a_limit(lab, unanswered):
    def refused_requests():
        return lab.gateway.json("status")["controllers"][0]["requests_refused"]

    before = refused_requests()
    for _ in range(4):
        lab.ibcf.send(f"Pending = {unanswered} {{ }}")
    wait_for(lambda: refused_requests() == before + 1, "the request to be given up")


@pytest.mark.parametrize("repeats, error", [(2, None), (3, 506)])
def test_a_slow_request_is_pending_up_to_a_limit(lab, repeats, error):
    for _ in range(30):
        lab.ibcf.run(", ".join([ADD] * 100))
    number = 20 + repeats
    lab.ibcf.send(f"Transaction = {number} {{ {RELEASE_ALL} }}\n" * (1 + repeats))
    reply = lab.ibcf.reply(number)
    assert (reply.error, len(sent(lab.ibcf, "Pending", number))) == (error, 2)
    assert "ImmAckRequired" in reply
    wait_for(lambda: lab.gateway.usage()["contexts"] == 0, "the calls to be released")


def test_a_refused_report_is_logged_with_its_context(lab):
    lab.ibcf.answer = lambda request: "Error = 411 { }"
    context = lab.ibcf.add(events="hangterm/thb { timerx = 1 }").context
    lab.gateway.cp.wait_for_log(f"answered a report on context {context} with error 411")
