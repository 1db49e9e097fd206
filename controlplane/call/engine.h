/* What the parts of the call layer share. Private to controlplane/call. */
#pragma once

#include "controlplane/call/calls.h"
#include "controlplane/call/context_table.h"
#include "controlplane/call/deadline_heap.h"
#include "controlplane/call/flows/publisher.h"
#include "controlplane/call/inspect.h"
#include "controlplane/call/realms.h"
#include "controlplane/call/reports/links.h"
#include "controlplane/call/sweep.h"
#include "controlplane/h248/identifiers.h"
#include "controlplane/profiles/profile.h"

struct virtual_gateway {
    const struct controller_config *config; /* NULL: this one is unused */
    const struct profile *profile;
    uint64_t key;
    uint8_t index;
    uint32_t context_count;
    unsigned sweep_count;

    /* The contexts that have something to report, oldest first. */
    uint32_t first_report;
    uint32_t last_report;
    bool has_outage_reports;
};

struct calls {
    const struct config *config;
    struct tables *tables;
    struct store *store;
    struct realms *realms;
    struct virtual_gateway gateways[CONFIG_MAX_CONTROLLERS];

    struct context_table contexts;
    struct deadline_heap timers; /* by context slot */
    struct publisher publisher;
    struct sweeps sweeps;
    struct link_watch links;

    port_age next_port_age;
    struct call_usage usage;
    uint64_t now_ms; /* of the latest request or poll */
};

struct virtual_gateway *calls_gateway_by_key(struct calls *calls, uint64_t key);

static inline struct realm *realm_of(const struct calls *calls,
                                     const struct termination *termination)
{
    return realms_by_key(calls->realms, termination->head.realm_key);
}

static inline struct h248_termination_id *termination_id_of(const struct calls *calls,
                                                            const struct termination *termination,
                                                            struct h248_arena *arena)
{
    if (termination->head.ephemeral_name)
        return h248_termination_ephemeral(arena, termination->head.id);
    return h248_termination_ip(arena, termination->head.group,
                               h248_text_of(realm_of(calls, termination)->interface),
                               termination->head.id);
}

/* The stream must have a Local address. */
static inline struct local_address *address_of(const struct calls *calls,
                                               const struct termination *termination,
                                               const struct stream *stream)
{
    return realms_find_address(calls->realms, realm_of(calls, termination), &stream->local.address);
}
