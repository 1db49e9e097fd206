"""Parties that speak: RTP payload formats written from their RFCs, with outside codecs."""

import ctypes
import dataclasses
import functools
import struct
import time
from typing import NamedTuple

from . import sound
from .h248 import sdp
from .sound import RAW, ffmpeg, sox

NO_DATA = NO_REQUEST = 15
FRAME_BITS = {
    "AMR": dict(enumerate([95, 103, 118, 134, 148, 159, 204, 244, 39])) | {NO_DATA: 0},
    "AMR-WB": dict(enumerate([132, 177, 253, 285, 317, 365, 397, 461, 477, 40])) | {NO_DATA: 0},
}
EVENT_KEYS = "0123456789*#ABCD"


class Packet(NamedTuple):
    payload_type: int
    sequence: int
    timestamp: int
    ssrc: int
    payload: bytes
    marker: bool = False
    tos: int = 0

    @classmethod
    def parse(cls, data, tos=0):
        first, second, *numbers = struct.unpack_from("!BBHII", data)
        assert first == 0x80
        return cls(second & 127, *numbers, data[12:], second > 127, tos)

    def __bytes__(self):
        return struct.pack("!BBHII", 0x80, self.payload_type | self.marker << 7,
                           self.sequence % 2**16, self.timestamp % 2**32, self.ssrc) + self.payload

    @property
    def event(self):
        """(key, end, duration) of a telephone event."""
        code, flags, duration = struct.unpack("!BBH", self.payload)
        return EVENT_KEYS[code], flags > 127, duration


def bits_of(octets):
    return "".join(f"{octet:08b}" for octet in octets)


