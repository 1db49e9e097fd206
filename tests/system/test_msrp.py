"""The MSRP gateway (mgbalg) inside real TCP connections."""

import random
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import refused, sdp, wait_for
from harness.capture import Capture

MSRP = "message TCP/MSRP *"
TCP_CLOSE = 7
ALG = "mgbalg/ptbalg=ON"
ALICE, BOB = "a:1", "bob.in.a.network.with.a.long.name.example.org:2855"


def message(number, to, sender, body=None):
    content = b"" if body is None else b"Content-Type: text/plain\r\n\r\n" + body + b"\r\n"
    return (f"MSRP t{number:07} SEND\r\nTo-Path: msrp://{to}/one;tcp\r\n"
            f"From-Path: msrp://{sender}/two;tcp\r\nMessage-ID: {number}\r\n").encode() + \
        content + f"-------t{number:07}$\r\n".encode()


class Party:
    def __init__(self, name, termination, end, listener=None):
        self.name, self.termination, self.socket = name, termination, end
        self.listener = listener
        self.gateway = str(termination.local)
        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def sends(self, number, body=None):
        return message(number, self.gateway, self.name, body)

    def gets(self, number, body=None):
        return message(number, self.name, self.gateway, body)

    def expect(self, data):
        heard = b""
        while len(heard) < len(data) and (more := self.socket.recv(len(data) - len(heard))):
            heard += more
        assert heard == data


def chat(lab, families=(4, 4)):
    client, listener = lab.west.tcp(families[0]), lab.east.tcp(families[1])
    listener.listen()
    terminations = []
    for name, realm, end, family in zip((ALICE, BOB), ("access", "core"), (client, listener),
                                        families):
        terminations.append(lab.ibcf.add(
            terminations[0].context if terminations else "$", realm, control=ALG, media=MSRP,
            local=sdp(family, MSRP, ["a=path:msrp://$:$/$;tcp"]),
            remote=sdp(end.getsockname()[:2], MSRP, [f"a=path:msrp://{name}/x;tcp"])))
    client.connect(terminations[0].local)
    server = listener.accept()[0]
    server.settimeout(client.gettimeout())
    lab.east.sockets.append(server)
    return Party(ALICE, terminations[0], client), Party(BOB, terminations[1], server, listener)


def assert_talk(a, b, number):
    for sender, receiver in ((a, b), (b, a)):
        sender.socket.sendall(sender.sends(number, b"hello"))
        receiver.expect(receiver.gets(number, b"hello"))


def stream_both_ways(a, b, count, meanwhile=lambda: None):
    """Bodies hold what looks like paths and end lines, and must not be touched."""
    draw = random.Random(1)
    bodies = [draw.choice([None, a.sends(10 ** 6), draw.randbytes(draw.randrange(9000))])
              for _ in range(count)]
    with ThreadPoolExecutor(4) as pool:
        jobs = [pool.submit(action, b"".join(map(form, range(count), bodies)))
                for party in (a, b)
                for action, form in ((party.socket.sendall, party.sends),
                                     (party.expect, party.gets))]
        meanwhile()
        for job in jobs:
            job.result()


def test_tshark_reads_the_rewritten_paths(lab):
    capture = Capture(lab.east, lab.folder / "msrp.pcap", "eth0")
    a, b = chat(lab)
    for number in range(3):
        assert_talk(a, b, number)
    rows = capture.tshark("msrp && ip.src == 198.19.0.1", "msrp.to.path", "msrp.from.path",
                          "_ws.malformed", "tcp.analysis.lost_segment",
                          options=["-d", f"tcp.port=={b.termination.local.port},msrp"])
    assert rows == [[f"msrp://{BOB}/one;tcp", f"msrp://{b.gateway}/two;tcp", "", ""]] * 3
    shown = lab.gateway.ctl("context", a.termination.context).stdout
    assert f"To-Path {BOB}, From-Path {b.gateway}" in shown


