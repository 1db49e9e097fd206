/*
 * Copies of the frames of flows that a capture watches. Such a flow leaves the plain relay, which
 * therefore pays nothing for the feature.
 *
 * Threading: cores put whole records into the engine's ring, and the slow path takes them out.
 */
#pragma once

#include "dataplane/fastpath/worker.h"

#define CAPTURE_UNIT 32 /* a record's header, after which its frame fills as many as it needs */
#define CAPTURE_RING_UNITS (1u << 17)
#define CAPTURE_LARGEST_FRAME (300 * CAPTURE_UNIT)
#define CAPTURE_NONE 0

enum capture_direction {
    CAPTURE_RECEIVED,
    CAPTURE_SENT,
};

struct capture_record {
    _Alignas(CAPTURE_UNIT) uint64_t time_ns; /* since 1970 */
    uint32_t capture;
    uint32_t flow;
    uint32_t length;
    uint32_t lost_before; /* records that this core found no room for */
    uint16_t port;
    uint16_t direction;
};

static_assert(sizeof(struct capture_record) == CAPTURE_UNIT, "the header is one unit");

static inline unsigned capture_frame_units(uint32_t length)
{
    return (length + CAPTURE_UNIT - 1) / CAPTURE_UNIT;
}

static inline uint32_t flow_capture(const struct flow *flow)
{
    return atomic_load_explicit(&flow->steering, memory_order_relaxed) >> STEERING_CAPTURE_SHIFT;
}

void capture_frame(struct worker *worker, uint32_t flow, unsigned port,
                   const struct rte_mbuf *frame, enum capture_direction direction);
