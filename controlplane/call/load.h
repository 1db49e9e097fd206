/* What one context uses of the gateway, apart from its ports. */
#pragma once

#include "controlplane/call/engine.h"
#include "controlplane/call/refusal.h"

struct context_load {
    struct {
        struct realm *realm; /* NULL: the place is empty */
        uint64_t bandwidth_kbps;
    } places[CONTEXT_MAX_TERMINATIONS];
    uint32_t terminations;
    uint32_t flows;
    uint32_t rules;
    uint32_t sessions;
    uint32_t leg_states;
    uint64_t worker_cost;
    uint8_t streams_by_interface_type[INTERFACE_TYPE_COUNT];
};

void load_measure(const struct calls *calls, const struct context *context,
                  struct context_load *load);
/* Only growth is refused, so that a gateway over a lowered limit can still release calls. */
bool load_fits(const struct calls *calls, const struct context_load *before,
               const struct context_load *after, struct refusal *refusal);
void load_add(struct calls *calls, struct virtual_gateway *gateway,
              const struct context_load *load);
void load_subtract(struct calls *calls, struct virtual_gateway *gateway,
                   const struct context_load *load);
