"""Each error code of TS 29.238 5.7.10 that can arise, in the situation that it names."""

import pytest

from harness import Lab, refused, sdp, stream

CONFIG = {"gateway": {"max_contexts": 300, "priority_reserve": 0}}


@pytest.fixture(scope="module")
def shared_lab():
    with Lab(CONFIG) as lab:
        capture = lab.capture()
        yield lab.start()
        capture.assert_well_formed()


def add(name="$", **options):
    return f"Add = {name} {{ Media {{ {stream(**{'local': sdp(), **options})} }} }}"


def new(command):
    return f"Context = $ {{ {command} }}"


def in_call(command):
    return f"Context = <context> {{ {command} }}"


def modify(descriptors):
    return in_call(f"Modify = <a> {{ {descriptors} }}")


def on_root(command, descriptors):
    return f"Context = - {{ {command} = ROOT {{ {descriptors} }} }}"


# situation: (code, request, what the error's text must name). <a> and <b> are in <context>.
CASES = {
    "no action": (422, "Nonsense", ""),
    "realm name too long": (410, new(add(realm="r" * 256)), ""),
    "Add of ALL": (410, new(add("ip/1/*")), ""),
    "unknown context": (411, "Context = 4000000 { Subtract = <a> }", ""),
    "Add in the null context": (421, f"Context = - {{ {add()} }}", ""),
    "Add in all contexts": (421, f"Context = * {{ {add()} }}", ""),
    "Subtract in a context to choose": (421, new("Subtract = <a>"), ""),
    "no command": (422, in_call(","), ""),
    "unknown termination": (430, in_call("Subtract = ip/1/access/99999999"), ""),
    "termination of another kind": (430, in_call("Modify = tdm/1/1"), ""),
    "no match": (431, "Context = * { Subtract = ip/77/* }", ""),
    "fourth termination": (434, f"Context = <other> {{ {add()}, {add()}, {add()} }}", ""),
    "termination of another context": (435, "Context = <other> { Subtract = <a> }", ""),
    "unknown package": (440, new(add(control="nosuch/thing=1")), "nosuch"),
    "package of another profile": (440, modify("Events = 1 { al/of }"), "al"),
    "broken command": (442, modify("Media { Stream = x }"), ""),
    "Move": (443, "Context = <other> { Move = <a> }", ""),
    "AuditCapability": (443, on_root("AuditCapability", "Audit { Media }"), ""),
    "digit map": (444, modify("DigitMap = plan { (0|1xx) }"), ""),
    "statistics": (444, modify("Statistics { nt/os }"), ""),
    "event buffer": (444, modify("EventBuffer { g/cause }"), ""),
    "IEPS": (444, in_call("IEPSCall = ON, Modify = <a>"), ""),
    "context attribute": (444, in_call("ContextAttr { gm/saf = ON }, Modify = <a>"), ""),
    "multiplex": (444, modify("Mux = H221 { <b> }"), ""),
    "explicit source address": (445, new(add(control="gm/esas=ON")), "esas"),
    "unknown parameter": (446, modify("Events = 1 { hangterm/thb { nosuch = 1 } }"), "nosuch"),
    "embedding": (446, modify("Events = 1 { g/cause { Embed { Events = 2 { g/cause } } } }"), ""),
    "media in Subtract": (447, in_call("Subtract = <a> { Media { Local { } } }"), ""),
    "two Events descriptors": (448, modify("Events = 1 { g/cause }, Events = 2 { g/cause }"), ""),
    "unknown realm": (449, new(add(realm="nowhere")), "nowhere"),
    "unknown transport": (449, new(add(local=sdp(media="audio RTP/XYZ 0"))), "RTP/XYZ"),
    "unknown format": (449, new(add(local=sdp(media="audio RTP/AVP 300"))), "300"),
    "unknown property": (450, new(add(control="gm/nosuch=1")), "nosuch"),
    "unknown event": (451, modify("Events = 1 { g/nosuch }"), "nosuch"),
    "unknown signal": (452, modify("Signals { g/nosuch }"), "nosuch"),
    "unknown parameter value": (454, modify("Events = 1 { adid/ipstop { dt = 5, dir = UP } }"), ""),
    "misplaced property": (455, modify("Media { TerminationState { gm/saf = ON } }"), ""),
    "repeated property": (456, new(add(control="gm/saf=ON, gm/saf=OFF")), ""),
    "termination in use": (501, new(add("<a>")), ""),
    "name chosen by the IBCF": (501, new(add("ip/1/access/99999999")), ""),
    "event of ROOT on a termination": (512, modify("Events = 1 { ocp/mg_overload }"), ""),
    "event of a termination on ROOT": (512, on_root("Modify", "Events = 1 { hangterm/thb }"), ""),
    "signal on ROOT": (513, on_root("Modify", "Signals { ostuncc/scc }"), ""),
    "unknown media type": (515, new(add(local=sdp(media="smell RTP/AVP 0"))), "smell"),
    "loopback": (517, modify("Media { LocalControl { Mode = Loopback } }"), ""),
    "one-way topology": (522, in_call("Topology { <a>, <b>, oneway }"), ""),
    "topology of one stream": (522, in_call("Topology { <a>, <b>, isolate, Stream = 1 }"), ""),
    "unknown audit": (532, on_root("AuditValue",
                                   "Audit { Media { TerminationState { gm/saf } } }"), "saf"),
    "read-only property": (534, on_root(
        "Modify", "Media { TerminationState { root/maxNumberOfContexts = 5 } }"), ""),
    "Subtract of ROOT": (542, "Context = - { Subtract = ROOT }", ""),
}


