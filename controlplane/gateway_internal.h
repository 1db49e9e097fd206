/* The control process, for the files that run it. */
#pragma once

#include "controlplane/association/association.h"
#include "controlplane/gateway.h"

struct gateway {
    struct association_host host;
    struct config *config;
    struct tables *tables;
    struct manage *manage;
    struct association *associations[CONFIG_MAX_CONTROLLERS]; /* as config.controllers */

    enum gateway_state state;
    bool forced;
    record_ref saved_drain;
    uint64_t started_ms;
    uint64_t exit_by_ms; /* once the last call of a stop has ended; else 0 */
    uint64_t watchdog_due_ms;
    unsigned logged_overload;
    struct timer poll;
};

/* Owns `config` from here on, also after a failure. */
struct gateway *gateway_open(struct config *config, struct failure *failure);
/* Leaves the calls and the saved state as they are. */
void gateway_close(struct gateway *gateway);

bool require_controller(const struct config *config, struct failure *failure);
