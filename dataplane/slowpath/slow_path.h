/*
 * All that the data plane does off the poll cores, in steps that never wait for them.
 *
 * Threading: the main thread's alone.
 */
#pragma once

#include "dataplane/slowpath/resolver.h"

#define SLOW_PATH_TICK_MS 20

/* A port's counters as they were last added to the tables, where they outlive the process. */
struct port_totals {
    uint64_t rx_packets;
    uint64_t rx_bytes;
    uint64_t rx_missed;
    uint64_t tx_packets;
    uint64_t tx_bytes;
};

struct slow_path {
    struct engine *engine;
    struct resolver *resolver;
    uint64_t next_tick_at;
    uint64_t next_inspection_at;

    /* What was unpublished in one grace period is out of every core's hands two periods later. */
    uint64_t grace;
    uint64_t rounds_seen[CONFIG_MAX_CORES];
    struct network *retired_network;
    uint64_t network_retired_in;

    struct port_totals totals[CONFIG_MAX_PORTS];
};

/* Publishes the first network, and describes the ports in the tables. False: no memory. */
bool slow_path_init(struct slow_path *slow, struct engine *engine, uint32_t neighbour_lifetime_ms);
void slow_path_release(struct slow_path *slow);

/* Call when the engine's doorbell has rung, and at `next_tick_at`. */
void slow_path_turn(struct slow_path *slow, uint64_t now);
