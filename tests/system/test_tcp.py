"""TCP and MSRP bearers between two Linux stacks."""

import random
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import FAMILY_PAIRS, Lab, refused, sdp

CONFIG = {"realm narrow": {"port": "east", "address": "198.19.0.11/24", "mtu": 1300}}
MSRP = "message TCP/MSRP *"
DISCARD_PORT = 9


@pytest.fixture(scope="module", params=["af_xdp", "af_packet"])
def shared_lab(request):
    with Lab(CONFIG, request.param) as lab:
        yield lab.start()


def terminations(lab, a_remote, b_remote, media=MSRP, b_realm="core", **options):
    a = lab.ibcf.add(realm="access", remote=a_remote[:2], media=media, **options)
    return a, lab.ibcf.add(a.context, b_realm, b_remote[:2], media=media, **options)


def listening(lab, family):
    listener = lab.east.tcp(family)
    listener.listen()
    return listener


def connect(lab, client, a, b, listener):
    client.connect(a.local)
    server, source = listener.accept()
    server.settimeout(client.gettimeout())
    lab.east.sockets.append(server)
    assert source[:2] == b.local
    return server


def connection(lab, families, **options):
    client, listener = lab.west.tcp(families[0]), listening(lab, families[1])
    a, b = terminations(lab, client.getsockname(), listener.getsockname(), **options)
    return client, connect(lab, client, a, b, listener)


def assert_talk(one, other):
    for sender, receiver in ((one, other), (other, one)):
        sender.sendall(b"MSRP a786hjs2 SEND\r\n")
        assert receiver.recv(100) == b"MSRP a786hjs2 SEND\r\n"


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_megabytes_both_ways(lab, families):
    ends = connection(lab, families, media="application TCP *")
    data = [random.Random(seed).randbytes(4 << 20) for seed in (1, 2)]

    def send(end, content):
        end.sendall(content)
        end.shutdown(socket.SHUT_WR)

    def receive(end):
        return b"".join(iter(lambda: end.recv(1 << 20), b""))

    with ThreadPoolExecutor(4) as pool:
        sending = pool.map(send, ends, data)
        intact = [got == sent for got, sent in zip(pool.map(receive, ends), reversed(data))]
        list(sending)
    assert intact == [True, True]


@pytest.mark.parametrize("families, realm, most", [
    ((4, 4), "core", 1460), ((4, 6), "core", 1440), ((6, 4), "core", 1440),
    ((4, 4), "narrow", 1260), ((6, 4), "narrow", 1260),
])
def test_mss_is_clamped_to_what_both_sides_carry(lab, families, realm, most):
    timestamps = 12
    for end in connection(lab, families, b_realm=realm):
        assert most - 20 <= end.getsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG) + timestamps \
            <= most


@pytest.mark.parametrize("families", FAMILY_PAIRS)
def test_active_peer_with_port_9(lab, families):
    listener = listening(lab, families[1])
    a, b = terminations(lab, (lab.west.address(families[0]), DISCARD_PORT), listener.getsockname(),
                        control="gm/saf=ON")
    client = lab.west.tcp(families[0])
    server = connect(lab, client, a, b, listener)
    assert_talk(client, server)
    a.modify("SendReceive", "gm/saf=ON, ds/dscp=0A")
    assert_talk(server, client)


def test_a_second_source_does_not_take_an_open_connection(lab, layers):
    listener = listening(lab, 4)
    a, b = terminations(lab, ("198.18.0.2", DISCARD_PORT), listener.getsockname())
    client = lab.west.tcp()
    server = connect(lab, client, a, b, listener)
    with lab.gateway.dropping("other_connection"):
        lab.west.tap().send(layers.IP(src="198.18.0.3", dst=a.local.host) /
                            layers.TCP(sport=5555, dport=a.local.port, flags="S"))
    assert_talk(server, client)


def test_an_active_peer_connects_again_after_closing(lab):
    listener = listening(lab, 4)
    a, b = terminations(lab, ("198.18.0.2", DISCARD_PORT), listener.getsockname())
    for _ in range(2):
        client = lab.west.tcp()
        server = connect(lab, client, a, b, listener)
        assert_talk(client, server)
        client.close()
        assert server.recv(1) == b""
        server.close()


@pytest.mark.parametrize("signalled", [True, False], ids=["ports signalled", "port 9"])
@pytest.mark.parametrize("families", [(4, 4), (4, 6)])
def test_two_peers_that_both_connect_are_joined(lab, families, signalled):
    ends = lab.west.tcp(families[0]), lab.east.tcp(families[1])
    remotes = [end.getsockname() if signalled else (end.getsockname()[0], DISCARD_PORT)
               for end in ends]
    a, b = terminations(lab, *remotes)
    for termination, remote in zip((a, b), remotes):
        termination.modify(local=sdp(termination.local, MSRP, ["a=setup:passive"]),
                           remote=remote[:2], lines=["a=setup:active"])
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(socket.socket.connect, ends, (a.local, b.local)))
    assert_talk(*ends)


def test_gates_and_protocols(lab, layers):
    a, _ = terminations(lab, ("198.18.0.2", 5555), ("198.19.0.2", 5555), mode="Inactive")
    call = lab.call()
    tap = lab.west.tap()
    with lab.gateway.dropping("gate_closed"):
        tap.send(call.a.ip() / layers.TCP(sport=5555, dport=a.local.port, flags="S"))
    with lab.gateway.dropping("wrong_protocol", 2):
        tap.send(call.a.ip() / layers.UDP(sport=5555, dport=a.local.port),
                 call.a.ip() / layers.TCP(sport=5555, dport=call.a.local.port, flags="S"))


@pytest.mark.parametrize("media", [MSRP, "application TCP *", "image udptl t38"])
@pytest.mark.parametrize("mode", ["SendOnly", "ReceiveOnly"])
def test_one_way_modes_are_refused(ibcf, media, mode):
    with refused(517):
        ibcf.add(media=media, mode=mode)
