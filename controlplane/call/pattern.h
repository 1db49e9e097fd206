/* A termination id from a command, with its wildcards, as something to match terminations with. */
#pragma once

#include "controlplane/call/context.h"

/* Saved, as part of a sweep. All zero matches every termination. */
struct pattern {
    uint64_t realm_key; /* 0: any */
    uint32_t id;        /* 0: any */
    uint16_t group;
    uint8_t has_group;
    uint8_t unused;
};

static inline bool pattern_matches(const struct pattern *pattern,
                                   const struct termination_head *termination)
{
    return (pattern->id == 0 || pattern->id == termination->id) &&
           (pattern->realm_key == 0 || pattern->realm_key == termination->realm_key) &&
           (!pattern->has_group || pattern->group == termination->group);
}
