"""The test controller's methods, carried out by Erlang/OTP's megaco. See erlang/ibcf.erl."""

import functools
import hashlib
import os
import shutil
import struct
import subprocess
import tempfile

from .ibcf import Ibcf
from .process import BUILD, ROOT

LOG_TO_STDERR = "[{handler, default, logger_std_h, #{config => #{type => standard_error}}}]"


@functools.cache
def compiled_modules():
    sources = sorted((ROOT / "tests/system/erlang").glob("*.erl"))
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
    folder = BUILD / f"erlang-{digest[:12]}"
    if not folder.exists():
        draft = tempfile.mkdtemp(dir=BUILD)
        subprocess.run(["erlc", "-Werror", "-o", draft, *sources], check=True)
        try:
            os.rename(draft, folder)
        except OSError:  # a parallel test was quicker
            shutil.rmtree(draft)
    return folder


class ErlangLink:
    def __init__(self, gateway, port, encoding):
        command = gateway.command(
            "erl", "+S", 1, "+sbwt", "none", "+sbwtdcpu", "none", "+sbwtdio", "none", "-noinput",
            "-kernel", "logger", LOG_TO_STDERR, "-pa", compiled_modules(),
            "-run", "ibcf", "main", encoding, port)
        with open(gateway.folder / f"erlang-{port}.log", "ab") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                            stderr=log, cwd=gateway.folder)
        assert self.receive() == (b"ready", None), "Erlang did not start"

    def send(self, data, _):
        self.process.stdin.write(struct.pack("!I", len(data)) + data)
        self.process.stdin.flush()

    def receive(self):
        length = self.process.stdout.read(4)
        if len(length) < 4:
            return None
        return self.process.stdout.read(int.from_bytes(length, "big")), None

    def hang_up(self):
        self.process.kill()

    def close(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()


class ErlangIbcf(Ibcf):
    """Its text codec reads names and unquoted values in lower case, and passes them on so."""

    def __init__(self, *arguments, erlang, **options):
        self.encoding = erlang
        super().__init__(*arguments, **options)

    def connect(self, namespace):
        return ErlangLink(namespace, self.address.port, self.encoding)

    def respond(self, transaction, body, version, source):
        if body is None:
            self.send(f"Pending = {transaction.value} {{ }}", version)
        super().respond(transaction, body, version, source)
