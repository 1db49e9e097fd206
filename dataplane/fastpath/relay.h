/*
 * The plain relay: whole UDP packets without options, at a flow that this core owns, to one known
 * neighbour. It rewrites them in place, and leaves every other frame to the general path.
 */
#pragma once

#include "dataplane/fastpath/worker.h"

/* For one instruction set. All give the same bytes. */
struct relay_variant {
    const char *name;
    relay_function *relay;
};

relay_function relay_portable;
relay_function relay_avx2;

/* Those that this processor can run, the fastest last. */
unsigned relay_variants(const struct relay_variant **variants);
const struct relay_variant *relay_choose(void);
