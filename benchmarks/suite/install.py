"""Installs and builds what a run needs. Everything here prints to stderr."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .bench import ROOT, progress
from .machine import Command, Failure

APT = ["apt-get", "-qq", "-y", "-o", "DPkg::Lock::Timeout=300", "-o", "APT::Sandbox::User=root"]


def call(command: Command, folder: Path = ROOT) -> str:
    """Shows the output only of a command that fails."""
    result = subprocess.run(
        [str(word) for word in command], cwd=folder, stdin=subprocess.DEVNULL, text=True,
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False,
        env={**os.environ, "DEBIAN_FRONTEND": "noninteractive"})
    if result.returncode != 0:
        sys.stderr.write(result.stdout)
        raise Failure(f"{command[0]} failed")
    return result.stdout


def install_and_build(build: Path, group: str) -> None:
    progress("Installing what is missing, and building")
    call([ROOT / "scripts/install-deps", group])
    if not (build / "build.ninja").exists():
        call(["meson", "setup", build])
    call(["ninja", "--quiet", "-C", build])


def rtpengine_program(build: Path) -> Path:
    return build / "rtpengine/usr/bin/rtpengine"


def rtpengine_version(build: Path) -> str | None:
    """None if it is not there, or lacks a library."""
    if not rtpengine_program(build).exists():
        return None
    result = subprocess.run([rtpengine_program(build), "--version"], capture_output=True,
                            text=True, check=False)
    words = (result.stdout + result.stderr).split()
    return words[-1].split("-")[0] if result.returncode == 0 and words else None


def unpack_rtpengine(build: Path) -> str:
    """Debian's package is unpacked, not installed, so that no service is started or enabled."""
    if not rtpengine_version(build):
        progress("Fetching rtpengine")
        subprocess.run([*APT, "update"], stdout=sys.stderr, check=False)
        with tempfile.TemporaryDirectory() as folder:
            call([*APT, "download", "rtpengine-daemon"], Path(folder))
            package = next(Path(folder).glob("*.deb"))
            needs = call(["dpkg-deb", "--field", package, "Depends"]).split(",")
            libraries = [need.strip() for need in needs if need.strip().startswith(("lib", "zlib"))]
            call([*APT, "satisfy", "--no-install-recommends", *libraries])
            shutil.rmtree(build / "rtpengine", ignore_errors=True)
            call(["dpkg-deb", "--extract", package, build / "rtpengine"])
    version = rtpengine_version(build)
    if not version:
        raise Failure(f"{rtpengine_program(build)} does not run")
    return version


def amr_encoders(build: Path) -> Path:
    return build / "avcodec-extra/usr/lib/x86_64-linux-gnu"


def unpack_amr_encoders(build: Path) -> None:
    """rtpengine encodes with libavcodec, which has AMR only in a build that replaces the usual."""
    if not amr_encoders(build).exists():
        with tempfile.TemporaryDirectory() as folder:
            call([*APT, "download", "libavcodec-extra59", "libaribb24-0"], Path(folder))
            for package in Path(folder).glob("*.deb"):
                call(["dpkg-deb", "--extract", package, build / "avcodec-extra"])


def package_version(name: str) -> str:
    version = call(["dpkg-query", "--show", "--showformat=${source:Upstream-Version}", name])
    return version.split("+")[0]
