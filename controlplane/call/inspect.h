/* A read-only view of the calls, for the operator. Threading: the event loop, between commits. */
#pragma once

#include "controlplane/call/calls.h"
#include "controlplane/call/context.h"

/* The SDP in a context that was read holds until the next commit. */
bool inspect_context(const struct calls *calls, uint32_t context_id, struct context *context);
/*
 * Walks the contexts. Start with a cursor of 0. A cursor may be kept across commits: a context
 * that lives through the whole walk is met exactly once.
 */
bool inspect_next_context(const struct calls *calls, uint32_t *cursor, struct context *context);

const struct controller_config *inspect_controller_of(const struct calls *calls,
                                                      const struct context *context);
const struct realm_config *inspect_realm_of(const struct calls *calls,
                                            const struct termination *termination);

struct termination_name {
    char text[80];
};

struct termination_name inspect_termination_name(const struct calls *calls,
                                                 const struct termination *termination);

/* What is in force at one local port, straight from the tables. */
struct flow_view {
    uint32_t flow_index;
    const struct rule *rule;
    const struct flow *flow;
    const struct flow_detail *detail;
};

/* False if the stream has no such port open. */
bool inspect_flow(const struct calls *calls, const struct termination *termination,
                  const struct stream *stream, bool rtcp, struct flow_view *view);

struct realm_usage {
    bool available;
    uint32_t terminations;
    uint64_t ports;
    uint64_t free_ports;
    uint64_t bandwidth_kbps;
};

/* `realm` indexes config.realms. */
struct realm_usage inspect_realm(const struct calls *calls, unsigned realm);

#define INTERFACE_TYPE_COUNT 5

struct call_usage {
    uint32_t contexts;
    uint32_t terminations;
    uint32_t flows;
    uint32_t flow_capacity;
    uint32_t rules;
    uint32_t rule_capacity;
    uint32_t sessions;
    uint32_t leg_states;
    uint64_t worker_cost; /* microseconds of the media workers' time each second, as admitted */
    uint32_t streams_by_interface_type[INTERFACE_TYPE_COUNT]; /* by threegint/ipint; 0: none */

    /* Since this process started. */
    uint32_t contexts_taken_over;
    uint64_t contexts_created;
    uint64_t contexts_released;
};

struct call_usage inspect_usage(const struct calls *calls);
