"""Runs the real gateway between Linux hosts in private namespaces. See docs/testing.md."""

from .h248 import Refused, refused, sdp, stream
from .ibcf import Ibcf
from .lab import Lab
from .media import Call, Leg, Talker, rtp
from .network import Endpoint
from .process import BUILD, CORPUS, ROOT, program
from .tap import scapy
from .wait import PATIENCE, wait_for

FAMILY_PAIRS = [(4, 4), (6, 6), (4, 6), (6, 4)]

__all__ = [
    "BUILD", "CORPUS", "FAMILY_PAIRS", "PATIENCE", "ROOT", "Call", "Endpoint", "Ibcf", "Lab", "Leg",
    "Refused", "Talker", "program", "refused", "rtp", "scapy", "sdp", "stream", "wait_for",
]
