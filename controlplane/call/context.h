/*
 * A context with its terminations and streams, as read from its saved record. Commands work on
 * such a copy, so undoing one is forgetting the copy.
 *
 * The structures marked "saved" go into the record as they are. Add fields only at their end,
 * with zero as the old behaviour: shorter ones from an earlier release are then read rightly.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "shared/address.h"
#include "shared/tables/session.h"

#define CONTEXT_MAX_TERMINATIONS 3
#define TERMINATION_MAX_STREAMS 16
#define TERMINATION_MAX_MEDIA_WATCHES 4
#define SDP_MAX_LENGTH 20000

/* Seen from the network, as in H.248: a termination that receives lets packets in. */
enum stream_mode {
    MODE_INACTIVE = 0,
    MODE_SEND = 1,
    MODE_RECEIVE = 2,
    MODE_SEND_RECEIVE = MODE_SEND | MODE_RECEIVE,
};

enum media_type {
    MEDIA_UNSPECIFIED,
    MEDIA_AUDIO,
    MEDIA_VIDEO,
    MEDIA_MESSAGE,
    MEDIA_IMAGE,
    MEDIA_APPLICATION,
    MEDIA_TEXT,
    MEDIA_TYPE_COUNT,
};

enum bearer {
    BEARER_NONE, /* no m= line */
    BEARER_RTP_AVP,
    BEARER_RTP_AVPF,
    BEARER_RTP_SAVP,
    BEARER_RTP_SAVPF,
    BEARER_UDP,
    BEARER_UDPTL,
    BEARER_TCP,
    BEARER_TCP_MSRP,
    BEARER_COUNT,
};

static inline bool bearer_is_rtp(uint8_t bearer)
{
    return bearer >= BEARER_RTP_AVP && bearer <= BEARER_RTP_SAVPF;
}

static inline bool bearer_is_tcp(uint8_t bearer)
{
    return bearer == BEARER_TCP || bearer == BEARER_TCP_MSRP;
}

/* The properties of LocalControl. The switches have no field: their bit of `on` is the value. */
enum control_bit {
    CONTROL_RTCP = 1 << 0,
    CONTROL_FILTER_ADDRESS = 1 << 1,
    CONTROL_FILTER_PORT = 1 << 2,
    CONTROL_POLICE = 1 << 3,
    CONTROL_COPY_DSCP = 1 << 4,
    CONTROL_ECN = 1 << 5,
    CONTROL_RESERVE_VALUE = 1 << 7,

    CONTROL_SOURCE_MASK = 1 << 8,
    CONTROL_SOURCE_PORT = 1 << 9,
    CONTROL_SOURCE_PORT_RANGE = 1 << 10,
    CONTROL_SUSTAINED_RATE = 1 << 11,
    CONTROL_BURST_SIZE = 1 << 12,
    CONTROL_PEAK_RATE = 1 << 13,
    CONTROL_DELAY_TOLERANCE = 1 << 14,
    CONTROL_DSCP = 1 << 15,
    CONTROL_INTERFACE_TYPE = 1 << 16,
};

/* Saved. All zero is the default of every property. */
struct stream_control {
    uint32_t given; /* enum control_bit */
    uint32_t on;
    uint32_t sustained_rate;  /* bytes a second */
    uint32_t burst_size;      /* bytes */
    uint32_t peak_rate;       /* bytes a second */
    uint32_t delay_tolerance; /* tenths of a microsecond */
    uint16_t source_port_min;
    uint16_t source_port_max;
    struct ip_prefix source_mask;
    uint8_t mode; /* enum stream_mode */
    uint8_t dscp;
    uint8_t interface_type; /* threegint/ipint */
    uint8_t unused[3];
};

enum end_bit {
    END_HAS_AS = 1 << 0,
    END_HAS_RS = 1 << 1,
    END_HAS_RR = 1 << 2,
    END_HAS_RTCP_PORT = 1 << 3,
    END_ECN_TRANSPARENT = 1 << 4,
    END_ACTIVE = 1 << 5, /* a=setup:active: it connects, from a port that nobody signals */
    END_HAS_ECN_ITEMS = 1 << 6,
};

/* Saved. What a Local or Remote descriptor says. */
struct media_end {
    uint32_t as_kbps;
    uint32_t rs_bps;
    uint32_t rr_bps;
    uint16_t bits; /* enum end_bit */
    uint16_t port;
    uint16_t rtcp_port;
    struct ip_address address;      /* family IP_NONE: the descriptor is absent or empty */
    struct ip_address rtcp_address; /* only if a=rtcp names one */
    uint8_t media;                  /* enum media_type */
    uint8_t bearer;                 /* enum bearer */
    uint8_t unused[2];
};

