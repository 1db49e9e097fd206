"""trgwctl h248, and our encodings as Erlang's megaco and Wireshark see them. No gateway runs."""

import csv
import re
import struct
import subprocess

import pytest

from harness import ROOT, program
from harness.capture import ERROR_SEVERITY

RANDOM_MESSAGES = 600
# Valid text that megaco 4.4.2 refuses or misreads. It still judges these messages in binary.
BEYOND_MEGACO_TEXT = re.compile(rb"""
    ^!/1\ .*CA\{ | CA\{CT | ANDLgc          # context audits
  | (AT|SV)\{.*O\{\w+/\w+[=<>\#]            # selection by a property's value
  | SM=[0-9/&]+\n                           # anything after a segment reply
  | N64 | MD[=\[] | NC=\{IR | AD=gateway
""", re.X | re.S | re.M)
# Wireshark 4.0 has other audit replies and parameters in version 1 than RFC 3525 and megaco, no
# audit of a list of terminations, and reads the tone list of tonedet/std with a length of 0.
BEYOND_WIRESHARK = re.compile(rb"!/1 |A[VC]=\[|tonedet/std\{(ST=\d+,)?tl")
# megaco numbers the signal direction "both" 3, and Wireshark 2.
DIRECTION_BOTH = b"SPADI=B"

ADD = b"""MEGACO/2 [198.18.0.10]:2944
Transaction = 7 { Context = $ { Add = ip/$/$/$ { Media { Stream = 1 {
  LocalControl { Mode = SendReceive, gm/saf = ON, ds/dscp = 2E, tman/sdr = 200%s },
  Local {
v=0
c=IN IP4 $
m=audio $ RTP/AVP 8
} } } } } }"""


def trgwctl(*arguments, message=b""):
    return subprocess.run([program("trgwctl"), "h248", *arguments], input=message,
                          capture_output=True)


def convert(message, to):
    result = trgwctl("--to", to, "-", message=message)
    assert result.returncode == 0, result.stderr
    return result.stdout


def assert_megaco_agrees(pairs, folder):
    listing = folder / "pairs"
    listing.write_text("".join(f"{one}\t{other}\n" for one, other in pairs))
    result = subprocess.run(["escript", ROOT / "tests/system/erlang/judge.escript", listing],
                            capture_output=True, text=True, cwd=folder)
    assert result.stdout + result.stderr == f"judged {len(pairs)}\n", result.stdout
    assert pairs


def dissect(messages, protocol, folder, *fields):
    """For each message: whether tshark objects, and the fields asked for."""
    link_type = 147  # the first of those kept for private use
    path = folder / f"{protocol}.pcap"
    path.write_bytes(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 18, link_type) + b"".join(
        struct.pack("<IIII", 0, 0, len(message), len(message)) + message for message in messages))
    command = ["tshark", "-n", "-r", path, "-T", "fields",
               "-o", f'uat:user_dlts:"User 0 (DLT={link_type})","{protocol}","0","","0",""']
    for field in ("frame.protocols", "_ws.malformed", "_ws.expert.severity", *fields):
        command += ["-e", field]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rows = [line.split("\t") for line in output.splitlines()]
    assert len(rows) == len(messages)
    return [(protocol not in row[0] or bool(row[1]) or ERROR_SEVERITY in row[2], *row[3:])
            for row in rows]


@pytest.fixture(scope="module")
def random_messages(tmp_path_factory):
    """Paths of compact text, with the same message beside each as .text and .ber."""
    folder = tmp_path_factory.mktemp("random")
    subprocess.run([program("write_messages"), folder, str(RANDOM_MESSAGES)], check=True)
    return sorted(folder.glob("*.compact"))


@pytest.fixture(scope="module")
def recoded_corpus(corpus, tmp_path_factory):
    """Each row of the verdicts, its file, and one of trgwctl's encodings of that."""
    folder = tmp_path_factory.mktemp("corpus")
    recoded = []
    with open(corpus / "verdicts.tsv", newline="") as verdicts:
        for row in csv.DictReader(verdicts, delimiter="\t"):
            original = corpus / row["file"]
            for to in ["ber"] if original.suffix == ".ber" else ["text", "compact"]:
                ours = folder / f"{len(recoded)}-{original.stem}.{to}"
                ours.write_bytes(convert(original.read_bytes(), to))
                recoded.append((row, original, ours))
    return recoded


