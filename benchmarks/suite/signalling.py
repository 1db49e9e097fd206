"""Single requests to the gateway and to rtpengine, for calls with SDP of their own."""

import csv
import re
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .gateway import CALLS
from .linux import HEADER, legs
from .machine import SCRATCH, Failure
from .peers import NG_PORT


def description(address: str, port: object, media: str) -> str:
    return (f"v=0\no=- 1 1 IN IP4 {address}\ns=-\nc=IN IP4 {address}\nt=0 0\n"
            f"m=audio {port} {media}\n")


@contextmanager
def asking(port: int, own_port: int = 0) -> Iterator[Callable[[str, str], str]]:
    """Gives a function from a request to its reply, which must match a pattern."""
    def ask(request: str, success: str) -> str:
        link.send(request.encode())
        reply = link.recv(65536).decode()
        if not re.search(success, reply, re.DOTALL):
            raise Failure(f"{request}\nwas answered with {reply}")
        return reply

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.settimeout(10)
        link.bind(("127.0.0.1", own_port))
        link.connect(("127.0.0.1", port))
        yield ask


def modify_calls(side: str, media: Callable[[int, str], str]) -> None:
    """Changes one side of each call in the calls file. `media` is given the call and the end."""
    with asking(2945, 2944) as ask, CALLS.open() as file:
        for number, call in enumerate(csv.DictReader(file)):
            local, remote = (
                description(call[f"{side}_{end}_address"], call[f"{side}_{end}_port"],
                            media(number, end)) for end in ("local", "remote"))
            ask(f"!/2 bench T={number + 1}{{C={call['context']}{{MF={call[f'{side}_termination']}"
                f"{{M{{L{{{local}}},R{{{remote}}}}}}}}}}}", r"(?i)^(?!.*\berror\b).*m=audio")


def bencoded(value: object) -> str:
    if isinstance(value, dict):
        return "d" + "".join(bencoded(key) + bencoded(value[key]) for key in value) + "e"
    if isinstance(value, list):
        return "l" + "".join(map(bencoded, value)) + "e"
    return f"{len(str(value))}:{value}"


def place_rtpengine_calls(count: int, options: dict[str, object],
                          media: Callable[[int, int], str]) -> tuple[Path, list[str]]:
    """`media` is given the call and the side. Returns a calls file, and what side A was told."""
    def negotiate(side: int, request: dict[str, object]) -> str:
        sdp = description(ends[side][2], ends[side][3], media(number, side)).replace("\n", "\r\n")
        body = {"call-id": number, "from-tag": "a", "ICE": "remove", "sdp": sdp, **request}
        return ask(f"{number}_{side} {bencoded(body)}", "6:result2:ok")

    path, answers = SCRATCH / "peer-calls.csv", []
    with asking(NG_PORT) as ask, path.open("w") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(HEADER)
        for number in range(count):
            ends = legs(number)
            offer = negotiate(0, {"command": "offer", "direction": ["access", "core"], **options})
            answers.append(negotiate(1, {"command": "answer", "to-tag": "b"}))
            port_a, port_b = (re.findall(r"m=audio (\d+)", sdp)[0] for sdp in (answers[-1], offer))
            writer.writerow([number, "-", ends[0][0], port_a, *ends[0][2:],
                             "-", ends[1][0], port_b, *ends[1][2:]])
    return path, answers
