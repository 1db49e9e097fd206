"""A controller for tests: H.248 text over UDP."""

import collections
import contextlib
import itertools
import socket
import threading
import time

from . import h248
from .h248 import Refused, joined, sdp, stream
from .network import SO_RCVBUFFORCE, Endpoint, socket_family
from .wait import PATIENCE

# Shared, so that a second IBCF with the same name is not answered from the reply cache.
transaction_ids = itertools.count(1000)


class Termination:
    def __init__(self, ibcf, context, added, media):
        self.ibcf, self.context, self.name, self.media = ibcf, context, added.value, media
        self.reply = added
        # By stream number. Without a Stream descriptor, stream 1 is meant.
        self.sdps = {int(node.value or 1): node["Local"] for node in
                     added.find_all("Stream") or added.find_all("Media") if "Local" in node}
        self.locals = {number: h248.sdp_endpoint(text) for number, text in self.sdps.items()}

    @property
    def local(self):
        """The gateway's address and port for the first stream."""
        return self.locals[min(self.locals)]

    def modify(self, mode=None, control="", remote=None, lines=(), local=None, events=None,
               number=1):
        """Sends a LocalControl if `mode` or `control` is given. It replaces the old one."""
        if isinstance(remote, tuple):
            remote = sdp(remote, self.media, lines)
        media = (mode or control or remote is not None or local is not None) and \
            f"Media {{ {stream(number, mode, None, control, local, remote)} }}"
        return self.run(f"Modify = {self.name} {{ {joined(media, events_descriptor(events))} }}")

    def subtract(self):
        return self.run(f"Subtract = {self.name}")

    def run(self, commands):
        return self.ibcf.run(f"Context = {self.context} {{ {commands} }}")


def events_descriptor(events, request_id=7):
    if events is None:
        return ""
    return f"Events = {request_id} {{ {events} }}" if events else "Events"


class UdpLink:
    def __init__(self, namespace, address):
        with namespace.entered():
            self.socket = socket.socket(socket_family(address.host), socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self.socket.bind(address)
        self.send, self.close = self.socket.sendto, self.socket.close

    def receive(self):
        """(data, source), or None after hang_up()."""
        data, source = self.socket.recvfrom(65536)
        return source and (data, source)

    def hang_up(self):
        # Linux wakes the reader, although it reports that the socket is not connected.
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RD)