/* Saved. */
struct stream_head {
    uint32_t local_sdp_length;
    uint32_t remote_sdp_length;
    uint16_t id;
    uint16_t peer_serial;   /* counts the changes of the Remote address and port */
    uint8_t held_ports;     /* 2: the Local port is even, and the next is kept for RTCP */
    uint8_t has_leg_state;  /* it has been in a session, and keeps that state with its port */
    uint8_t lost_leg_state; /* it has given up such a port */
    uint8_t unused;
    /* Microseconds of a worker's time each second. Any but 0 makes the stream a session. */
    uint32_t worker_cost[FEATURE_COUNT];
};

/* Saved, as positions in the record. The first are those of enum leg_feature. */
enum call_feature {
    FEATURE_STATISTICS = FEATURE_COUNT,
    FEATURE_MGCINFO,
    CALL_FEATURE_COUNT,
};

/* What a feature saves. Not aligned, and good until the next commit: see extra_read. */
struct extra {
    const void *data;
    uint16_t size;
};

struct stream {
    struct stream_head head;
    struct stream_control control;
    struct media_end local;
    struct media_end remote;
    /* In the record or in the request, so good until the next commit. No final NUL. */
    const char *local_sdp;
    const char *remote_sdp;
    struct extra extras[CALL_FEATURE_COUNT];
};

enum watch_direction {
    WATCH_IN = 1,
    WATCH_OUT = 2,
    WATCH_BOTH = WATCH_IN | WATCH_OUT,
};

/* Saved. One adid/ipstop event. */
struct media_watch {
    uint32_t seconds;
    uint16_t stream_id;
    uint8_t all_streams;
    uint8_t direction; /* enum watch_direction */
};

enum event_bit {
    EVENT_BEARER_RELEASED = 1 << 0,
    EVENT_HEARTBEAT = 1 << 1,
    EVENT_NETWORK_FAILURE = 1 << 2,
};

/* Saved. The Events descriptor in force. */
struct requested_events {
    uint64_t armed_ms;
    uint32_t request_id;
    uint32_t heartbeat_s;
    struct media_watch watches[TERMINATION_MAX_MEDIA_WATCHES];
    uint16_t bits; /* enum event_bit */
    uint8_t watch_count;
    uint8_t unused[5];
};

/* Saved. The realm's defaults when the termination was added, so that a reload leaves it alone. */
struct marking_defaults {
    uint8_t dscp;
    uint8_t copy_dscp;
    uint8_t clear_ecn;
};

/* Saved. */
struct termination_head {
    uint64_t serial;     /* the order of creation, over all terminations */
    uint64_t realm_key;  /* the hash of the realm's name */
    uint64_t touched_ms; /* the last Add or Modify */
    uint32_t id;         /* 0: this place in the context is empty */
    uint16_t group;
    uint8_t stream_count;
    uint8_t isolated_from; /* a bit for each place in the context that it must not hear */
    struct marking_defaults marking;
    uint8_t ephemeral_name; /* it is called Ephemeral_<id> */
    uint8_t unused[4];
};

struct termination {
    struct termination_head head;
    struct requested_events events;
    struct extra extras[CALL_FEATURE_COUNT];
    struct stream streams[TERMINATION_MAX_STREAMS];
};

/* Saved. */
struct context_head {
    uint64_t controller_key; /* the hash of the controller's name */
    int64_t created_at;      /* Unix time */
    uint32_t id;
    uint8_t priority;
    uint8_t emergency;
    uint8_t unused[2];
};

struct context {
    struct context_head head;
    struct termination terminations[CONTEXT_MAX_TERMINATIONS]; /* each keeps its place */
};

#define FOR_EACH_TERMINATION(termination, context)                                                 \
    for (__typeof__(&(context)->terminations[0]) termination = (context)->terminations;            \
         termination < (context)->terminations + CONTEXT_MAX_TERMINATIONS; termination++)          \
        if (termination->head.id != 0)

#define FOR_EACH_STREAM(stream, termination)                                                       \
    for (__typeof__(&(termination)->streams[0]) stream = (termination)->streams;                   \
         stream < (termination)->streams + (termination)->head.stream_count; stream++)

static inline bool stream_has_rtcp(const struct stream *stream)
{
    return (stream->control.on & CONTROL_RTCP) && stream->head.held_ports == 2;
}

static inline bool stream_needs_worker(const struct stream *stream)
{
    return stream->head.worker_cost[FEATURE_EDGE] != 0 ||
           stream->head.worker_cost[FEATURE_MEDIA] != 0;
}

static inline unsigned context_place_of(const struct context *context,
                                        const struct termination *termination)
{
    return (unsigned)(termination - context->terminations);
}

/* Empties the context without touching the room for its streams. */
void context_clear(struct context *context);
unsigned context_termination_count(const struct context *context);
struct termination *context_find_termination(struct context *context, uint32_t id);
const struct stream *termination_find_stream(const struct termination *termination, uint16_t id);
/* Whether any termination needs a worker for that stream. */
bool context_has_session(const struct context *context, uint16_t stream_id);
/* Emergency, or a priority of the Multimedia Priority Service. */
bool context_has_priority(const struct context_head *head);

/* As SDP writes them. */
const char *media_type_name(uint8_t media);
const char *bearer_name(uint8_t bearer);
