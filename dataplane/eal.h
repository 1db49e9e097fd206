/* Starts DPDK with arguments that follow from the configuration. */
#pragma once

#include <sched.h>

#include "dataplane/ports/ports.h"

/* `cpus` are for the calling thread. `memory` is all that will be asked of DPDK. */
bool eal_start(const struct config *config, const struct ports_plan *plan, const cpu_set_t *cpus,
               size_t memory, struct failure *failure);

static inline size_t mebibytes(size_t bytes)
{
    return (bytes + (1u << 20) - 1) >> 20;
}
