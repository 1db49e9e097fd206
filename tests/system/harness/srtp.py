"""A peer's SRTP: Debian's libsrtp2 as it comes, with the ciphers of NSS."""

import base64
import ctypes
import functools
import itertools
import random

# The length of key and salt, and libsrtp's policies for RTP and RTCP.
SUITES = {
    "AES_CM_128_HMAC_SHA1_80": (30, "rtp_default", "rtcp_default"),
    "AES_CM_128_HMAC_SHA1_32": (30, "aes_cm_128_hmac_sha1_32", "rtcp_default"),
    "AES_256_CM_HMAC_SHA1_80": (46, "aes_cm_256_hmac_sha1_80", "aes_cm_256_hmac_sha1_80"),
    "AES_256_CM_HMAC_SHA1_32": (46, "aes_cm_256_hmac_sha1_32", "aes_cm_256_hmac_sha1_80"),
    "AEAD_AES_128_GCM": (28, "aes_gcm_128_16_auth", "aes_gcm_128_16_auth"),
    "AEAD_AES_256_GCM": (44, "aes_gcm_256_16_auth", "aes_gcm_256_16_auth"),
}
BASELINE = "AES_CM_128_HMAC_SHA1_80"
ANY_INBOUND, ANY_OUTBOUND = 2, 3
TRAILER_ROOM = 144
seeds = itertools.count()


class MasterKey(ctypes.Structure):
    _fields_ = [("key", ctypes.c_char_p), ("mki", ctypes.c_char_p), ("mki_size", ctypes.c_uint)]


class Policy(ctypes.Structure):
    _fields_ = [("ssrc", ctypes.c_int * 2), ("rtp", ctypes.c_int * 6), ("rtcp", ctypes.c_int * 6),
                ("key", ctypes.c_char_p), ("keys", ctypes.c_void_p), ("key_count", ctypes.c_ulong),
                ("rest", ctypes.c_void_p * 6)]


@functools.cache
def library():
    loaded = ctypes.CDLL("libsrtp2.so.1")
    assert loaded.srtp_init() == 0
    return loaded


class Key:
    """One master key, for one direction. Without `text`, a new one."""

    def __init__(self, suite=BASELINE, text=None, mki=b""):
        size, rtp, rtcp = SUITES[suite]
        master = base64.b64decode(text) if text else random.Random(next(seeds)).randbytes(size)
        assert len(master) == size
        self.suite, self.mki, self.text = suite, mki, base64.b64encode(master).decode()
        key = MasterKey(master, mki, len(mki))
        keys = ctypes.pointer(key)
        self.sessions = {}
        for direction in (ANY_INBOUND, ANY_OUTBOUND):
            policy = Policy((direction, 0), keys=ctypes.addressof(keys), key_count=1)
            getattr(library(), f"srtp_crypto_policy_set_{rtp}")(policy.rtp)
            getattr(library(), f"srtp_crypto_policy_set_{rtcp}")(policy.rtcp)
            session = self.sessions[direction] = ctypes.c_void_p()
            assert library().srtp_create(ctypes.byref(session), ctypes.byref(policy)) == 0

    @property
    def line(self):
        mki = f"|2^31|{int.from_bytes(self.mki, 'big')}:{len(self.mki)}" if self.mki else ""
        return f"a=crypto:1 {self.suite} inline:{self.text}{mki}"

    def apply(self, name, direction, packet, rtcp):
        data = ctypes.create_string_buffer(packet, len(packet) + TRAILER_ROOM)
        length = ctypes.c_int(len(packet))
        function = getattr(library(), f"srtp_{name}{'_rtcp' if rtcp else ''}_mki")
        status = function(self.sessions[direction], data, ctypes.byref(length), bool(self.mki), 0)
        assert status == 0, f"libsrtp cannot {name} {packet[:12].hex()}: status {status}"
        return data.raw[:length.value]

    def protect(self, packet, rtcp=False):
        return self.apply("protect", ANY_OUTBOUND, packet, rtcp)

    def unprotect(self, packet, rtcp=False):
        """Fails for a packet that is forged, or whose index has been used."""
        return self.apply("unprotect", ANY_INBOUND, packet, rtcp)