def octets_of(bits):
    bits += "0" * (-len(bits) % 8)
    return int(bits or "0", 2).to_bytes(len(bits) // 8, "big")


@dataclasses.dataclass(frozen=True)
class Format:
    name: str
    payload_type: int
    clock: int = 8000
    fmtp: str = ""

    def but(self, **changes):
        return dataclasses.replace(self, **changes)

    def __str__(self):
        return self.name

    @property
    def lines(self):
        return [f"a=rtpmap:{self.payload_type} {self.name}/{self.clock}"] + \
            [f"a=fmtp:{self.payload_type} {self.fmtp}"] * bool(self.fmtp)

    def padded(self, size):
        return size + -size % 8 if "octet-align=1" in self.fmtp else size

    def pack(self, frames, request=NO_REQUEST):
        """`frames` are (type, bits)."""
        fields = [f"{request:04b}"]
        fields += [f"{number < len(frames):b}{kind:04b}1"
                   for number, (kind, _) in enumerate(frames, 1)]
        fields += [bits for _, bits in frames]
        return octets_of("".join(field.ljust(self.padded(len(field)), "0") for field in fields))

    def unpack(self, payload):
        """(request, frames). Fails unless the payload has just this packing."""
        bits, at, kinds, frames = bits_of(payload), self.padded(4), [], []
        while not kinds or bits[at - self.padded(6)] == "1":
            kinds.append(int(bits[at + 1:at + 5], 2))
            at += self.padded(6)
        for kind in kinds:
            size = FRAME_BITS[self.name][kind]
            frames.append((kind, bits[at:at + size]))
            at += self.padded(size)
        assert self.pack(frames, int(bits[:4], 2)) == payload
        return int(bits[:4], 2), frames

    def modes(self, packets):
        return [kind for packet in packets for kind, _ in self.unpack(packet.payload)[1]]

    def duration(self, payload):
        """In timestamp units."""
        if self.name in FRAME_BITS:
            return len(self.unpack(payload)[1]) * self.clock // 50
        return len(payload)

    def encode(self, samples, ptime=20, request=NO_REQUEST):
        """The payloads."""
        if self.name in FRAME_BITS:
            frames, step = amr_frames(self.name, samples), ptime // 20
            return [self.pack(frames[at:at + step], request) for at in range(0, len(frames), step)]
        octets = encode_octets(self.name, samples)
        return [octets[at:at + 8 * ptime] for at in range(0, len(octets), 8 * ptime)]

    def stored(self, frames):
        return f"#!{self.name}\n".encode() + b"".join(
            bytes([kind << 3 | 4]) + octets_of(bits) for kind, bits in frames)

    def decode(self, packets):
        """One after the other, whatever their timestamps."""
        data = b"".join(packet.payload for packet in packets)
        if self.name in ("PCMA", "PCMU"):
            return sox("-t", "al" if self.name == "PCMA" else "ul", "-r", 8000, "-c", 1, "-",
                       *RAW, "-", feed=data)
        if self.name in FRAME_BITS:
            data = self.stored(frame for packet in packets
                               for frame in self.unpack(packet.payload)[1])
        # ffmpeg's decoder loses several dB of a steady tone.
        if self.name == "AMR-WB":
            return sox("-t", "amr-wb", "-", *RAW, "-", feed=data)
        return ffmpeg("-f", "g722" if self.name == "G722" else "amr", "-i", "-", "-f", "s16le",
                      "-ar", sound.RATE, "-", feed=data)


PCMU, PCMA, G722 = Format("PCMU", 0), Format("PCMA", 8), Format("G722", 9)
AMR, AMR_WB = Format("AMR", 97), Format("AMR-WB", 98, 16000)
EVENTS = Format("telephone-event", 101)
WIDE_EVENTS = Format("telephone-event", 102, 16000)


@functools.cache
def encode_octets(name, samples):
    if name == "G722":
        return ffmpeg("-f", "s16le", "-ar", sound.RATE, "-i", "-", "-f", "g722", "-", feed=samples)
    return sox(*RAW, "-", "-t", "al" if name == "PCMA" else "ul", "-r", 8000, "-", feed=samples)


@functools.cache
def amr_frames(name, samples):
    """In the highest mode. Debian's ffmpeg has neither encoder, so the libraries are called."""
    if name == "AMR":
        library = ctypes.CDLL("libopencore-amrnb.so.0")
        start, encode = library.Encoder_Interface_init, library.Encoder_Interface_Encode
        samples, size, mode = sox(*RAW, "-", *RAW[:-1], 8000, "-", feed=samples), 320, 7
    else:
        library = ctypes.CDLL("libvo-amrwbenc.so.0")
        start, encode, size, mode = library.E_IF_init, library.E_IF_encode, 640, 8
    start.restype = ctypes.c_void_p
    state, frame, frames = ctypes.c_void_p(start(0)), ctypes.create_string_buffer(64), []
    for at in range(0, len(samples) - size + 1, size):
        encode(state, mode, ctypes.create_string_buffer(samples[at:at + size]), frame, 0)
        frames.append((mode, bits_of(frame.raw[1:])[:FRAME_BITS[name][mode]]))
    return frames


def offer(*formats, lines=(), transport="RTP/AVP"):
    """The options of Lab.leg for these formats."""
    return {"media": f"audio {transport} " + " ".join(str(each.payload_type) for each in formats),
            "lines": [line for each in formats for line in each.lines] + list(lines)}


class Phone:
    """A leg that sends one RTP stream. Its numbers start just before they wrap."""

    def __init__(self, leg, codec):
        self.leg, self.codec = leg, codec
        self.ssrc, self.sequence, self.timestamp = 0x5000 + leg.local.port, 65530, 2**32 - 800

    def packet(self, payload, payload_type=None, duration=None, marker=False):
        packet = Packet(self.codec.payload_type if payload_type is None else payload_type,
                        self.sequence % 2**16, self.timestamp % 2**32, self.ssrc, payload, marker)
        self.sequence += 1
        self.timestamp += self.codec.duration(payload) if duration is None else duration
        return packet

    def packets(self, samples, **options):
        return [self.packet(payload) for payload in self.codec.encode(samples, **options)]

    def digit(self, key, duration, events=EVENTS):
        """Three updates and three ends."""
        packets = [
            self.packet(struct.pack("!BBH", EVENT_KEYS.index(key), 10 | (quarter == 4) << 7,
                                    duration * quarter // 4), events.payload_type, 0, quarter == 1)
            for quarter in (1, 2, 3, 4, 4, 4)]
        self.timestamp += duration
        return packets

    def send(self, packets, interval=0.001, **options):
        """By default much faster than they were spoken."""
        start = time.monotonic()
        for number, packet in enumerate(packets):
            time.sleep(max(0, start + number * interval - time.monotonic()))
            self.leg.send(bytes(packet), **options)
        return packets

    def say(self, samples, **options):
        return self.send(self.packets(samples, **options))

    def receive(self, count):
        __tracebackhide__ = True
        datagrams = [self.leg.receive() for _ in range(count)]
        return [Packet.parse(datagram.payload, datagram.tos) for datagram in datagrams]

    def receive_until(self, is_last, limit=2000):
        packets = self.receive(1)
        while not is_last(packets[-1]):
            assert len(packets) < limit
            packets += self.receive(1)
        return packets

    def drain(self):
        return [Packet.parse(each.payload, each.tos) for each in self.leg.socket.drain()]

    def hear(self, length_ms):
        """That much sound, which must come as one unbroken stream."""
        packets = self.receive(1)
        per_packet = self.codec.duration(packets[0].payload) * 1000 // self.codec.clock
        packets += self.receive(length_ms // per_packet - 1)
        assert_unbroken(packets, self.codec)
        return self.codec.decode(packets)

    def change(self, *formats, **options):
        """Gives the termination a new Local and Remote."""
        self.codec, described = formats[0], offer(*formats, **options)
        self.leg.modify(local=sdp(self.leg.local, **described),
                        remote=sdp(self.leg.address, **described))


def assert_one_stream(packets):
    assert {packet.ssrc for packet in packets} == {packets[0].ssrc}
    assert [(packet.sequence - packets[0].sequence) % 2**16 for packet in packets] == \
        list(range(len(packets)))


def steps(packets):
    return [(after.timestamp - before.timestamp) % 2**32
            for before, after in zip(packets, packets[1:])]


def assert_unbroken(packets, codec):
    assert_one_stream(packets)
    assert {packet.payload_type for packet in packets} == {codec.payload_type}
    assert steps(packets) == [codec.duration(packet.payload) for packet in packets[:-1]]


def phone(lab, host, *formats, lines=(), transport="RTP/AVP", **options):
    return Phone(lab.leg(host, **offer(*formats, lines=lines, transport=transport), **options),
                 formats[0])


def phones(lab, a, b, a_options=None, b_options=None, **both):
    """The two ends of a call. `a` and `b` are a format or a list of them."""
    a, b = ([each] if isinstance(each, Format) else each for each in (a, b))
    first = phone(lab, lab.west, *a, **{**both, **(a_options or {})})
    return first, phone(lab, lab.east, *b, context=first.leg.termination.context,
                        **{**both, **(b_options or {})})


def processing(lab, party):
    """What `trgwctl context` says of its speech, or None while it is plainly relayed."""
    view = lab.gateway.json("context", party.leg.termination.context)
    return next(each["streams"][0]["speech"] for each in view["terminations"]
                if each["name"].lower() == party.leg.termination.name.lower())


def rtcp_parts(data):
    """{packet type: (count, body)} of a compound packet."""
    parts = {}
    while data:
        first, kind, words = struct.unpack_from("!BBH", data)
        assert first >> 5 == 4 and len(data) >= 4 + 4 * words
        parts[kind], data = (first & 31, data[4:4 + 4 * words]), data[4 + 4 * words:]
    return parts


def rtcp_packet(kind, count, body):
    return struct.pack("!BBH", 0x80 | count, kind, len(body) // 4) + body