class Ibcf:
    """
    A thread accepts the gateway's requests as they come. To answer otherwise, set `answer` to a
    function from a Transaction node to the text inside the Reply, or to None for silence.
    """

    def __init__(self, namespace, address=("127.0.0.1", 2944), gateway=("127.0.0.1", 2945),
                 version=3, mid=None):
        self.address, self.gateway = Endpoint(*address), Endpoint(*gateway)
        self.version = version
        self.mid = mid or f"[{self.address.host}]:{self.address.port}"
        self.answer = self.accept
        self.transcript = collections.deque(maxlen=200)  # (direction, text)

        # Guarded by `changed`; the thread adds, and tests take.
        self.changed = threading.Condition()
        self.messages = []  # all that the gateway sent
        self.requests = []  # its transactions, without repeats, until expect() takes them
        self.replies = {}
        self.errors = []  # whole messages that are an error
        self.seen = set()
        self.fault = None

        self.link = self.connect(namespace)
        self.thread = threading.Thread(target=self.listen, daemon=True)
        self.thread.start()

    def connect(self, namespace):
        return UdpLink(namespace, self.address)

    def close(self):
        if self.thread.is_alive():
            self.link.hang_up()
            self.thread.join()
        self.link.close()

    def listen(self):
        for data, source in iter(self.link.receive, None):
            with self.changed:
                self.transcript.append(("gateway", data.decode(errors="replace")))
                try:
                    self.handle(h248.parse(data), source)
                except Exception as fault:
                    self.fault = fault
                self.changed.notify_all()

    def handle(self, message, source):
        self.messages.append(message)
        for node in message.children:
            if node.name == "Error":
                self.errors.append(node)
            elif node.name == "Reply":
                self.replies[int(node.value)] = node
            elif node.name == "Transaction":
                self.respond(node, self.answer and self.answer(node), message.version, source)
                if node.value not in self.seen:
                    self.seen.add(node.value)
                    self.requests.append(node)

    def respond(self, transaction, body, version, source):
        if body is not None:
            self.send(f"Reply = {transaction.value} {{ {body} }}", version, source)

    def accept(self, transaction):
        def reply(command):
            text = f"{command.name} = {command.value}"
            if "Version" in command:
                version = min(self.version, int(command["Version"]))
                text += f" {{ Services {{ Version = {version} }} }}"
            return text

        return joined(*(f"Context = {action.value} {{ {joined(*map(reply, action.children))} }}"
                        for action in transaction.children))

    def send(self, body, version=None, to=None):
        """Puts a header before text; bytes go as they are."""
        if isinstance(body, str):
            body = f"MEGACO/{version or self.version} {self.mid}\n{body}\n".encode()
        self.transcript.append(("IBCF", body.decode(errors="replace")))
        self.link.send(body, to or self.gateway)

    def wait(self, take, what, timeout=PATIENCE):
        __tracebackhide__ = True
        with self.changed:
            result = self.changed.wait_for(lambda: self.fault or take(), timeout)
            if self.fault:
                self.fault = None
                raise result
        assert result, f"waited {timeout:g} s in vain for {what}"
        return result

    def submit(self, actions, number=None):
        """Sends a transaction, and returns its number for reply()."""
        number = number or next(transaction_ids)
        self.send(f"Transaction = {number} {{ {actions} }}")
        return number

    def reply(self, number, timeout=PATIENCE):
        """The Reply node, or the Error node if a whole message was refused."""
        __tracebackhide__ = True
        return self.wait(lambda: self.replies.pop(number, None) or
                         (self.errors and self.errors.pop(0)), f"reply {number}", timeout)

    def request(self, actions, number=None):
        return self.reply(self.submit(actions, number))

    def run(self, actions):
        """As request(), but an error in the reply raises Refused."""
        __tracebackhide__ = True
        reply = self.request(actions)
        if reply.error:
            raise Refused(reply)
        return reply

    def expect(self, *names, where=lambda transaction: True, timeout=PATIENCE):
        """Takes the gateway's oldest request that holds all of the named nodes."""
        __tracebackhide__ = True

        def take():
            for index, transaction in enumerate(self.requests):
                if all(name in transaction for name in names) and where(transaction):
                    return self.requests.pop(index)

        return self.wait(take, f"a request with {names}", timeout)

    def await_registration(self, timeout=PATIENCE):
        """Returns the ServiceChange transaction, once the gateway has taken our reply."""
        registration = self.expect("ServiceChange", timeout=timeout, where=lambda transaction:
                                   transaction["Method"] in ("Restart", "Disconnected", "HandOff"))
        deadline = time.monotonic() + timeout
        while self.request("Context = - { AuditValue = ROOT { Audit { } } }").error == 505:
            assert time.monotonic() < deadline, "the gateway did not take the registration reply"
        return registration

    def add(self, context="$", realm=None, remote=None, family=None, mode="SendReceive",
            control="", media="audio RTP/AVP 8", lines=(), events=None, name="ip/$/$/$",
            attributes="", local=None, streams=None):
        """
        `remote` is an (address, port) or SDP; `lines` go into both Local and Remote; `attributes`
        are the context's, such as "Priority = 12"; `streams` replaces all that concerns media.
        """
        __tracebackhide__ = True
        if isinstance(remote, tuple):
            family = family or Endpoint(*remote).family
            remote = sdp(remote, media, lines)
        local = local or sdp(family or 4, media, lines)
        streams = streams or [stream(1, mode, realm, control, local, remote)]
        descriptors = joined(f"Media {{ {joined(*streams)} }}", events_descriptor(events))
        command = f"Add = {name} {{ {descriptors} }}"
        reply = self.run(f"Context = {context} {{ {joined(attributes, command)} }}")
        return Termination(self, int(reply["Context"]), reply.find("Add"), media)

    def audit_root(self, items=""):
        return self.run(f"Context = - {{ AuditValue = ROOT {{ Audit {{ {items} }} }} }}")

    def watch_root(self, events, request_id=9):
        return self.run(
            f"Context = - {{ Modify = ROOT {{ {events_descriptor(events, request_id)} }} }}")

    def service_change(self, method, reason, more=""):
        services = joined(f"Method = {method}", f'Reason = "{reason}"', more)
        return self.run(f"Context = - {{ ServiceChange = ROOT {{ Services {{ {services} }} }} }}")

    def release_all(self):
        reply = self.request("Context = * { W-Subtract = * }")
        if reply.error not in (None, 431):
            raise Refused(reply)

    def forget(self):
        """Drops all that the gateway has sent so far."""
        with self.changed:
            for store in (self.messages, self.requests, self.replies, self.errors, self.transcript):
                store.clear()
