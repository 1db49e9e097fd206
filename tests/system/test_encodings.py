"""Unusual but legal messages, sent to the running gateway."""

import pytest

from harness import h248
from harness.network import Udp


@pytest.mark.parametrize("mid", ["[2001:db8::1]:2944", "[::1]", "[::ffff:192.0.2.1]",
                                 "<ibcf1.example.net>:2944", "ibcf/one"])
def test_sender_names(ibcf, mid):
    ibcf.send(f"MEGACO/3 {mid} T=5{{C=-{{AV=ROOT{{AT{{}}}}}}}}".encode())
    assert ibcf.reply(5)["AuditValue"].upper() == "ROOT"


def test_bare_statistics_in_an_audit(ibcf):
    """The profile has no statistics, so a refusal is fine, but not a syntax error."""
    termination = ibcf.add()
    reply = ibcf.request(f"Context = {termination.context} "
                         f"{{ Subtract = {termination.name} {{ Audit {{ Statistics }} }} }}")
    assert reply.error in (None, 444, 532)


def ber(item, indefinite, depth=0):
    """`item` is (tag, bytes or list of items); indefinite(depth) picks each form of length."""
    tag, content = item
    if isinstance(content, list):
        content = b"".join(ber(part, indefinite, depth + 1) for part in content)
        if indefinite(depth):
            return bytes([tag, 0x80]) + content + b"\0\0"
    length = [len(content)] if len(content) < 128 else [0x82, *len(content).to_bytes(2, "big")]
    return bytes([tag, *length]) + content


def add_message(number):
    """A version 2 message with one Add, after H.248.1 Annex A."""
    def line(tag, text):
        return 0x30, [(0x80, bytes([0, 0, 0xB0, tag])),
                      (0xA1, [(0x04, bytes([0x16, len(text)]) + text)])]

    local = 0xA1, [(0xA0, [(0x30, [line(1, b"0"), line(8, b"IN IP4 $"),
                                   line(15, b"audio $ RTP/AVP 8")])])]
    media = 0xA0, [(0xA1, [(0xA0, [local])])]
    termination = 0x30, [(0xA0, [(0x04, b"\x5c")]), (0x81, b"\x20\0\0\0")]
    command = 0x30, [(0xA0, [(0xA0, [(0xA0, [termination]), (0xA1, [media])])])]
    action = 0x30, [(0x80, b"\0\xff\xff\xff\xfe"), (0xA3, [command])]
    transaction = 0xA0, [(0x80, bytes([number])), (0xA1, [action])]
    sender = 0xA1, [(0xA0, [(0x80, bytes([127, 0, 0, 1]))])]
    return 0x30, [(0xA1, [(0x80, b"\2"), sender, (0xA2, [(0xA1, [transaction])])])]


def test_definite_indefinite_and_mixed_lengths(make_lab):
    lab = make_lab({"controller ibcf": {"encoding": "binary"}},
                   ibcf={"erlang": "binary", "version": 2}).start()
    sender = Udp(lab.gateway, "127.0.0.1")

    def ask(message):
        sender.send(message, lab.ibcf.gateway)
        path = lab.folder / "reply.ber"
        path.write_bytes(sender.receive().payload)
        return h248.parse(lab.gateway.ctl("h248", "--to", "text", path).stdout)

    for number, indefinite in enumerate([lambda _: False, lambda _: True, lambda n: n % 2], 1):
        reply = ask(ber(add_message(number), indefinite))
        assert reply.error is None and h248.sdp_endpoint(reply["Local"]).host == "198.18.0.1"
    assert ask(ber(add_message(4), lambda _: True)[:-1] + b"\1").error in (400, 403)
    assert lab.gateway.usage()["contexts"] == 3
