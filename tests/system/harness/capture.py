"""Control traffic, as Wireshark sees it."""

import struct
import subprocess

from .tap import Tap

PCAP_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 18, 1)
ERROR_SEVERITY = "8388608"


class Capture:
    """All that arrives at a device of the namespace, from now on."""

    def __init__(self, namespace, path, device="lo"):
        self.tap = Tap(namespace, device)
        namespace.keep(self.tap.socket)
        self.path = path
        path.write_bytes(PCAP_HEADER)

    def tshark(self, display_filter, *fields, options=()):
        """One list of field values for each matching packet."""
        with open(self.path, "ab") as file:
            for frame in iter(self.tap.poll, None):
                file.write(struct.pack("<IIII", 0, 0, len(frame), len(frame)) + frame)
        command = ["tshark", "-n", "-r", self.path, "-Y", display_filter, "-T", "fields", *options]
        for field in fields:
            command += ["-e", field]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace")
        assert result.returncode == 0, result.stderr
        return [line.split("\t") for line in result.stdout.splitlines()]

    def assert_well_formed(self, sent="udp.srcport == 2945 && !icmp && !icmpv6", binary=False):
        """Each packet that `sent` selects is sound H.248. Returns how many there were."""
        protocol = "h248" if binary else "megaco"
        rows = self.tshark(sent, "frame.number", "frame.protocols", "_ws.malformed",
                           "_ws.expert.severity", "_ws.expert.message",
                           options=["-d", f"udp.port==2944-2949,{protocol}"])
        assert rows, "the gateway sent nothing"
        faults = [row for row in rows
                  if protocol not in row[1] or row[2] or ERROR_SEVERITY in row[3]]
        assert not faults, f"tshark objects to {len(faults)} of {len(rows)} packets"
        return len(rows)
