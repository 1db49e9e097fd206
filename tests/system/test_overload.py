"""Ten times the requests that the control process can serve."""

import itertools
import signal
import time
from pathlib import Path

from harness import PATIENCE, sdp, stream, wait_for
from harness.network import Udp

FACTOR = 10
PER_MESSAGE = 10
MOST_MESSAGES = 2_000_000
REPLY_CACHE_KB = 4096
ADD = f"Add = $ {{ Media {{ {stream(local=sdp())} }} }}"


class Flood:
    """
    Ordinary new calls, which release themselves. Rates are per second of the control process's own
    CPU time, and it is held while the sender catches up, so the machine's load does not matter.
    """

    def __init__(self, lab):
        self.lab, self.cp = lab, lab.gateway.cp
        self.socket = Udp(lab.gateway, "127.0.0.1")
        self.numbers = itertools.count(1 << 24)
        self.template = (f"MEGACO/3 {lab.ibcf.mid}\n" + PER_MESSAGE *
                         f"Transaction = %d {{ Context = $ {{ {ADD}, {ADD}, Subtract = * }} }}"
                         ).encode()
        self.sent = 0

        start = self.cpu_seconds()
        for _ in range(20):
            self.send(30)
            for _ in range(30):
                assert b"Error" not in self.socket.receive().payload
        self.capacity = self.sent / (self.cpu_seconds() - start)
        self.sent, self.start = 0, self.cpu_seconds()

    def cpu_seconds(self):
        return int(Path(f"/proc/{self.cp.pid}/schedstat").read_text().split()[0]) / 1e9

    def send(self, messages):
        self.sent += messages
        assert self.sent < MOST_MESSAGES
        for _ in range(messages):
            self.socket.socket.sendto(
                self.template % tuple(itertools.islice(self.numbers, PER_MESSAGE)),
                self.lab.ibcf.gateway)

    def step(self):
        self.cp.signal(signal.SIGSTOP)
        due = FACTOR * self.capacity * (self.cpu_seconds() - self.start)
        self.send(max(int(due) - self.sent, 100))
        self.cp.signal(signal.SIGCONT)
        time.sleep(0.002)

    def until(self, condition, what):
        deadline = time.monotonic() + 3 * PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"waited in vain for {what}"
            self.step()

    def serve(self, actions):
        """Repeats each request until it is answered, as any controller on UDP must."""
        ibcf = self.lab.ibcf
        waiting = {ibcf.submit(action): action for action in actions}

        def answered():
            return not [ibcf.submit(action, number) for number, action in waiting.items()
                        if number not in ibcf.replies]

        self.until(answered, "the replies")
        return [ibcf.reply(number) for number in waiting]


def test_releases_and_priority_calls_get_through(make_lab):
    lab = make_lab({"gateway": {"reply_cache": f"{REPLY_CACHE_KB} kB"}}).start()
    kept, *leaving = [lab.call() for _ in range(11)]
    lab.ibcf.watch_root("chp/mgcon, ocp/mg_overload")
    memory = lab.gateway.cp.resident_kb
    flood = Flood(lab)

    def reported(event):
        return [request for request in list(lab.ibcf.requests) if event in request]

    flood.until(lambda: reported("ocp/mg_overload") and
                any(int(request["reduction"]) >= 50 for request in reported("chp/mgcon")),
                "reports of congestion")
    replies = flood.serve(
        [f"Context = {call.context} {{ Subtract = * }}" for call in leaving] +
        [f"Context = $ {{ {mark}, {ADD} }}" for mark in ("Emergency", "Priority = 15") * 5])
    assert [reply.error for reply in replies] == [None] * 20
    flood.until(lambda: flood.cpu_seconds() - flood.start > 0.5, "half a second of its time")
    kept.assert_two_way()
    # The cache's blocks stay with their size class, and replies and refusals differ in size.
    assert lab.gateway.cp.resident_kb - memory < 3 * REPLY_CACHE_KB

    wait_for(lambda: lab.gateway.json("status")["overload_percent"] == 0, "the overload to end")
    lab.ibcf.expect("chp/mgcon", where=lambda request: request["reduction"] == "0")
    status = lab.gateway.json("status")
    (controller,) = status["controllers"]
    assert controller["overload_refusals"] > 0 and controller["registrations"] == 1
    assert status["contexts"] == 11
    lab.call().assert_two_way()
    print(f"capacity {flood.capacity * PER_MESSAGE:.0f}/s; {flood.sent} messages, "
          f"{controller['messages_lost']} lost; grew {lab.gateway.cp.resident_kb - memory} kB")
