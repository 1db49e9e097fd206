"""Runs the real gateway between Linux hosts in private namespaces. See docs/testing.md."""

from .h248 import Refused, refused, sdp, stream
from .ibcf import Ibcf
from .lab import Lab
from .media import Call, Leg, Talker, rtp
from .network import Endpoint
from .process import BUILD, CORPUS, ROOT, program
from .wait import PATIENCE, wait_for

__all__ = [
    "BUILD", "CORPUS", "PATIENCE", "ROOT", "Call", "Endpoint", "Ibcf", "Lab", "Leg", "Refused",
    "Talker", "program", "refused", "rtp", "sdp", "stream", "wait_for",
]