@pytest.mark.parametrize("families", [(4, 6), (6, 4)])
def test_many_messages_and_a_clean_close(lab, families):
    a, b = chat(lab, families)
    stream_both_ways(a, b, 600)
    for sender, receiver in ((a, b), (b, a)):
        sender.socket.shutdown(socket.SHUT_WR)
        assert receiver.socket.recv(1) == b""
    wait_for(lambda: b.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] == TCP_CLOSE,
             "the last ACK")


def test_a_new_connection_displaces_one_that_the_server_still_remembers(lab):
    """The server closes first, and sees each connection come from the same port."""
    a, b = chat(lab)
    for number in range(8):
        assert_talk(a, b, number)
        b.socket.close()
        assert a.socket.recv(1) == b""
        a.socket.close()
        wait_for(lambda: lab.east.run("ss", "-Htn", "state", "time-wait", "dport", "=",
                                      str(b.termination.local.port)).stdout, "the close")
        a.socket = lab.west.tcp()
        a.socket.connect(a.termination.local)
        b.socket = b.listener.accept()[0]
        b.socket.settimeout(a.socket.gettimeout())
        lab.east.sockets.append(b.socket)
    assert_talk(a, b, 8)


def test_a_segment_for_each_byte(lab):
    a, b = chat(lab)
    # Nagle's algorithm sends each byte only once the one before has been acknowledged.
    b.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 0)
    for sender, receiver in ((a, b), (b, a)):
        for byte in sender.sends(1, b"hi"):
            sender.socket.send(bytes([byte]))
        receiver.expect(receiver.gets(1, b"hi"))


def test_losses_on_either_side_are_repaired(lab):
    a, b = chat(lab)
    rules = [(lab.west, "input", 23), (lab.east, "input", 17), (lab.east, "output", 31)]
    for host, hook, period in rules:
        host.run("nft", f"add table inet loss; add chain inet loss {hook} "
                 f"{{ type filter hook {hook} priority 0; }}; add rule inet loss {hook} "
                 f"meta l4proto tcp numgen inc mod {period} == 5 counter drop")
    try:
        stream_both_ways(a, b, 40)
        assert "packets 0 " not in lab.east.run("nft", "list", "ruleset").stdout
    finally:
        for host in (lab.west, lab.east):
            host.run("nft", "delete table inet loss")


def test_a_connection_survives_restarts_in_mid_stream(lab):
    a, b = chat(lab)
    for daemon in (lab.gateway.dp, lab.gateway.cp):
        def restart():
            daemon.kill()
            lab.start()

        assert_talk(a, b, 1)
        stream_both_ways(a, b, 1000, restart)


def test_turning_it_off_keeps_the_connection_in_step(lab):
    a, b = chat(lab)
    assert_talk(a, b, 1)
    for party in (a, b):
        party.termination.modify("SendReceive", "mgbalg/ptbalg=OFF")
    b.socket.sendall(b"\r\n")
    a.expect(b"\r\n")
    a.socket.sendall(a.sends(2))
    b.expect(a.sends(2))


@pytest.mark.parametrize("data", [
    b"GET / HTTP/1.1\r\n", b"MSRP abcd SEND\r\n\r\n", b"MSRP abcd SEND\r\nTo-Path: sip:bob\r\n"])
def test_broken_framing_ends_the_connection(lab, data):
    a, b = chat(lab)
    assert_talk(a, b, 1)
    with lab.gateway.dropping("msrp_framing"):
        a.socket.sendall(data)
    for party in (a, b):
        with pytest.raises(ConnectionResetError):
            party.socket.recv(1)


@pytest.mark.parametrize("media, control, lines", [
    ("audio RTP/AVP 8", ALG, []), (MSRP, ALG, ["a=path:sip:bob@example.org"]),
    (MSRP, "mgbalg/ulpf=[80]", [])])
def test_what_cannot_be_rewritten_gets_449(lab, media, control, lines):
    with refused(449):
        lab.ibcf.add(media=media, control=control, lines=lines)


def test_only_the_authority_and_the_session_of_a_path_can_be_open(lab):
    with refused(449, naming="cannot choose"):
        lab.ibcf.add(media=MSRP, lines=["a=path:msrp://$:$/$;$"])
