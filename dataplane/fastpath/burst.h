/* What the variants of the plain relay share. */
#pragma once

#include "dataplane/checksum.h"
#include "dataplane/fastpath/worker.h"

/* A header may grow from IPv4 to IPv6, and gain a tag. */
#define HEADROOM_NEEDED (IPV6_SIZE - IPV4_SIZE + VLAN_SIZE)

/* Copied once a burst, where the compiler can see that no store to a packet changes it. */
struct burst {
    struct worker *worker;
    struct network network;
    const port_entry *entries;
    const struct rule *rules;
    struct flow *flows;
    uint32_t rule_capacity;
    uint32_t flow_capacity;
    const struct neighbour *neighbours;
    uint32_t neighbour_mask;
    uint32_t untagged_link;
    uint32_t steering;
    uint64_t mac;
    uint64_t now;

    uint32_t received_bytes;
    uint32_t forwarded_bytes;
    uint32_t forwarded_packets;
};

static __rte_always_inline struct burst burst_begin(struct worker *worker, const struct port *port)
{
    const struct engine *engine = worker->engine;

    return (struct burst){
        .worker = worker,
        .network = *worker->network,
        .entries = engine->tables->port_entries,
        .rules = engine->tables->rules,
        .flows = engine->tables->flows,
        .rule_capacity = engine->tables->rule_capacity,
        .flow_capacity = engine->tables->flow_capacity,
        .neighbours = engine->neighbours.entries,
        .neighbour_mask = engine->neighbours.capacity - 1,
        .untagged_link = link_make(port->index, 0),
        .steering = worker_steering(worker),
        .mac = mac_load(port->mac),
        .now = worker->now,
    };
}

static __rte_always_inline void burst_end(const struct burst *burst)
{
    counter_add(&burst->worker->status->forwarded_packets, burst->forwarded_packets);
    counter_add(&burst->worker->status->forwarded_bytes, burst->forwarded_bytes);
}
