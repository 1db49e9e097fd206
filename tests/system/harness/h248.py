"""H.248 text: a small parser that owes nothing to the gateway's, and builders for requests."""

import contextlib
import re
from dataclasses import dataclass, field

from .network import Endpoint, family_of

TOKENS = """
    Add A, Audit AT, AuditCapability AC, AuditValue AV, Bothway BW, Context C, Delay DL,
    Disconnected DC, Emergency EG, Error ER, Events E, Failover FL, Forced FO, Graceful GR,
    HandOff HO, ImmAckRequired IA, Inactive IN, InService IV, Isolate IS, Local L, LocalControl O,
    Media M, Method MT, MgcIdToTry MG, Mode MO, Modify MF, Move MV, Notify N, ObservedEvents OE,
    OutOfService OS, Packages PG, Pending PN, Priority PR, Profile PF, Reason RE, ReceiveOnly RC,
    Remote R, Reply P, Restart RS, SendOnly SO, SendReceive SR, ServiceChange SC,
    ServiceChangeAddress AD, Services SV, ServiceStates SI, Signals SG, Statistics SA, Stream ST,
    Subtract S, TerminationState TS, Topology TP, Transaction T, TransactionResponseAck K, Version V
"""
LONG_TOKENS = {form.lower(): pair.split()[0] for pair in TOKENS.split(",") for form in pair.split()}
TOKEN_VALUED = {"Method", "Mode", "ServiceStates"}

HEADER = re.compile(r"\s*(?:MEGACO|!)/(\d+)\s+(\S+)\s", re.IGNORECASE)
SPACE = re.compile(r"(?:\s+|;[^\r\n]*)*")
TIME_STAMP = re.compile(r"\d{8}T\d{8}\s*:\s*", re.IGNORECASE)
WORD = re.compile(r'"[^"]*"|[^\s{}\[\],=;"<>#]+')
ADDRESS = re.compile(r"(?:\[[0-9a-fA-F.:]+\]|<[^>]+>)(?::\d+)?")
OCTETS = re.compile(r"(?:\\}|[^}])*")


@dataclass
class Node:
    """One `name = value { children }` of a message. Tokens are given in their long form."""

    name: str
    value: object = None  # a string, a list of them, or the SDP of Local and Remote
    children: list = field(default_factory=list)
    text: str = ""  # as it was written

    def find_all(self, name):
        """Every node of that name below this one, in order."""
        found = []
        for child in self.children:
            if child.name.lower() == name.lower():
                found.append(child)
            found += child.find_all(name)
        return found

    def find(self, name):
        return next(iter(self.find_all(name)), None)

    def values(self, name):
        return [node.value for node in self.find_all(name)]

    def __contains__(self, name):
        return self.find(name) is not None

    def __getitem__(self, name):
        """The value of the first node of that name."""
        node = self.find(name)
        assert node, f"no {name} in {self.text}"
        return node.value

    @property
    def error(self):
        """The first error code, or None."""
        node = self if self.name == "Error" else self.find("Error")
        return node and int(node.value)

    @property
    def error_text(self):
        node = self if self.name == "Error" else self.find("Error")
        return node.children[0].name if node and node.children else ""

    def __repr__(self):
        return " ".join(self.text.split())


@dataclass(repr=False)
class Message(Node):
    version: int = 0
    mid: str = ""


class Parser:
    def __init__(self, text, position):
        self.text, self.position = text, position

    def take(self, pattern):
        self.position = SPACE.match(self.text, self.position).end()
        if isinstance(pattern, str):
            found = pattern if self.text.startswith(pattern, self.position) else None
        else:
            found = (match := pattern.match(self.text, self.position)) and match[0]
        self.position += len(found or "")
        return found

    def expect(self, pattern):
        found = self.take(pattern)
        if found is None:
            raise ValueError(f"bad H.248 at offset {self.position} of {self.text[:2000]!r}")
        return found

    def word(self):
        return self.expect(WORD).strip('"')

    def listed(self, item, closer):
        items = []
        while not self.take(closer):
            if items:
                self.expect(",")
            items.append(item())
        return items

    def value(self, name):
        if name in ("MgcIdToTry", "ServiceChangeAddress"):
            return self.take(ADDRESS) or self.word()
        for opener, closer in ("[]", "{}"):
            if self.take(opener):
                return self.listed(self.word, closer)
        word = self.word()
        return LONG_TOKENS.get(word.lower(), word) if name in TOKEN_VALUED else word

    def node(self):
        self.take(TIME_STAMP)
        start = self.position
        word = self.expect(WORD)
        bare = re.sub(r"^(O-)?(W-)?", "", word, flags=re.IGNORECASE)
        node = Node(LONG_TOKENS.get(bare.lower(), word.strip('"')))
        if self.take("="):
            node.value = self.value(node.name)
        if self.take("{"):
            if node.name in ("Local", "Remote"):
                node.value = self.expect(OCTETS).replace("\\}", "}").strip()
                self.expect("}")
            else:
                node.children = self.listed(self.node, "}")
        node.text = self.text[start:self.position]
        return node


def parse(data):
    text = data.decode(errors="replace") if isinstance(data, bytes) else data
    header = HEADER.match(text)
    if not header:
        raise ValueError(f"not an H.248 text message: {text[:200]!r}")
    message = Message("Message", text=text, version=int(header[1]), mid=header[2])
    parser = Parser(text, header.end())
    while SPACE.match(text, parser.position).end() < len(text):
        message.children.append(parser.node())
    return message


class Refused(AssertionError):
    def __init__(self, reply):
        super().__init__(f"the gateway refused: {reply!r}")
        self.reply, self.code = reply, reply.error


@contextlib.contextmanager
def refused(*codes, naming=""):
    """The block must be refused with one of the codes, and with `naming` in the error's text."""
    __tracebackhide__ = True
    try:
        yield
    except Refused as refusal:
        assert refusal.code in codes, repr(refusal.reply)
        assert naming in refusal.reply.error_text, repr(refusal.reply)
    else:
        raise AssertionError(f"accepted, where error {codes} was due")


def sdp(where=4, media="audio RTP/AVP 8", lines=()):
    """`where` is an (address, port), or a family to let the gateway choose both."""
    host, port = ("$", "$") if where in (4, 6) else where
    family = where if where in (4, 6) else family_of(host)
    kind, transport = media.split(" ", 1)
    return "\n".join(["v=0", f"c=IN IP{family} {host}", f"m={kind} {port} {transport}", *lines])


def sdp_endpoint(description):
    return Endpoint(re.search(r"^c=IN IP[46] (\S+)", description, re.MULTILINE)[1],
                    int(re.search(r"^m=\S+ (\d+)", description, re.MULTILINE)[1]))


def joined(*parts):
    return ", ".join(part for part in parts if part)


def stream(number=1, mode=None, realm=None, control="", local=None, remote=None):
    """A Stream descriptor. `control` holds further properties, such as "gm/saf=ON, ds/dscp=2E"."""
    properties = joined(mode and f"Mode = {mode}", realm and f'ipdc/realm = "{realm}"', control)
    descriptors = joined(properties and f"LocalControl {{ {properties} }}",
                         local is not None and f"Local {{\n{local}\n}}",
                         remote is not None and f"Remote {{\n{remote}\n}}")
    return f"Stream = {number} {{ {descriptors} }}"
