/*
 * A stream that needs more than relay is a session: one stream of a context, with a leg for each
 * termination that has it. All its packets go to one media worker.
 *
 *     rule.worker.session -> session entry -> session (what to do) -> leg state (what happened)
 *
 * Threading: as for rules. The control plane fills a free session, publishes it with one release
 * store to the entry, and never changes it. The entry stays the same for as long as the stream
 * needs a worker. Sessions, entries and leg states are reused only after a grace period.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "shared/address.h"
#include "shared/config/limits.h"
#include "shared/tables/leg_edge.h"
#include "shared/tables/leg_media.h"
#include "shared/util.h"

#define SESSION_MAX_LEGS 3
#define SESSION_MAX_WORKERS CONFIG_MAX_MEDIA_CORES

/* The index of a session, or SESSION_NONE. Entry 0, session 0 and leg state 0 are never used. */
typedef _Atomic uint32_t session_entry;
#define SESSION_NONE 0

enum leg_path_kind {
    LEG_MEDIA,
    LEG_RTCP,
    LEG_PATH_COUNT,
};

enum leg_route {
    LEG_ROUTE_NONE, /* no Remote, one that means "send nothing", or no way to it */
    LEG_ROUTE_ON_LINK,
    LEG_ROUTE_GATEWAY,
    LEG_ROUTE_HAIRPIN,
};

/* Ports are in host order. */
struct leg_path {
    uint32_t port_entry; /* leads to the flow, whose counters the worker keeps */
    uint16_t local_port; /* 0: the path has no port of its own */
    uint16_t remote_port;
    struct ip_address remote;
    uint8_t route; /* enum leg_route */
};

enum leg_flag {
    LEG_RECEIVES = 1 << 0, /* the stream mode; RTCP ignores it */
    LEG_SENDS = 1 << 1,
    LEG_RTP = 1 << 2,
    LEG_TCP = 1 << 3,
};

/* What one leg sends of what another receives. */
struct leg_source {
    uint8_t heard; /* the topology lets it through */
    uint8_t tos_keep;
    uint8_t tos_set;
};

struct leg {
    uint32_t termination_id; /* 0: no leg in this place */
    uint32_t state;          /* follows the stream through every session that it is part of */
    uint16_t slot;
    uint16_t flags;                              /* enum leg_flag */
    uint16_t peer_serial;                        /* changes with Remote */
    uint8_t own_tos;                             /* of packets that the worker makes itself */
    struct leg_source sources[SESSION_MAX_LEGS]; /* by place */
    struct leg_path paths[LEG_PATH_COUNT];
    struct leg_edge edge;
    struct leg_media media;
};

struct session {
    _Alignas(CACHE_LINE) uint64_t serial; /* differs from that of every session before it */
    uint32_t context_id;
    uint16_t stream_id;
    struct leg legs[SESSION_MAX_LEGS];
};

/*
 * Threading: the control plane sets it up, all zero but for `rebuilt`, before it publishes it.
 * From then on only the session's worker writes it. It outlives both processes.
 */
struct leg_state {
    /* The call is older than the tables, so whatever its state had been is lost. */
    _Alignas(CACHE_LINE) bool rebuilt;
    /* What the worker has sent on the media path, and the octets of those UDP payloads. */
    _Atomic uint64_t sent_packets;
    _Atomic uint64_t sent_octets;
    struct leg_edge_state edge;
    struct leg_media_state media;
};

enum leg_feature {
    FEATURE_EDGE,
    FEATURE_MEDIA,
    FEATURE_COUNT,
};

/* Something that a worker has seen, for the control plane's part of the same feature. */
struct leg_event {
    uint32_t termination_id;
    uint16_t stream_id;
    uint8_t feature; /* enum leg_feature */
    uint8_t kind;    /* the feature's own, as is the detail */
    _Alignas(8) uint8_t detail[120];
};

#define LEG_EVENT_RING_SIZE 512

/* Threading: one worker writes `events` and `written`; the control plane writes `read`. */
struct leg_event_ring {
    _Alignas(CACHE_LINE) _Atomic uint32_t written;
    _Alignas(CACHE_LINE) _Atomic uint32_t read;
    _Alignas(CACHE_LINE) struct leg_event events[LEG_EVENT_RING_SIZE];
};

/* False when the ring is full, as it can be while the control plane is away. */
static inline bool leg_event_post(struct leg_event_ring *ring, const struct leg_event *event)
{
    uint32_t written = atomic_load_explicit(&ring->written, memory_order_relaxed);

    if (written - atomic_load_explicit(&ring->read, memory_order_acquire) >= LEG_EVENT_RING_SIZE)
        return false;
    ring->events[written % LEG_EVENT_RING_SIZE] = *event;
    atomic_store_explicit(&ring->written, written + 1, memory_order_release);
    return true;
}
