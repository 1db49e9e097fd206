"""Addresses, VLANs and port pools."""

import pytest

from harness import Talker, refused, rtp, sdp, stream, wait_for

SHARED = {4: "198.18.5.1", 6: "2001:db8:5::1"}
PEER = {4: "198.18.5.2", 6: "2001:db8:5::2"}
MANY = [f"198.19.0.{number}" for number in range(100, 108)]
CONFIG = {
    "gateway": {"priority_reserve": 0},
    "realm small": {"port": "west", "address": "198.18.0.11/24", "ports": "20000-20007"},
    "realm many": {"port": "east", "address": ", ".join(f"{host}/24" for host in MANY),
                   "ports": "30000-30003"},
    **{f"realm vlan{vlan}": {"port": "west", "vlan": vlan, "ports": "40000-40001",
                             "address": f"{SHARED[4]}/24, {SHARED[6]}/64"} for vlan in (10, 20)},
}
RTCP = "rtcph/rsb=ON"


def test_every_address_of_a_realm_carries_calls(lab):
    calls = [lab.call(b={"realm": "many"}, control=RTCP) for _ in range(16)]
    assert {call.b.local for call in calls} == \
        {(host, port) for host in MANY for port in (30000, 30002)}
    for call in calls:
        call.assert_two_way()
    with refused(510):
        lab.ibcf.add(realm="many", control=RTCP)


def test_two_realms_on_one_port(lab):
    a = lab.leg(lab.west, realm="small")
    b = lab.leg(lab.west, context=a.termination.context)
    assert (a.local.host, b.local.host) == ("198.18.0.11", "198.18.0.1")
    a.assert_reaches(b)
    b.assert_reaches(a)


def test_a_realm_without_the_family_refuses(ibcf):
    with refused(449, 510):
        ibcf.add(realm="small", family=6)


def test_the_realm_of_a_termination_cannot_change(lab):
    call = lab.call()
    call.a.modify("SendReceive", 'ipdc/realm="access"')
    with refused(449, 501):
        call.a.modify("SendReceive", 'ipdc/realm="core"')
    call.assert_two_way()


@pytest.mark.parametrize("family", [4, 6])
def test_the_same_addresses_in_two_vlans(lab, layers, family):
    tap = lab.west.tap()
    ip = (layers.IP if family == 4 else layers.IPv6)(src=PEER[family], dst=SHARED[family])
    macs = {10: "02:00:00:00:0a:0a", 20: "02:00:00:00:14:14"}

    def answer_or_take(frame):
        """Plays the neighbour in each VLAN, since not every kernel has 802.1Q."""
        if layers.Dot1Q not in frame:
            return False
        mac = macs[frame.vlan]
        link = layers.Ether(src=mac, dst=frame.src) / layers.Dot1Q(vlan=frame.vlan)
        if layers.ARP in frame and frame.pdst == PEER[4]:
            tap.send(link / layers.ARP(op=2, hwsrc=mac, psrc=PEER[4], hwdst=frame.src,
                                       pdst=frame.psrc))
        elif layers.ICMPv6ND_NS in frame and frame.tgt == PEER[6]:
            tap.send(link / layers.IPv6(src=PEER[6], dst=frame[layers.IPv6].src) /
                     layers.ICMPv6ND_NA(tgt=PEER[6], R=0, S=1) /
                     layers.ICMPv6NDOptDstLLAddr(lladdr=mac))
        return layers.UDP in frame

    legs = {vlan: lab.leg(lab.east) for vlan in macs}
    for vlan, leg in legs.items():
        tagged = lab.ibcf.add(leg.termination.context, f"vlan{vlan}", (PEER[family], 4000))
        assert tagged.local == (SHARED[family], 40000)
    for vlan, leg in legs.items():
        tap.send(ip / layers.UDP(sport=4000, dport=40000) / rtp(vlan), vlan=vlan)
        assert leg.receive().payload == rtp(vlan)
        leg.send(rtp(vlan))
        frame = tap.receive(answer_or_take)
        assert (frame.vlan, frame.dst, frame.sport) == (vlan, macs[vlan], 40000)
        assert bytes(frame[layers.UDP].payload) == rtp(vlan)
    with lab.gateway.dropping("not_our_address"):
        tap.send(ip / layers.UDP(sport=4000, dport=40000) / rtp())


def test_an_exhausted_pool_gives_510_and_recovers(lab):
    calls = [lab.call(a={"realm": "small"}, control=RTCP) for _ in range(4)]
    before = lab.gateway.usage()
    with refused(510):
        lab.ibcf.add(realm="small", control=RTCP)
    assert lab.gateway.usage() == before
    for call in calls:
        call.assert_two_way()
    calls[2].release()
    last = lab.call(a={"realm": "small"}, control=RTCP)
    assert last.a.local == calls[2].a.local
    last.assert_two_way()


def test_the_port_that_has_been_free_longest_is_chosen(ibcf):
    taken = [ibcf.add(realm="small", control=RTCP) for _ in range(4)]
    released = [taken[index] for index in (2, 0, 3, 1)]
    for termination in released:
        termination.subtract()
    assert [ibcf.add(realm="small", control=RTCP).local for _ in range(4)] == \
        [termination.local for termination in released]


def test_a_new_call_gets_none_of_an_old_calls_media(lab):
    old = lab.call(a={"realm": "small"})
    with Talker(old.a) as talker:
        old.b.receive()
        old.release()
        new = lab.call(a={"realm": "small"})
        talker.keep_talking(20)
        assert new.a.local != old.a.local
        assert new.b.socket.drain() == []
        (context,) = lab.gateway.json("contexts")["contexts"]
    assert [(stream["packets"], stream["bytes"], stream["dropped"])
            for termination in context["terminations"] for stream in termination["streams"]] == \
        [(0, 0, 0)] * 2


def test_ten_thousand_failed_adds_leak_nothing(lab):
    streams = stream(1, realm="small", control=RTCP, local=sdp(lines=["b=AS:64"])), \
        stream(2, realm="small", local=sdp(media="smell RTP/AVP 0"))
    add = "O-Add = $ { Media { %s, %s } }" % streams

    def fail(count):
        for _ in range(count // 100):
            reply = lab.ibcf.request(f"Context = $ {{ {', '.join([add] * 100)} }}")
            assert reply.values("Error") == ["515"] * 100

    fail(100)
    before, memory = lab.gateway.usage(), lab.gateway.cp.private_kb
    fail(10000)
    wait_for(lambda: lab.gateway.usage() == before, "the ports and flows to return")
    assert lab.gateway.cp.private_kb - memory < 160, "16 bytes an Add would be this much"
    for _ in range(4):
        lab.call(a={"realm": "small"}, control=RTCP).assert_two_way()
