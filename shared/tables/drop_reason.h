/* Why a packet was dropped. The numbers are part of the table layout: add, never reorder. */
#pragma once

#include <assert.h>
#include <stddef.h>

/* X(constant, name, help). These are also counted on the flow that the packet arrived for. */
#define FLOW_DROP_REASONS(X)                                                                       \
    X(DROP_GATE_CLOSED, "gate_closed", "The stream modes do not let it through")                   \
    X(DROP_NO_PEER, "no_peer", "No other termination has this stream and topology")                \
    X(DROP_NO_DESTINATION, "no_destination", "The other side has no Remote address and port")      \
    X(DROP_NO_ROUTE, "no_route", "The Remote is not on-link, and its realm has no gateway")        \
    X(DROP_RTCP_NOT_RESERVED, "rtcp_not_reserved", "RTCP, and the other side has none")            \
    X(DROP_SOURCE_ADDRESS, "source_address", "The source filter refused its address")              \
    X(DROP_SOURCE_PORT, "source_port", "The source filter refused its port")                       \
    X(DROP_POLICED, "policed", "It exceeded the stream's rate or burst size")                      \
    X(DROP_WRONG_PROTOCOL, "wrong_protocol", "TCP at a UDP port, or UDP at a TCP port")            \
    X(DROP_TTL_EXPIRED, "ttl_expired", "Its TTL or hop limit ran out, as in a loop")               \
    X(DROP_TOO_BIG, "too_big", "It exceeds the other side's MTU and may not be fragmented")        \
    X(DROP_NEIGHBOUR_UNRESOLVED, "neighbour_unresolved",                                           \
      "The next hop does not answer ARP or neighbour discovery")                                   \
    X(DROP_SOURCE_ROUTE, "source_route", "It carries an unfinished source route")                  \
    X(DROP_ZERO_CHECKSUM, "zero_checksum", "UDP over IPv6 without a checksum")                     \
    X(DROP_BAD_CHECKSUM, "bad_checksum", "Its UDP, TCP or ICMP checksum is wrong")                 \
    X(DROP_OTHER_CONNECTION, "other_connection",                                                   \
      "TCP from another source than the stream's open connection")                                 \
    X(DROP_NOT_THE_PEER, "not_the_peer", "Its source is not the one that latching or ICE found")   \
    X(DROP_NO_CONSENT, "no_consent",                                                               \
      "ICE has found no path on the other side, or consent ran out")                               \
    X(DROP_STUN_REFUSED, "stun_refused", "STUN that is broken, or has the wrong credentials")      \
    X(DROP_SRTP_AUTHENTICATION, "srtp_authentication", "It is not SRTP under the key in Remote")   \
    X(DROP_SRTP_REPLAY, "srtp_replay", "Its SRTP index has been used already, or is too old")      \
    X(DROP_MSRP_FRAMING, "msrp_framing", "Its TCP connection carries something that is not MSRP")

