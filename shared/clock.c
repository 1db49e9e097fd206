#include "shared/clock.h"

#include <time.h>

#define NS_PER_SECOND UINT64_C(1000000000)

uint64_t clock_now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

uint64_t clock_now_ms(void)
{
    return clock_now_ns() / 1000000;
}

uint64_t clock_now_ticks(void)
{
    uint64_t ns = clock_now_ns();

    return (ns / NS_PER_SECOND << CLOCK_TICK_SHIFT) +
           (ns % NS_PER_SECOND << CLOCK_TICK_SHIFT) / NS_PER_SECOND;
}
