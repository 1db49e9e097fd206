/*
 * Two ports inside trgw-dp that make frames and take them back, in place of a NIC.
 *
 * Threading: the one poll core owns the plan and the buffers, and writes the counters. The command
 * thread sets a trial's terms while the mode is LOAD_OFF, and stores the mode last.
 */
#pragma once

#include <stdatomic.h>
#include <time.h>

#include "benchmarks/traffic/plan.h"
#include "dataplane/ports/port.h"

enum load_mode {
    LOAD_OFF,
    LOAD_PROBE, /* one probe from each side, which makes the gateway resolve its routers */
    LOAD_FULL,  /* as much as the core takes */
    LOAD_PACED,
};

struct load {
    _Atomic enum load_mode mode;
    struct plan *plan;
    double packets_per_cycle;
    uint64_t start_cycle;
    uint64_t sent_before;
    _Atomic unsigned probes_wanted; /* a bit for each side */

    _Atomic clockid_t poll_core_clock;
    _Atomic uint64_t sent;
    _Atomic uint64_t plain_received;
    _Atomic uint64_t probes_received;
    _Atomic uint64_t wrong_received;
};

extern struct load load;

bool ports_open_in_process(struct port *port, struct failure *failure);

static inline struct mac ports_gateway_mac(unsigned side)
{
    return (struct mac){{2, 0, 0, 0, 0, (uint8_t)(side + 1)}};
}
