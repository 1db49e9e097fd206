/* plan_stamp_frame in a few whole, aligned stores, since a NIC's writing costs the core nothing. */
#pragma once

#include "benchmarks/traffic/plan.h"

typedef uint8_t chunk __attribute__((vector_size(16)));

/* The template, with zeros where a stamp goes. */
struct stencil {
    chunk chunks[PLAN_TEMPLATE_SIZE / sizeof(chunk)];
};

static inline struct stencil cut_stencil(const uint8_t *template, uint8_t family)
{
    struct stencil stencil;
    plan_stamp_frame((uint8_t *)&stencil, template, family, &(struct plan_stamp){0});
    return stencil;
}

static inline __attribute__((always_inline)) void stamp_frame(void *frame,
                                                              const struct stencil *stencil,
                                                              uint8_t family,
                                                              const struct plan_stamp *stamp)
{
    enum {
        Z = sizeof(chunk) /* picks a zero */
    };
    const chunk zero = {0};
    chunk *to = frame;
    chunk from;
    memcpy(&from, stamp, sizeof(from));
#define PICK(...) __builtin_shufflevector(from, zero, __VA_ARGS__)
    to[0] = stencil->chunks[0];
    if (family == IP_V4) {
        to[1] = stencil->chunks[1] | PICK(Z, Z, Z, Z, Z, Z, Z, Z, 12, 13, 0, 1, 2, 3, 4, 5);
        to[2] = stencil->chunks[2] | PICK(6, 7, 8, 9, 10, 11, Z, Z, 14, 15, Z, Z, Z, Z, Z, Z);
    } else {
        to[1] = stencil->chunks[1];
        to[2] = stencil->chunks[2] | PICK(Z, Z, 0, 1, 2, 3, Z, Z, Z, Z, Z, Z, Z, Z, Z, Z);
        to[3] = stencil->chunks[3] | PICK(Z, Z, 4, 5, 6, 7, 8, 9, 10, 11, Z, Z, 14, 15, Z, Z);
    }
#undef PICK
}
