/* A traffic generator on one core and two DPDK ports, which stand for the two sides of the calls.
 */
#pragma once

#include <signal.h>

#include "benchmarks/traffic/plan.h"

#define GENERATOR_MAX_ROUTERS 4

struct generator_options {
    const char *calls_path;
    const char *devices[SIDES];
    unsigned core;
    struct plan_settings traffic;
    struct ip_address routers[GENERATOR_MAX_ROUTERS]; /* that we answer for, besides the Remotes */
    unsigned router_count;
    double rate; /* packets a second over both sides; 0: as fast as the ports take them */
    double seconds;
    double pause;
    unsigned repeat;
    unsigned probe_every;
    bool search;
};

struct generator {
    struct generator_options options;
    struct plan *plan;
    uint16_t port_ids[SIDES];
    struct rte_mempool *send_pools[SIDES]; /* every buffer holds its side's template */
    struct rte_mempool *receive_pool;
    bool gateway_mac_known[SIDES];
    uint32_t *latencies; /* of the current trial's probes, in cycles */
};

struct trial {
    double asked_rate;
    double seconds;
    uint64_t sent;
    uint64_t refused;  /* due, but the port's queue was full */
    double full_share; /* of the bursts, those that met a full queue: the device is the limit */
    uint64_t received;
    uint64_t checked;
    uint64_t wrong;
    double latency_median_us;
    double latency_p99_us;
};

extern volatile sig_atomic_t generator_interrupted;

void options_parse(int argc, char **argv, struct generator_options *options);

bool ports_open(struct generator *generator, struct failure *failure);
void ports_fill_buffers(struct generator *generator);
void ports_close(struct generator *generator);

/* Learns the gateway's MAC addresses, and gets a probe through each way. */
bool trial_prepare(struct generator *generator, struct failure *failure);
struct trial trial_run(struct generator *generator, double rate);
