"""H.248 over SCTP. tests/sctp/run runs the same tests on the kernel's SCTP."""

import os
import signal
import socket

import pytest

from harness import Endpoint, wait_for
from harness.sctp import SctpSite, address

IN_KERNEL = os.path.exists("/proc/net/sctp")
KEEPALIVE = "Context = - { AuditValue = ROOT { Audit { } } }"
INIT = "sctp.chunk_type == 1"


@pytest.fixture
def make_site(make_lab):
    return lambda *arguments, config=None, **options: \
        SctpSite(make_lab(config, ibcf=False), *arguments, **options)


def controller(lab):
    return lab.gateway.json("controllers")["controllers"][0]


@pytest.mark.parametrize("transport, family, codec", [
    ("sctp", 4, "pretty"), ("sctp", 4, "binary"), ("sctp", 6, "compact"), ("sctp", 6, "binary"),
    ("sctp-udp", 4, "binary"), ("sctp-udp", 6, "pretty")])
def test_erlang_controls_a_call(make_site, transport, family, codec):
    site = make_site(transport, family, erlang=codec).listen()
    capture = site.capture()
    lab = site.lab.start()
    assert lab.registration["Reason"].startswith("901")
    assert controller(lab)["transport"] == (
        "sctp-udp" if transport == "sctp-udp" else
        "sctp (kernel)" if IN_KERNEL else "sctp (usrsctp)")
    call = lab.call()
    call.assert_two_way()
    call.release()
    assert lab.gateway.cp.stop() == 0
    assert lab.ibcf.expect("ServiceChange")["Method"] == "Graceful"
    site.bridge.wait_for_log("ended")

    rows = capture.tshark("sctp && !icmp && !icmpv6", "sctp.chunk_type", "sctp.checksum.status",
                          "sctp.data_payload_proto_id", "frame.protocols", "_ws.malformed",
                          options=["-o", "sctp.checksum:CRC-32C"])
    chunks = [chunk for row in rows for chunk in row[0].split(",")]
    assert chunks[0] == "1" and "7" in chunks and "6" not in chunks, "INIT, SHUTDOWN, no ABORT"
    assert {(row[1], row[4]) for row in rows} == {("1", "")}, "good checksums, nothing malformed"
    messages = [row for row in rows if row[2] and "data" not in row[3]]
    assert {ppid for row in messages for ppid in row[2].split(",")} == {"7"}
    assert sum(("h248" if codec == "binary" else "megaco") in row[3] for row in messages) >= 6
    assert {":udp:" in row[3] for row in rows} == {transport == "sctp-udp"}


@pytest.mark.parametrize("transport, family", [("sctp", 4), ("sctp", 6), ("sctp-udp", 6)])
def test_bursts_and_large_messages_arrive_whole(make_site, transport, family):
    # On a slow machine the burst would count as overload.
    patient = {"controller ibcf": {"execution_time": "1 min"}}
    site = make_site(transport, family, config=patient).listen()
    lab = site.lab
    lab.gateway.ip(f"route add {address(family, 0, 2)} dev path0 mtu lock 1280")
    capture = site.capture()
    lab.start()
    numbers = [lab.ibcf.submit(KEEPALIVE + " " * (60000 if index % 100 == 0 else 0))
               for index in range(600)]
    assert not any(lab.ibcf.reply(number).error for number in numbers)
    calls = [lab.call() for _ in range(30)]
    audit = lab.ibcf.run("Context = * { AuditValue = * { Audit { Media } } }")
    assert len(audit.text) > 3 * 1500 and len(audit.find_all("Context")) == len(calls)
    assert not capture.tshark("ip.flags.mf == 1 || ipv6.fraghdr || frame.len > 1294", "frame.len")


@pytest.mark.parametrize("transport, family", [("sctp", 4), ("sctp", 6), ("sctp-udp", 4)])
def test_packets_leave_from_the_local_address(make_site, transport, family):
    site = make_site(transport, family).listen()
    local = Endpoint(address(family, 0, 9), 2945)
    # Deprecated, so that the kernel would not choose it.
    site.lab.gateway.ip(f"address add {local.host}/{24 if family == 4 else 64} dev path0 "
                        "preferred_lft 0")
    site.lab.gateway.configure({"controller ibcf": {"local": local}})
    capture = site.capture()
    site.lab.start()
    assert {row[0] for row in capture.tshark("sctp", "_ws.col.Source")} == {local.host}


