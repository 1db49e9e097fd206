/* A limit on how often the data plane does something of its own accord. One thread spends it. */
#pragma once

#include <stdbool.h>

#include "shared/clock.h"

/* All zero is a full allowance. */
struct allowance {
    uint64_t restored_at; /* the tick at which it will be full again */
};

static inline bool allowance_spend(struct allowance *allowance, uint64_t now, uint32_t per_second,
                                   uint32_t burst)
{
    uint64_t cost = (CLOCK_TICKS_PER_SECOND + per_second - 1) / per_second;
    uint64_t restored_at = (allowance->restored_at > now ? allowance->restored_at : now) + cost;

    if (restored_at > now + burst * cost)
        return false;
    allowance->restored_at = restored_at;
    return true;
}

static inline uint64_t ticks_from_ms(uint64_t ms)
{
    return (ms << CLOCK_TICK_SHIFT) / 1000;
}
