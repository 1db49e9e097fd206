/*
 * A poll core.
 *
 * Packets of a flow are handled by one core, its owner: the first that let one through. So counters
 * and policers need no atomic operation, and as long as RSS keeps a stream on one queue, no packet
 * changes cores. One that arrives elsewhere is handed over.
 *
 * Threading: everything here belongs to the core's thread. Other threads fill the inbox, ring the
 * doorbell, and read the atomic fields.
 */
#pragma once

#include "dataplane/allowance.h"
#include "dataplane/engine.h"
#include "dataplane/fastpath/border.h"
#include "dataplane/fastpath/output.h"
#include "dataplane/fastpath/reassembly.h"

#define WORKER_INBOX_SIZE 2048
#define WORKER_MOST_QUEUES (CONFIG_MAX_PORTS * PORT_MAX_QUEUES)
#define WORKER_POOL_CACHE 512
#define WORKER_BUFFERS                                                                             \
    (WORKER_INBOX_SIZE + HOLD_SIZE + REASSEMBLY_FRAMES + 3 * BURST_SIZE + 2 * WORKER_POOL_CACHE)

/* A flow's `steering`: its owner's index plus one below, and the capture that watches it above. */
#define STEERING_OWNER_MASK UINT32_C(0xff)
#define STEERING_CAPTURE_SHIFT 8

struct worker;

/* Takes over up to BURST_SIZE frames, and returns how many bytes they held. */
typedef uint32_t relay_function(struct worker *worker, const struct port *port,
                                struct rte_mbuf **frames, unsigned count);

struct receive_queue {
    uint16_t port;
    uint16_t queue;
};

struct port_traffic {
    _Atomic uint64_t rx_packets;
    _Atomic uint64_t rx_bytes;
    _Atomic uint64_t tx_packets;
    _Atomic uint64_t tx_bytes;
};

struct worker {
    struct engine *engine;
    struct reader_status *status;
    relay_function *relay;
    unsigned index;
    unsigned cpu;

    /* For the length of a round. */
    const struct network *network;
    uint64_t now;
    uint64_t workers_to_wake;
    uint32_t media_workers_fed;
    bool slow_path_to_wake;

    uint64_t next_chores_at;
    uint32_t next_id; /* for the identification of IP datagrams */
    uint32_t captures_lost;
    struct allowance icmp_errors;
    struct allowance echoes;
    struct allowance news_of_neighbours;
    struct allowance news_of_strangers;

    _Atomic uint64_t rounds;
    struct port_traffic traffic[CONFIG_MAX_PORTS];

    _Alignas(CACHE_LINE) struct doorbell doorbell;
    struct rte_ring *inbox; /* frames to be treated as received on their `port` */

    _Alignas(CACHE_LINE) unsigned queue_count;
    struct receive_queue queues[WORKER_MOST_QUEUES];
    struct output output;
    struct reassembly reassembly;
};

struct worker *worker_create(struct engine *engine, unsigned index, unsigned cpu);
void worker_free(struct worker *worker);
/* Gives each receive queue of each port to one core. */
void workers_share_queues(struct engine *engine);

/* Polls every queue once, at the tick `now`, and says whether there was work. */
bool worker_round(struct worker *worker, uint64_t now);
/* Rounds and sleep, until the engine stops. */
void worker_run(struct worker *worker);

/* Takes the frames over. False if some did not fit the inbox; those are freed. */
bool worker_post(struct worker *worker, unsigned to, unsigned port, struct rte_mbuf **frames,
                 unsigned count);
bool worker_tell_slow_path(struct worker *worker, const struct neighbour_news *news);

static inline uint32_t worker_steering(const struct worker *worker)
{
    return worker->index + 1;
}

static inline void worker_count_drops(struct worker *worker, enum drop_reason reason,
                                      unsigned count)
{
    counter_add(&worker->status->drops[reason], count);
}

/* Any core may drop a packet of a flow, not only its owner. */
static inline void worker_count_flow_drop(struct worker *worker, uint32_t flow,
                                          enum drop_reason reason)
{
    worker_count_drops(worker, reason, 1);
    if (reason < DROP_FLOW_REASON_LIMIT)
        atomic_fetch_add_explicit(&worker->engine->tables->flow_details[flow].drops[reason], 1,
                                  memory_order_relaxed);
}

static inline uint32_t worker_next_id(struct worker *worker)
{
    return worker->next_id++ * worker->engine->worker_count + worker->index;
}
