"""Finding a controller, in a list or in the DNS, and agreeing on terms with it."""

import contextlib
import threading
import time

import pytest

from harness import Talker, refused
from harness.network import Udp

QUICK = {"request_timeout": "1 s"}
TYPES = {"A": 1, "AAAA": 28, "SRV": 33}


def start_daemons(lab):
    lab.gateway.dp.start()
    lab.gateway.cp.start()


def terms(services):
    return lambda _: f"Context = - {{ ServiceChange = ROOT {{ {services} }} }}"


def method_and_reason(request):
    return request["Method"], int(request["Reason"][:3])


def test_error_406_makes_the_gateway_offer_version_2(make_lab):
    lab = make_lab(ibcf={"version": 2})
    lab.ibcf.answer = lambda request: \
        "Error = 406 { }" if request["Version"] == "3" else lab.ibcf.accept(request)
    start_daemons(lab)
    assert lab.ibcf.expect("ServiceChange")["Version"] == "3"
    assert lab.ibcf.await_registration()["Version"] == "2"
    lab.call().assert_two_way()
    lab.ibcf.version = 3
    with refused(406):
        lab.ibcf.add()


@pytest.mark.parametrize("host, address", [
    ("127.0.0.1", "127.0.0.1"), ("::1", "[::1]:2944"), ("127.0.0.1", "localhost:2944")])
def test_a_controller_on_this_machine_keeps_its_port(make_lab, host, address):
    lab = make_lab({"controller ibcf": {"address": address, "local": None}}, ibcf=False)
    lab.start().gateway.cp.wait_for_log("running with")
    lab.add_ibcf((host, 2944)).expect("ServiceChange")
    lab.gateway.cp.wait_for_log("registered with")


def test_a_controller_of_version_1(make_lab):
    lab = make_lab(ibcf={"version": 1}).start()
    lab.call().assert_two_way()
    assert {message.version for message in lab.ibcf.messages} == {1}


def test_short_tokens_on_request(make_lab):
    lab = make_lab({"controller ibcf": {"tokens": "short"}}).start()
    lab.call().assert_two_way()
    assert all(message.text.startswith("!/") for message in lab.ibcf.messages)
    assert "Media" not in lab.ibcf.messages[-1].text


def test_an_older_version_of_the_profile_is_accepted(make_lab):
    lab = make_lab()
    lab.ibcf.answer = terms("Services { Profile = threegIx/3 }")
    lab.start().call().assert_two_way()


@pytest.mark.parametrize("answer", ["Services { Profile = ETSI_BGF/3 }", "Services { Version = 4 }",
                                    "Error = 402 { }", None])
def test_the_next_controller_of_the_list_is_tried(make_lab, answer):
    lab = make_lab({"controller ibcf": {"address": "127.0.0.1:2944, 127.0.0.2:2944", **QUICK}})
    lab.ibcf.answer = answer and terms(answer)
    second = lab.add_ibcf(("127.0.0.2", 2944))
    start_daemons(lab)
    assert method_and_reason(second.await_registration()) == ("Restart", 901)
    assert lab.ibcf.expect("ServiceChange", timeout=0)
    lab.call(ibcf=second).assert_two_way()


def test_a_lost_controller_is_replaced_without_failover(make_lab):
    """TS 29.238 5.8.8 has no Failover. A warm boot tells the successor that calls exist."""
    lab = make_lab({"controller ibcf": {"address": "127.0.0.1:2944, 127.0.0.2:2944", **QUICK}})
    second = lab.add_ibcf(("127.0.0.2", 2944))
    call = lab.start().call()
    with Talker(call.a) as talker:
        lab.ibcf.answer = None
        lab.ibcf.watch_root("it/ito { mit = 10 }")
        assert method_and_reason(second.await_registration()) == ("Restart", 902)
    talker.assert_all_heard(call.b)
    second.run(f"Context = {call.context} {{ Subtract = * }}")


def test_the_restart_delay_holds_back_the_registration(make_lab):
    """The delay is random, up to ten minutes here: all three would be short once in 10^8 runs."""
    delayed = {f"controller delayed{n}": {"address": f"127.0.0.1:{3000 + n}",
                                          "local": f"127.0.0.1:{3100 + n}",
                                          "restart_delay": "600 s"} for n in range(3)}
    lab = make_lab(delayed)
    others = [lab.add_ibcf(("127.0.0.1", 3000 + n)) for n in range(3)]
    lab.start().call().assert_two_way()
    assert not all(ibcf.messages for ibcf in others)


