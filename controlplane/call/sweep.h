/*
 * A wildcard Subtract too large to run at once. Its order is saved with its reply, and carried out
 * in slices between other requests, or by the next process.
 */
#pragma once

#include "controlplane/call/pattern.h"
#include "controlplane/state/store.h"

#define MAX_SWEEPS 64

struct calls;
struct virtual_gateway;

/* Saved. */
struct sweep_order {
    uint64_t controller_key;
    uint64_t last_serial; /* terminations that were added later stay */
    struct pattern pattern;
};

struct sweeps {
    struct sweep {
        struct sweep_order order;
        record_ref record;
        uint32_t cursor;
    } queue[MAX_SWEEPS];
    unsigned count;
};

/* Stages the order. False if there is no room for it. */
bool sweep_begin(struct calls *calls, struct virtual_gateway *gateway,
                 const struct pattern *pattern);
/* After a restart. */
void sweeps_resume(struct calls *calls);
/* Stages one slice. True while more can be done at once. */
bool sweeps_advance(struct calls *calls);
