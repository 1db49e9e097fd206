/* What the edge functions save of a call. Keys, credentials and paths stay in its SDP. */
#pragma once

#include "controlplane/call/feature.h"

enum edge_bit {
    EDGE_BIT_MUX_LOCAL = 1 << 0,
    EDGE_BIT_MUX_REMOTE = 1 << 1,
    EDGE_BIT_SRTP = 1 << 2,
    EDGE_BIT_STUN_GIVEN = 1 << 3, /* mgastuns/astuns, and its value */
    EDGE_BIT_STUN_ON = 1 << 4,
    /* The credentials in Local are the gateway's, not those of a peer whose ICE passes through. */
    EDGE_BIT_ICE = 1 << 5,
    EDGE_BIT_LITE = 1 << 6,
    EDGE_BIT_CHECKS = 1 << 7,
    EDGE_BIT_CONTROLLING = 1 << 8,
    EDGE_BIT_ALG_GIVEN = 1 << 9, /* mgbalg/ptbalg, and its value */
    EDGE_BIT_ALG_ON = 1 << 10,
    EDGE_BIT_ALG_USED = 1 << 11, /* a connection may have had its sequence numbers shifted */
};

/* Saved. A stream for which it would be all zero has none. */
struct edge_stream {
    uint64_t sending_key_hash; /* of the last one that Local had */
    uint64_t local_ice_hash;
    uint64_t remote_ice_hash;
    uint32_t bits; /* enum edge_bit */
    uint16_t latch_era;
    uint16_t latch_serial;
    uint16_t generation;
    uint16_t check_serial;
    uint8_t latch; /* enum latch_order */
    uint8_t unused[3];
};

/* Saved. For each enum edge_event_kind, the streams by position that are to report it. */
struct edge_termination {
    uint16_t watched[2];
    uint8_t for_all_streams[2];
};

static inline bool stream_has_edge(const struct stream *stream)
{
    return stream->extras[FEATURE_EDGE].size > 0;
}

static inline struct edge_stream edge_read(const struct stream *stream)
{
    struct edge_stream edge;

    extra_read(&stream->extras[FEATURE_EDGE], &edge, sizeof(edge));
    return edge;
}

static inline bool edge_write(struct change *change, struct stream *stream,
                              const struct edge_stream *edge)
{
    static const struct edge_stream nothing;

    return extra_write(change, &stream->extras[FEATURE_EDGE], edge,
                       memcmp(edge, &nothing, sizeof(nothing)) == 0 ? 0 : sizeof(*edge));
}

static inline void edge_set(struct edge_stream *edge, uint32_t bits, bool on)
{
    edge->bits = on ? edge->bits | bits : edge->bits & ~bits;
}
