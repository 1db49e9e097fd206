/* The terminations of a context that share a stream id, as both compilers see them. */
#pragma once

#include "controlplane/call/context.h"
#include "controlplane/call/realms.h"

struct calls;

/* One termination's end of a stream. */
struct side {
    const struct termination *termination;
    const struct stream *stream;
    const struct local_address *address; /* NULL: it has no port yet */
    enum route media_route;
};

struct junction {
    const struct calls *calls;
    const struct context *context;
    struct side sides[CONTEXT_MAX_TERMINATIONS];
    unsigned side_count;
    bool needs_worker;
};

#define FOR_EACH_SIDE(each, junction)                                                              \
    for (const struct side *each = (junction)->sides;                                              \
         each < (junction)->sides + (junction)->side_count; each++)

/* Sent traffic class = (received & keep) | set. */
struct marking {
    uint8_t keep;
    uint8_t set;
};

/* False if a termination before `first` has the stream too, and so has already dealt with it. */
bool junction_gather(struct junction *junction, const struct termination *first,
                     uint16_t stream_id);
/* The way from a side that has a port to an address of its peer. */
enum route junction_route(const struct junction *junction, const struct side *side,
                          const struct ip_address *peer);
struct marking marking_between(const struct side *from, const struct side *to);
/* The traffic class of what the gateway itself sends on that side. */
uint8_t marking_of_own_packets(const struct side *side);
