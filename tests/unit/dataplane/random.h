/* Choices that follow from a seed. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

static uint64_t random_state;

static inline unsigned below(unsigned limit)
{
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)(random_state >> 33) % limit;
}

static inline bool one_in(unsigned n)
{
    return below(n) == 0;
}
