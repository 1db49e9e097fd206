/*
 * The real engine and tables on two ports in memory, with a clock that the test drives.
 *
 *     west: access 198.18.0.1/16, 2001:db8:a::1     east: core 198.19.0.1/16, 2001:db8:b::1
 *           tagged, the same in VLAN 7, MTU 1300          with gateways at .254 and ::fe
 */
#pragma once

#include "dataplane/fastpath/worker.h"
#include "dataplane/media/worker.h"
#include "dataplane/slowpath/slow_path.h"
#include "tests/unit/dataplane/frames.h"

#define RIG_MOST_SENT 8192
#define RIG_FIRST_PORT 10000
#define RIG_LIFETIME_MS 2000

enum {
    WEST,
    EAST
};
enum rig_slot {
    ACCESS4,
    ACCESS6,
    CORE4,
    CORE6,
    TAGGED4,
    TAGGED6,
    RIG_SLOTS
};

struct rig {
    struct config *config;
    struct tables *tables;
    struct engine *engine;
    struct slow_path slow_path;
    uint64_t now;

    /* Hosts answer ARP and neighbour discovery, with mac_of their address, unless this is set. */
    bool hosts_silent;
    bool (*host_is_silent)(const struct ip_address *address);

    /* What the ports have sent. Discovery is kept apart. */
    struct test_frame sent[RIG_MOST_SENT];
    size_t sent_count;
    size_t sent_read;
    struct test_discovery spoken[RIG_MOST_SENT];
    size_t spoken_count;
    /* If set, this sees each frame instead, on the core that sends it. */
    void (*on_transmit)(const uint8_t *frame, size_t length);
};

extern struct rig rig;

/* Each port has one receive queue for each core, and a single transmit queue. */
void rig_open(unsigned cores);
/* False if a packet buffer has been lost. */
bool rig_close(void);

const struct local_address *rig_local(enum rig_slot slot);
/* The host with that number on the slot's link. */
struct ip_address rig_host(enum rig_slot slot, unsigned number);

/* Flow n is at port RIG_FIRST_PORT + n, and has rule n + 1. */
struct rule *rig_open_flow(enum rig_slot slot, unsigned flow, struct rule rule);
/* From the egress slot's port for `flow`, to port 4000 of its host number 2. */
struct rule rig_rule(enum rig_slot egress, unsigned flow);
/* UDP with DF from port 4000 of the slot's host number 2. */
struct test_datagram rig_datagram(enum rig_slot slot, unsigned flow, size_t data_length);

/* These only queue. False: the queue is full. */
bool rig_deliver(const struct test_frame *frame, unsigned queue);
void rig_deliver_datagram(const struct test_datagram *datagram);

/* Runs every core and the slow path until nothing is left to do, without time passing. */
void rig_run(void);
void rig_pass_ms(unsigned ms);
/* Delivers, and runs. */
void rig_send(const struct test_datagram *datagram);

/* The next datagram that left; false if there is none, or its headers are wrong. */
bool rig_take(struct test_datagram *datagram);
void rig_forget_sent(void);

uint64_t rig_drops(enum drop_reason reason);
uint64_t rig_all_drops(void);