@pytest.mark.parametrize("situation", CASES, ids=lambda name: f"{CASES[name][0]} {name}")
def test_error_code(lab, situation):
    code, request, offender = CASES[situation]
    call = lab.call()
    for mark, value in {"<context>": call.context, "<other>": lab.ibcf.add().context,
                        "<a>": call.a.termination.name, "<b>": call.b.termination.name}.items():
        request = request.replace(mark, str(value))
    with refused(code, naming=offender):
        lab.ibcf.run(request)
    call.assert_two_way()


def test_401_segments_are_no_part_of_the_profile(ibcf):
    ibcf.send("Reply = 1/1 { Context = - { Notify = ROOT } }")
    assert ibcf.reply(0).error == 401


def test_403_broken_transaction(ibcf):
    ibcf.send("Transaction = 2 Context = - { AuditValue = ROOT { Audit { } } }")
    assert ibcf.reply(2).error == 403


def test_an_unreadable_id_is_no_repeat_of_transaction_0(ibcf):
    audit = "{ Context = - { AuditValue = ROOT { Audit { } } } }"
    for number, error in ((0, None), (1 << 32, 403), (0, None)):
        ibcf.send(f"Transaction = {number} {audit}")
        assert ibcf.reply(0).error == error


def test_406_version_not_supported(ibcf):
    ibcf.send("Transaction = 1 { Context = - { AuditValue = ROOT { Audit { } } } }", version=4)
    assert ibcf.reply(1).error == 406


def test_412_no_context_left(ibcf):
    taken = [ibcf.add() for _ in range(300)]
    with refused(412):
        ibcf.add()
    ibcf.add(taken[0].context)
    taken[1].subtract()
    ibcf.add()


def test_413_too_many_transactions(lab):
    def send(numbers):
        lab.ibcf.send("\n".join(f"Transaction = {n} {{ {new(add())} }}" for n in numbers))

    send(range(100, 110))
    assert [lab.ibcf.reply(number).error for number in range(100, 110)] == [None] * 10
    send(range(200, 211))
    assert lab.ibcf.reply(200).error == 413
    assert lab.gateway.usage()["contexts"] == 10


def test_441_remote_without_local(ibcf):
    with refused(441):
        ibcf.add(streams=[stream(mode="SendReceive", remote=sdp(("198.18.0.2", 4000)))])


def test_533_reply_too_big(lab):
    """Each Add is short, and its reply long."""
    reply = lab.ibcf.request(",".join(["C=${%s}" % ",".join(["A=${M{L{%s}}}" % sdp()] * 3)] * 290))
    assert reply.error == 533
    assert lab.gateway.usage()["terminations"] == len(reply.find_all("Local")) > 50
