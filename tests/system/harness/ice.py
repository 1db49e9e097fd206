"""Single ICE checks, made and read by aioice."""

import re

from aioice import stun

OPEN = ["a=ice-ufrag:$", "a=ice-pwd:$", "a=candidate:$ $ $ $ $ $ typ host"]
PASSWORD = "0123456789012345678901"
PEER = ["a=ice-ufrag:peer", f"a=ice-pwd:{PASSWORD}"]


def attributes(leg, name):
    return re.findall(rf"^a={name}:(.*?)\r?$", leg.termination.sdps[1], re.MULTILINE)


def check(leg, nominate=False, password=None, ufrag=None, priority=1000, role="CONTROLLING"):
    request = stun.Message(stun.Method.BINDING, stun.Class.REQUEST)
    request.attributes["USERNAME"] = f"{ufrag or attributes(leg, 'ice-ufrag')[0]}:peer"
    request.attributes["PRIORITY"] = priority
    request.attributes[f"ICE-{role}"] = 1
    if nominate:
        request.attributes["USE-CANDIDATE"] = None
    request.add_message_integrity((password or attributes(leg, "ice-pwd")[0]).encode())
    return bytes(request)


def answer(socket, datagram):
    request = stun.parse_message(datagram.payload)
    response = stun.Message(stun.Method.BINDING, stun.Class.RESPONSE, request.transaction_id)
    response.attributes["XOR-MAPPED-ADDRESS"] = (datagram.source.host, datagram.source.port)
    response.add_message_integrity(PASSWORD.encode())
    socket.send(bytes(response), datagram.source)


def answer_check(socket):
    """Answers the gateway's next check, and passes over its responses."""
    datagram = socket.receive()
    while stun.parse_message(datagram.payload).message_class != stun.Class.REQUEST:
        datagram = socket.receive()
    answer(socket, datagram)
