/* The monotonic clock. Both processes read the same one, and it runs on across their restarts. */
#pragma once

#include <stdint.h>

/* A tick is about a microsecond; a power of two keeps division out of the policers. */
#define CLOCK_TICK_SHIFT 20
#define CLOCK_TICKS_PER_SECOND (UINT64_C(1) << CLOCK_TICK_SHIFT)

uint64_t clock_now_ns(void);
uint64_t clock_now_ms(void);
uint64_t clock_now_ticks(void);

static inline uint64_t clock_ticks_to_ms(uint64_t ticks)
{
    return (ticks * 1000) >> CLOCK_TICK_SHIFT;
}
