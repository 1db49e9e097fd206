"""Every figure that the suite measures, and every target that they are held to."""

from dataclasses import dataclass
from statistics import median


@dataclass(frozen=True)
class Figure:
    label: str
    unit: str


@dataclass(frozen=True)
class Target:
    """`figure`, divided by `beside` if there is one, must be at least or at most `bound`."""

    label: str
    figure: str
    beside: str | None
    bound: float
    at_most: bool = False


CALL_RATE = "calls per CPU-second"
TRANSCODED = "calls a core"

FIGURES = {
    "relay_ipv4": Figure("IPv4 relay, 65,536 flows", "Mpps"),
    "relay_ipv4_cached": Figure("IPv4 relay, 2,048 flows", "Mpps"),
    "relay_ipv4_million": Figure("IPv4 relay, 1,048,576 flows", "Mpps"),
    "relay_ipv6": Figure("IPv6 relay, 65,536 flows", "Mpps"),
    "relay_translated": Figure("IPv4 to and from IPv6, 65,536 flows", "Mpps"),
    "rtpengine_relay": Figure("rtpengine in user space, 4,000 flows", "Mpps"),
    "nftables_nat": Figure("nftables NAT, 4,000 flows, by its added cost", "Mpps"),
    "memif": Figure("Relay over memif, 65,536 flows", "Mpps"),
    "memif_zero_loss": Figure("Relay over memif without loss", "Mpps"),
    "memif_full": Figure("Relay over memif, bursts that met a full ring", "%"),
    "testpmd": Figure("testpmd macswap over memif", "Mpps"),
    "testpmd_zero_loss": Figure("testpmd macswap without loss", "Mpps"),
    "testpmd_full": Figure("testpmd macswap, bursts that met a full ring", "%"),
    "latency_median": Figure("Latency over memif under load, median", "µs"),
    "latency_p99": Figure("Latency over memif under load, 99th percentile", "µs"),
    "idle_cpu": Figure("trgw-dp without traffic, over memif", "% of a CPU"),
    "small_idle": Figure("trgw-dp without traffic, on Linux interfaces", "% of a CPU"),
    "wake_median": Figure("Delay added by waking, median", "µs"),
    "wake_p99": Figure("Delay added by waking, 99th percentile", "µs"),
    "wake_lost": Figure("Lost on waking into 0.5 Mpps", "packets"),
    "capture_off": Figure("IPv4 relay between captures", "Mpps"),
    "capture_on": Figure("IPv4 relay while one call is captured", "Mpps"),
    "churn_relay": Figure("Relay during churn", "Mpps"),
    "churn_calls": Figure("Churn during relay", "calls a second"),
    "churn_lost": Figure("Lost during churn", "packets"),
    "pktgen_offered": Figure("Sent by Pktgen, over its scenarios", "% of the calls' rate"),
    "pktgen_forwarded": Figure("Forwarded in its scenarios without overload", "% of what came"),
    "pktgen_overload": Figure("Forwarded in its overload scenario", "% of the policed rate"),
    "control_text": Figure("Text, 64 requests in flight", CALL_RATE),
    "control_binary": Figure("Binary, 64 in flight", CALL_RATE),
    "rtpengine_control": Figure("rtpengine, 64 in flight", CALL_RATE),
    "bare_control": Figure("Bare server, 64 in flight", CALL_RATE),
    "control_serial": Figure("Text, one request at a time, across CPUs", CALL_RATE),
    "rtpengine_serial": Figure("rtpengine, one at a time, across CPUs", CALL_RATE),
    "bare_serial": Figure("Bare server, one at a time, across CPUs", CALL_RATE),
    "control_nearby": Figure("Text, one request at a time, on one CPU", CALL_RATE),
    "rtpengine_nearby": Figure("rtpengine, one at a time, on one CPU", CALL_RATE),
    "bare_nearby": Figure("Bare server, one at a time, on one CPU", CALL_RATE),
    "codec": Figure("Decoding and encoding two Adds", "µs"),
    "megaco": Figure("Erlang megaco on the same message", "µs"),
    "scale_calls": Figure("Established at once, with RTCP and timers", "calls"),
    "scale_memory": Figure("Memory over both processes", "kB a call"),
    "small_memory": Figure("Memory of both processes, with room for 4,096 calls", "MB"),
    "rtpengine_memory": Figure("rtpengine's memory, without its sockets", "kB a call"),
    "scale_first": Figure("Set-up among the first 50,000 calls", "µs of CPU"),
    "scale_last": Figure("Set-up among the last 50,000 calls", "µs of CPU"),
    "takeover": Figure("Taking over 100,000 calls after SIGKILL", "s"),
    **{f"{key}_{name}": Figure(f"SRTP with {cipher}, {label}", unit)
       for key, cipher in (("srtp", "AES-CM"), ("srtp_gcm", "AES-GCM"))
       for name, label, unit in (
           ("ours", "one termination", "Mpps"),
           ("stock", "one termination, stock libsrtp", "Mpps"),
           ("ours_many", "2,000 terminations", "Mpps"),
           ("stock_many", "2,000 terminations, stock libsrtp", "Mpps"),
           ("state", "keys and indices", "kB a termination"),
           ("stock_state", "keys and indices, stock libsrtp", "kB a termination"),
           ("memory", "all that it adds to a call", "kB a call"))},
    "srtp_relay": Figure("SRTP to and from RTP, all of trgw-dp over veth", "Mpps"),
    "srtp_rtpengine": Figure("SRTP to and from RTP, rtpengine", "Mpps"),
    "amr_worker": Figure("PCMA with AMR, the media worker", TRANSCODED),
    "amr_whole": Figure("PCMA with AMR, all of trgw-dp over veth", TRANSCODED),
    "amr_library": Figure("PCMA with AMR, the bare libraries", TRANSCODED),
    "amr_rtpengine": Figure("PCMA with AMR, rtpengine", TRANSCODED),
    "amr_wb_worker": Figure("PCMA with AMR-WB, the media worker", TRANSCODED),
    "amr_wb_whole": Figure("PCMA with AMR-WB, all of trgw-dp over veth", TRANSCODED),
    "amr_wb_library": Figure("PCMA with AMR-WB, the bare libraries", TRANSCODED),
    "amr_wb_rtpengine": Figure("PCMA with AMR-WB, rtpengine", TRANSCODED),
}