def test_megaco_reads_one_message_in_all_three_encodings(random_messages, tmp_path):
    pairs = []
    for compact in random_messages:
        text, binary = compact.read_bytes(), compact.with_suffix(".ber")
        if not BEYOND_MEGACO_TEXT.search(text) and DIRECTION_BOTH not in text:
            pairs += [(compact, compact.with_suffix(".text")), (compact, binary)]
        elif DIRECTION_BOTH not in text:
            pairs.append((binary, binary))
    assert len(pairs) > 1.6 * RANDOM_MESSAGES
    assert_megaco_agrees(pairs, tmp_path)


def test_tshark_finds_random_binary_messages_sound(random_messages, tmp_path):
    paths = [path.with_suffix(".ber") for path in random_messages
             if not BEYOND_WIRESHARK.search(path.read_bytes())]
    assert len(paths) > RANDOM_MESSAGES / 2
    rows = dissect([path.read_bytes() for path in paths], "h248", tmp_path, "_ws.expert.message")
    assert [(path.name, why) for path, (objects, why) in zip(paths, rows) if objects] == []


def test_megaco_finds_the_corpus_unchanged(recoded_corpus, tmp_path):
    pairs = []
    for row, original, ours in recoded_corpus:
        if ours.suffix == ".ber" and DIRECTION_BOTH in convert(ours.read_bytes(), "compact"):
            continue
        if "ok" in (row["erlang"], row["erlang_native"]):
            pairs.append((original, ours))
        elif "NUL octet" in row["reason"]:
            trimmed = ours.with_suffix(".trimmed")
            trimmed.write_bytes(original.read_bytes().rstrip(b"\0"))
            pairs.append((trimmed, ours))
    assert_megaco_agrees(pairs, tmp_path)


@pytest.mark.parametrize("protocol", ["megaco", "h248"])
def test_tshark_accepts_what_it_accepted_before(recoded_corpus, protocol, tmp_path):
    paths = [ours for row, _, ours in recoded_corpus
             if row["tshark"] == "ok" and (ours.suffix == ".ber") == (protocol == "h248")]
    rows = dissect([path.read_bytes() for path in paths], protocol, tmp_path, "_ws.expert.message")
    assert [(path.name, why) for path, (objects, why) in zip(paths, rows) if objects] == []


def test_text_to_binary_and_back(tmp_path):
    binary = convert(ADD % b"", "ber")
    assert convert(convert(binary, "text"), "ber") == binary
    assert convert(binary, "compact").replace(b"\r", b"") == convert(ADD % b"", "compact")
    assert dissect([binary], "h248", tmp_path, "h248.streamMode", "h248.package_name") == [
        (False, "2", "0x008c,0x008b,0x008d,0x0000,0x0000,0x0000")]


def test_unknown_packages_are_kept_within_an_encoding():
    unknown = ADD % b', Vendor/Knob = ["a b", 0x10]'
    assert b'Vendor/Knob=["a b",0x10]' in convert(convert(unknown, "text"), "compact")
    refusal = trgwctl("--to", "ber", "-", message=unknown)
    assert (refusal.returncode, refusal.stdout) == (1, b"")
    assert b"Vendor/Knob" in refusal.stderr

    binary = convert(ADD % b"", "ber").replace(b"\x00\x8d\x00\x02", b"\x77\x77\x00\x02")
    assert convert(binary, "ber") == binary
    shown = trgwctl("--to", "compact", "-", message=binary)
    assert b"x7777/x0002=ber_020200C8" in shown.stdout and b"hex" in shown.stderr
    assert convert(shown.stdout, "ber") == binary


@pytest.mark.parametrize("message, complaint", [
    (b"", b"line 1, column 1"),
    (ADD.replace(b"SendReceive", b"Sideways") % b"", b"line 3, column 25"),
    (ADD % b", Mode = Inactive", b"error 456"),
    (b"\x30\x05\xa1\x03\x80\x01", b"octet 4"),
    (b"!/1 gw T=1{C=1{IEPS=ON,S=*}}", b"version 1 of H.248 does not have"),
    (b" " * 65536, b"at most 65535"),
    ((ADD % b"").decode().encode("utf-16"), b"UTF-16; save it as UTF-8"),
], ids=["empty", "word", "twice", "cut", "version", "size", "wide"])
def test_a_bad_message_is_explained(message, complaint):
    result = trgwctl("--to", "text", "-", message=message)
    assert (result.returncode, result.stdout) == (1, b"")
    assert complaint in result.stderr


def test_a_byte_order_mark_is_skipped():
    assert convert("\ufeff".encode() + ADD % b"", "ber") == convert(ADD % b"", "ber")


def test_bad_arguments():
    assert trgwctl("--to", "xml", "-").returncode == 2
    assert b"No such file" in trgwctl("--to", "text", "/nonexistent").stderr
