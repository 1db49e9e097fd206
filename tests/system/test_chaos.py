"""
Random commands against a model, with media flowing, while either process is killed.
scripts/chaos runs it at length. A seed fixes the choices, but not the instant that a kill lands.
"""

import collections
import contextlib
import ctypes
import os
import random
import signal
import time
from typing import NamedTuple

from harness import Talker, rtp, sdp, stream, wait_for
from harness.h248 import joined, sdp_endpoint
from harness.media import sequence_of

KILLS = int(os.environ.get("TRGW_CHAOS_KILLS", 8))
SEED = int(os.environ.get("TRGW_CHAOS_SEED", 1))
MOST_CALLS = 40
MODES = ["SendReceive"] * 3 + ["SendOnly", "ReceiveOnly", "Inactive"]


class Party(NamedTuple):
    """What the controller has asked of one termination. Its remote tells it from all others."""

    realm: str
    mode: str
    remote: tuple


class Request(NamedTuple):
    number: int
    text: str
    before: frozenset  # the parties of its context
    after: frozenset


def set_priority(pid, priority):
    with contextlib.suppress(PermissionError):  # kills then land less often in mid-command
        os.sched_setscheduler(pid, os.SCHED_FIFO if priority else os.SCHED_OTHER,
                              os.sched_param(priority))


def run_and_kill(held, microseconds, victims):
    """Real-time priority, and a sleep that keeps Python's lock, put the kill where it is meant."""
    sleep = ctypes.PyDLL(None).usleep
    set_priority(0, 2)
    set_priority(held.pid, 1)
    try:
        os.kill(held.pid, signal.SIGCONT)
        sleep(microseconds)
        for victim in reversed(victims):
            os.kill(victim.pid, signal.SIGKILL)
    finally:
        set_priority(held.pid, 0)
        set_priority(0, 0)