TARGETS = {
    "relay_rtpengine": Target("IPv4 relay / rtpengine", "relay_ipv4", "rtpengine_relay", 300),
    "relay_nftables": Target("IPv4 relay / nftables NAT", "relay_ipv4", "nftables_nat", 20),
    "million_flows": Target("1,048,576 flows / 65,536", "relay_ipv4_million", "relay_ipv4", 0.7),
    "ipv6": Target("IPv6 / IPv4", "relay_ipv6", "relay_ipv4", 0.8),
    "translated": Target("IPv4 to and from IPv6 / IPv4", "relay_translated", "relay_ipv4", 0.7),
    "memif": Target("Relay over memif / testpmd macswap", "memif", "testpmd", 0.8),
    "control": Target("Calls, many in flight / rtpengine", "control_text", "rtpengine_control", 10),
    "serial": Target("Calls, one at a time across CPUs / rtpengine", "control_serial",
                     "rtpengine_serial", 4),
    "serial_nearby": Target("Calls, one at a time on one CPU / rtpengine", "control_nearby",
                            "rtpengine_nearby", 4),
    "binary": Target("Calls in binary / in text", "control_binary", "control_text", 0.5),
    "codec": Target("Erlang megaco's codec time / ours", "megaco", "codec", 5),
    "memory": Target("kB a call, at 1,000,000 calls", "scale_memory", None, 4, at_most=True),
    "last_setup": Target("Last set-up time / first", "scale_last", "scale_first", 2, at_most=True),
    "capture": Target("Relay during a capture / without", "capture_on", "capture_off", 0.97),
    "churn": Target("Packets lost to churn", "churn_lost", None, 0, at_most=True),
    "idle": Target("Idle, % of a CPU", "idle_cpu", None, 5, at_most=True),
    "waking": Target("Packets lost on waking", "wake_lost", None, 0, at_most=True),
    "takeover": Target("Seconds to take over 100,000 calls", "takeover", None, 2, at_most=True),
    "srtp": Target("AES-CM, one termination / stock libsrtp", "srtp_ours", "srtp_stock", 5),
    "srtp_gcm": Target("AES-GCM, one termination / stock libsrtp", "srtp_gcm_ours",
                       "srtp_gcm_stock", 5),
    "srtp_many": Target("AES-CM, 2,000 terminations / stock libsrtp", "srtp_ours_many",
                        "srtp_stock_many", 5),
    "srtp_gcm_many": Target("AES-GCM, 2,000 terminations / stock libsrtp", "srtp_gcm_ours_many",
                            "srtp_gcm_stock_many", 5),
    "srtp_state": Target("kB of SRTP state a termination, AES-CM", "srtp_state", None, 8,
                         at_most=True),
    "srtp_gcm_state": Target("kB of SRTP state a termination, AES-GCM", "srtp_gcm_state", None, 8,
                             at_most=True),
    "amr": Target("Transcoding AMR / the libraries", "amr_worker", "amr_library", 0.8),
    "amr_wb": Target("Transcoding AMR-WB / the libraries", "amr_wb_worker", "amr_wb_library", 0.8),
}


def number(value: float) -> str:
    """Three significant digits, and no exponent."""
    if abs(value) >= 100 or value == int(value):
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"{value:.{1 if abs(value) >= 10 else 2 if abs(value) >= 1 else 3}f}"


def spread(samples: list[float]) -> str:
    return f"{number(min(samples))} to {number(max(samples))}" if len(samples) > 1 else ""


def summary(key: str, samples: list[float]) -> str:
    text = f"{number(median(samples))} {FIGURES[key].unit}"
    return f"{text} ({spread(samples)})" if len(samples) > 1 else text