@pytest.mark.parametrize("transport, family", [("sctp", 4), ("sctp", 6), ("sctp-udp", 4)])
def test_the_association_outlives_either_path(make_site, transport, family):
    site = make_site(transport, family, paths=2).listen()
    first, second = site.capture(0), site.capture(1)
    lab = site.lab.start()
    offered = first.tshark(INIT, f"sctp.parameter_ipv{family}_address")[0][0].split(",")
    assert sorted(offered) == [address(family, path, 1) for path in (0, 1)]
    # A path is of use once both ends have had a heartbeat answered on it.
    wait_for(lambda: {"4", "5"} <= {row[0] for row in second.tshark("sctp", "sctp.chunk_type")})
    assert {row[0] for row in second.tshark("sctp", "_ws.col.Source")} == {address(family, 1, 1)}
    if (transport, family) == ("sctp", 4) and not IN_KERNEL:
        return  # the controller's plain usrsctp has one source address for both paths
    for path in (0, 1):
        site.set_path(path, up=False)
        lab.call().assert_two_way()
        site.set_path(path, up=True)
    assert controller(lab)["registrations"] == 1 and site.bridge.log.count("accepted") == 1


def test_it_reconnects_however_long_the_controller_is_away(make_site):
    site = make_site(config={"controller ibcf": {"request_timeout": "1 s"}})
    lab = site.lab
    lab.gateway.dp.start()
    lab.gateway.cp.start().wait_for_log("no answer to the SCTP INIT|was refused")
    site.listen()
    assert lab.ibcf.await_registration()["Reason"].startswith("901")
    call = lab.call()

    site.set_path(0, up=False)
    site.bridge.kill()
    wait_for(lambda: not controller(lab)["registered"], "the heartbeats to fail")
    call.assert_two_way()
    site.set_path(0, up=True)
    site.listen()
    registration = lab.ibcf.await_registration()
    assert (registration["Method"], registration["Reason"][:3]) == ("Disconnected", "900")
    call.release()


def test_an_address_that_the_machine_gains_later_is_used(make_site):
    site = make_site().listen()
    gateway, own = site.lab.gateway, f"{address(4, 0, 1)}/24 dev path0"
    gateway.configure({"controller ibcf": {"local": None}})
    gateway.ip(f"address delete {own}")
    gateway.dp.start()
    gateway.cp.start().wait_for_log("no local address reaches it")
    gateway.ip(f"address add {own}")
    site.lab.ibcf.await_registration()


@pytest.mark.parametrize("transport", ["sctp", "sctp-udp"])
@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGUSR2], ids=["kill", "upgrade"])
def test_a_restarted_process_associates_again(make_site, transport, end):
    lab = make_site(transport).listen().lab.start()
    call = lab.call()
    lab.gateway.cp.stop(end)
    assert lab.start().registration["Reason"].startswith("902")
    call.assert_two_way()
    call.release()


@pytest.mark.skipif(IN_KERNEL, reason="the kernel answers for every program")
@pytest.mark.parametrize("family", [4, 6])
def test_other_programs_associations_are_left_alone(make_site, layers, family):
    from scapy.layers import sctp

    site = make_site("sctp", family).listen()
    lab = site.lab.start()
    capture = site.capture()
    raw = site.socket(socket.AF_INET if family == 4 else socket.AF_INET6, socket.SOCK_RAW, 132)
    for tag, chunk in ((0, sctp.SCTPChunkInit(init_tag=5, a_rwnd=9000, n_out_streams=1,
                                              n_in_streams=1, init_tsn=1)),
                       (5, sctp.SCTPChunkData(tsn=1, data=b"M3UA", beginning=1, ending=1)),
                       (5, sctp.SCTPChunkHeartbeatReq()), (5, sctp.SCTPChunkShutdownAck())):
        raw.sendto(bytes(sctp.SCTP(sport=2905, dport=2905, tag=tag) / chunk),
                   (address(family, 0, 1), 0))
    lab.ibcf.audit_root()  # read after them, from the same raw socket
    assert {row[0] for row in capture.tshark("sctp", "sctp.srcport")} == {"2945"}