class Chaos:
    def __init__(self, lab):
        self.lab, self.ibcf = lab, lab.ibcf
        self.random = random.Random(SEED)
        self.model = set()  # a frozenset of parties for each context
        self.places = {}  # by remote: the context, name and Local that the gateway answered
        self.sockets = {}  # by remote
        self.tally = collections.Counter()
        self.burst_us = 400  # follows the time from which the replies get out
        self.witness = lab.call()

    def party(self, realm, family=None):
        host = self.lab.west if realm == "access" else self.lab.east
        socket = host.udp(family or self.random.choice((4, 6)))
        self.sockets[socket.address] = socket
        return Party(realm, self.random.choice(MODES), socket.address)

    def media(self, party, new):
        return "Media { %s }" % stream(
            1, party.mode, party.realm, self.random.choice(("", "rtcph/rsb = ON")) if new else "",
            sdp(party.remote.family) if new else None, sdp(party.remote))

    def submit(self, context, commands, before, after):
        text = f"Context = {context} {{ {commands} }}"
        return Request(self.ibcf.submit(text), text, before, frozenset(after))

    def new_call(self):
        parties = [self.party("access"), self.party("core")]
        return self.submit("$", joined(*(f"Add = $ {{ {self.media(party, True)} }}"
                                         for party in parties)), frozenset(), parties)

    def change(self, call):
        party = self.random.choice(sorted(call))
        context, name, _ = self.places[party.remote]
        choice = self.random.random()
        if choice < 0.2:
            return self.submit(context, "Subtract = *", call, ())
        if choice < 0.35:
            return self.submit(context, f"Subtract = {name}", call, call - {party})
        if len(call) == 1:
            other = self.party("core" if party.realm == "access" else "access")
            return self.submit(context, f"Add = $ {{ {self.media(other, True)} }}", call,
                               call | {other})
        moved = self.party(party.realm, party.remote.family)
        self.places[moved.remote] = self.places[party.remote]
        return self.submit(context, f"Modify = {name} {{ {self.media(moved, False)} }}", call,
                           call - {party} | {moved})

    def burst(self):
        """At most one request for each context, so that each has one before and one after."""
        calls = sorted(self.model, key=lambda call: self.places[min(call).remote])
        chosen = self.random.sample(calls, len(calls) * 2 // 3)
        chosen += [None] * min(12, MOST_CALLS - len(calls))
        self.random.shuffle(chosen)
        return [self.change(call) if call else self.new_call() for call in chosen]

    def take(self, request, reply):
        if reply.error == 502 and not request.before:  # no new calls without the data plane
            self.tally["refused"] += 1
            return
        assert not reply.error, (request.text, reply)
        added = sorted(request.after - request.before)
        for party, node in zip(added, reply.find_all("Add")):
            self.places[party.remote] = (int(reply["Context"]), node.value,
                                         sdp_endpoint(node["Local"]))
        self.model = (self.model - {request.before} | {request.after}) - {frozenset()}

    def audit(self):
        """What the gateway holds, in the form of the model, and where."""
        calls, places = set(), {}
        for context in self.ibcf.run("Context = * { AuditValue = * { Audit { Media } } }").children:
            if int(context.value) == self.witness.context:
                continue
            parties = [Party(node["ipdc/realm"], node["Mode"], sdp_endpoint(node["Remote"]))
                       for node in context.children]
            assert frozenset(parties) not in calls, "a request ran twice"
            calls.add(frozenset(parties))
            for party, node in zip(parties, context.children):
                places[party.remote] = (int(context.value), node.value, sdp_endpoint(node["Local"]))
        return calls, places

    def settle(self, requests):
        """What was answered holds; the rest is whole or absent, and runs once when resent."""
        calls, _ = self.audit()  # its reply comes after all that the old process sent
        for request in requests:
            if request.number not in self.ibcf.replies:
                done = request.after in calls if request.after else request.before not in calls
                self.tally["done, unanswered" if done else "not done"] += 1
                self.model.discard(request.before)
                state = request.after if done else request.before
                assert not state or state in calls, f"half done: {request.text}"
                calls.discard(state)
            else:
                self.tally["answered"] += 1
                self.take(request, self.ibcf.replies[request.number])
        assert calls == self.model
        for request in requests:
            first = self.ibcf.replies.pop(request.number, None)
            again = self.ibcf.request(request.text, request.number)
            if first:
                assert again.text == first.text
            else:
                self.take(request, again)

    def check(self):
        calls, places = self.audit()
        assert calls == self.model
        assert places == {remote: self.places[remote] for remote in places}
        for call in self.model:
            for party in call:
                self.sockets[party.remote].send(rtp(party.remote.port), places[party.remote][2])
        for call in self.model:
            for speaker in call:
                for hearer in call - {speaker}:
                    if "Receive" in speaker.mode and "Send" in hearer.mode:
                        assert self.sockets[hearer.remote].receive()[:2] == \
                            (rtp(speaker.remote.port), places[hearer.remote][2])
        self.witness.assert_two_way()
        for remote, socket in list(self.sockets.items()):
            assert not socket.poll(), f"{remote} heard what it should not"
            if remote not in places:
                self.sockets.pop(remote).socket.close()

    def kill(self):
        gateway = self.lab.gateway
        victims = self.random.choice([[gateway.cp]] * 4 + [[gateway.dp], [gateway.dp, gateway.cp]])
        self.tally[" and ".join(victim.name for victim in victims)] += 1
        with Talker(self.witness.a) as talker:
            # Held, so that it has the whole burst before it, and the kill finds it at work.
            gateway.cp.signal(signal.SIGSTOP)
            requests = self.burst()
            run_and_kill(gateway.cp, int(self.burst_us * self.random.uniform(0.6, 1.1)), victims)
            for victim in victims:
                victim.wait()
            if self.random.random() < 0.25:
                self.tally["again while starting"] += 1
                victim = self.random.choice(victims).start()
                time.sleep(self.random.uniform(0, 0.05))
                victim.kill()
            self.ibcf.requests.clear()
            self.lab.start()
            wait_for(lambda: gateway.json("status")["dataplane"]["pid"] == gateway.dp.pid)
            if gateway.cp in victims:
                late = requests[0].number in self.ibcf.replies
                self.burst_us *= 0.8 if late else 1.1
            self.settle(requests)
        if gateway.dp in victims:
            while sequence_of(self.witness.b.receive()) != talker.sent - 1:
                pass
        else:
            talker.assert_all_heard(self.witness.b)
        if gateway.cp in victims:
            assert self.lab.registration["Reason"].startswith("902")
        self.check()


def test_the_gateway_agrees_with_the_model_after_every_kill(make_lab):
    lab = make_lab({"controller ibcf": {"dataplane_timeout": "5 min", "restart_delay": "0 ms",
                                        "reply_lifetime": "10 min"}}).start()
    daemons = (lab.gateway.dp, lab.gateway.cp)
    empty = lab.gateway.usage()
    memory = [daemon.private_kb for daemon in daemons]
    chaos = Chaos(lab)
    for _ in range(KILLS):
        chaos.kill()
    print(f"seed {SEED}: {dict(chaos.tally)}")

    lab.ibcf.release_all()
    assert lab.gateway.usage() == empty
    wait_for(lambda: lab.gateway.json("status")["rules"] == 0, "every rule to be freed")
    with lab.gateway.dropping("closed_port", len(chaos.places)):
        for remote, (_, _, local) in chaos.places.items():
            host = lab.west if local.host == lab.west.address(local.family, 1) else lab.east
            with host.udp(local.family).socket as socket:
                socket.sendto(rtp(), local)
    for daemon, before in zip(daemons, memory):
        assert daemon.private_kb - before < 2048
    assert lab.gateway.json("status")["saved_state_bytes"] < 8 << 20, "twice the reply cache"