#define OTHER_DROP_REASONS(X)                                                                      \
    X(DROP_CLOSED_PORT, "closed_port", "No call uses its destination port")                        \
    X(DROP_NOT_OUR_MAC, "not_our_mac", "The frame is addressed to another station")                \
    X(DROP_NOT_OUR_ADDRESS, "not_our_address", "No realm has its address on that port and VLAN")   \
    X(DROP_UNKNOWN_ETHERTYPE, "unknown_ethertype", "The frame is not IPv4, IPv6 or ARP")           \
    X(DROP_UNKNOWN_PROTOCOL, "unknown_protocol", "The packet is not UDP, TCP or ICMP")             \
    X(DROP_TRUNCATED, "truncated", "It is shorter than its headers say")                           \
    X(DROP_MALFORMED, "malformed", "A header holds an impossible value")                           \
    X(DROP_BAD_IP_CHECKSUM, "bad_ip_checksum", "Its IPv4 header checksum is wrong")                \
    X(DROP_BAD_SOURCE, "bad_source", "Its source is multicast, broadcast, loopback or zero")       \
    X(DROP_OVERSIZED, "oversized", "It exceeds both 1500 bytes and its realm's MTU")               \
    X(DROP_ICMP_IGNORED, "icmp_ignored", "An ICMP message that needs no action")                   \
    X(DROP_CONTROL_RATE, "control_rate", "ARP, neighbour discovery or ping above the rate served") \
    X(DROP_FRAGMENT_TIMEOUT, "fragment_timeout", "The rest of its datagram did not come in time")  \
    X(DROP_FRAGMENT_INVALID, "fragment_invalid", "A repeated, overlapping or impossible fragment") \
    X(DROP_FRAGMENT_OVERFLOW, "fragment_overflow", "The memory for reassembly was full")           \
    X(DROP_QUEUE_FULL, "queue_full", "A queue between the data plane's threads was full")          \
    X(DROP_TX_FULL, "tx_full", "The egress port did not take it: overloaded, or its link is down") \
    X(DROP_NO_BUFFER, "no_buffer", "No packet buffer was free for a copy or a fragment")           \
    X(DROP_BAD_RULE, "bad_rule", "Its rule is damaged, or names a port that is not open")          \
    X(DROP_SRTP_NO_KEY, "srtp_no_key", "An SRTP stream lacks a key that it may use")               \
    X(DROP_SRTP_SOURCES, "srtp_sources", "One SRTP key has served too many SSRCs")                 \
    X(DROP_NOT_RTP, "not_rtp", "It would have to be sent as SRTP, and is neither RTP nor RTCP")    \
    X(DROP_MSRP_ORDER, "msrp_order", "A TCP segment that the MSRP gateway cannot place yet")       \
    X(DROP_BAD_MEDIA, "bad_media", "Processed RTP or RTCP that is not what its SDP says")          \
    X(DROP_UNKNOWN_PAYLOAD, "unknown_payload", "Its payload type cannot be transcoded")            \
    X(DROP_OUT_OF_SEQUENCE, "out_of_sequence", "Processed RTP that is late, repeated or a stray")  \
    X(DROP_OVERRIDDEN, "overridden", "A signal or another talker is being sent in its place")

#define DROP_REASON_CONSTANT(constant, name, help) constant,
#define DROP_FLOW_REASON_LIMIT 23
#define DROP_REASON_LIMIT 64

enum drop_reason {
    FLOW_DROP_REASONS(DROP_REASON_CONSTANT) DROP_FLOW_REASON_END,
    DROP_OTHER_REASONS_FOLLOW = DROP_FLOW_REASON_LIMIT - 1,
    OTHER_DROP_REASONS(DROP_REASON_CONSTANT) DROP_REASON_END,
};

/* What a step returns, in place of a reason, when the packet may go on. */
#define DROP_NONE ((enum drop_reason)DROP_REASON_LIMIT)

static_assert(DROP_FLOW_REASON_END <= DROP_FLOW_REASON_LIMIT, "the flow's counters are full");
static_assert(DROP_REASON_END <= DROP_REASON_LIMIT, "the readers' counters are full");

struct drop_reason_text {
    const char *name;
    const char *help;
};

/* NULL for a number that no reason has, so that a loop may run up to DROP_REASON_LIMIT. */
static inline const struct drop_reason_text *drop_reason_describe(unsigned reason)
{
#define DROP_REASON_TEXT(constant, name, help) [constant] = {name, help},
    static const struct drop_reason_text texts[DROP_REASON_LIMIT] = {
        FLOW_DROP_REASONS(DROP_REASON_TEXT) OTHER_DROP_REASONS(DROP_REASON_TEXT)};
#undef DROP_REASON_TEXT

    return reason < DROP_REASON_LIMIT && texts[reason].name ? &texts[reason] : NULL;
}