class NameServer:
    """Answers from `zone`: {(name, type): [address, or (priority, port, target)]}."""

    def __init__(self, lab, zone, ttl):
        from scapy.layers import dns
        self.dns, self.zone, self.ttl = dns, zone, ttl
        self.socket = Udp(lab.gateway, "127.0.0.1", 5353)
        self.asked = []  # (name, type, when)
        self.stopping = threading.Event()
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()

    def record(self, name, kind, data):
        if kind != "SRV":
            return self.dns.DNSRR(rrname=name, type=kind, ttl=self.ttl, rdata=data)
        priority, port, target = data
        return self.dns.DNSRRSRV(rrname=name, ttl=self.ttl, priority=priority, port=port,
                                 target=target)

    def serve(self):
        while not self.stopping.is_set():
            if not (datagram := self.socket.poll(0.05)):
                continue
            query = self.dns.DNS(datagram.payload)
            name = query.qd.qname.decode().rstrip(".").lower()
            kind = next(kind for kind, number in TYPES.items() if number == query.qd.qtype)
            self.asked.append((name, kind, time.monotonic()))
            records = [self.record(name, kind, data) for data in self.zone.get((name, kind), [])]
            header = self.dns.DNS(id=query.id, qr=1, aa=1, rd=query.rd, ra=1, qd=query.qd,
                                  ancount=len(records))
            self.socket.send(b"".join(map(bytes, [header, *records])), datagram.source)

    def close(self):
        self.stopping.set()
        self.thread.join()


@pytest.fixture
def named_lab(make_lab):
    """A lab that finds its controller at `address`, through the name server lab.names."""
    with contextlib.ExitStack() as stack:
        def make(address, zone, ttl=300, **keys):
            lab = make_lab({"controller ibcf": {"address": address, "dns_server": "127.0.0.1:5353",
                                                **QUICK, **keys}})
            lab.names = stack.enter_context(contextlib.closing(NameServer(lab, zone, ttl)))
            return lab

        yield make


def test_srv_records_are_tried_by_priority(named_lab):
    lab = named_lab("ibcf.example.net", {
        ("_megaco-h248._udp.ibcf.example.net", "SRV"): [
            (30, 2944, "last.example.net"), (10, 2950, "first.example.net"),
            (20, 2952, "second.example.net")],
        ("first.example.net", "A"): ["127.0.0.2"], ("second.example.net", "A"): ["127.0.0.3"],
        ("last.example.net", "A"): ["127.0.0.1"]})
    first, second = lab.add_ibcf(("127.0.0.2", 2950)), lab.add_ibcf(("127.0.0.3", 2952))
    first.answer = terms("Error = 502 { }")
    start_daemons(lab)
    second.await_registration()
    assert first.messages and not lab.ibcf.messages
    lab.call(ibcf=second).assert_two_way()


def test_every_address_of_a_name_is_tried_and_obeyed(named_lab):
    lab = named_lab("ibcf.example.net", {("ibcf.example.net", "A"): ["127.0.0.7", "127.0.0.1"]})
    call = lab.start().call()
    lab.add_ibcf(("127.0.0.7", 2944)).run(f"Context = {call.context} {{ Subtract = * }}")
    assert [kind for _, kind, _ in lab.names.asked].count("A") == 1


def test_a_name_with_an_ipv6_address(named_lab):
    lab = named_lab("ibcf.example.net:2946", {("ibcf.example.net", "AAAA"): ["::1"]},
                    local="[::1]:2945")
    lab.ibcf = lab.add_ibcf(("::1", 2946), ("::1", 2945))
    lab.start().call().assert_two_way()


def test_a_controller_that_moves_is_followed_when_the_ttl_ends(named_lab):
    record = "ibcf.example.net", "A"
    lab = named_lab("ibcf.example.net:2944", {record: ["127.0.0.1"]}, ttl=1)
    call = lab.start().call()
    moved = lab.add_ibcf(("127.0.0.2", 2944))
    lab.names.zone[record] = ["127.0.0.2"]
    lab.ibcf.watch_root("it/ito { mit = 10 }")
    lab.ibcf.close()
    assert method_and_reason(moved.await_registration()) == ("Disconnected", 900)
    call.assert_two_way()
    times = [when for *question, when in lab.names.asked if tuple(question) == record]
    assert min(later - earlier for earlier, later in zip(times, times[1:])) > 0.9


def test_a_name_that_resolves_only_later(named_lab):
    lab = named_lab("ibcf.example.net:2944", {})
    start_daemons(lab)
    lab.gateway.cp.wait_for_log("cannot resolve ibcf.example.net")
    lab.names.zone["ibcf.example.net", "A"] = ["127.0.0.1"]
    lab.ibcf.await_registration()


def test_a_handoff_to_a_domain_name(named_lab):
    lab = named_lab("127.0.0.1:2944", {("next.example.net", "A"): ["127.0.0.2"]}).start()
    successor = lab.add_ibcf(("127.0.0.2", 2946))
    lab.ibcf.service_change("HandOff", 903, "MgcIdToTry = <next.example.net>:2946")
    assert method_and_reason(successor.await_registration()) == ("HandOff", 903)
    lab.call(ibcf=successor).assert_two_way()
