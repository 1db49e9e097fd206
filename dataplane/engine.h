/*
 * What the poll cores and the slow path share.
 *
 * Threading: the main thread sets it up before the cores start. After that only the atomic fields,
 * the rings and the neighbour table change.
 */
#pragma once

#include <rte_ring.h>

#include "dataplane/doorbell.h"
#include "dataplane/neighbours.h"

#define ENGINE_NEWS_SIZE 4096
#define ENGINE_OUTBOX_SIZE 1024

struct media_worker;
struct worker;

struct engine {
    struct tables *tables;
    struct port *ports;
    unsigned port_count;
    struct worker *workers[CONFIG_MAX_CORES];
    unsigned worker_count;
    bool spin;
    unsigned media_worker_count;
    struct media_worker *media_workers[SESSION_MAX_WORKERS];

    struct network *_Atomic network;
    _Atomic bool stopping;
    struct neighbour_table neighbours;

    struct rte_ring *news;     /* of struct neighbour_news, from the cores to the slow path */
    struct rte_ring *outbox;   /* of finished frames, from the slow path to the first core */
    struct rte_ring *captured; /* see fastpath/capture.h */
    _Alignas(CACHE_LINE) struct doorbell slow_path_doorbell;
};

/* Everything but the network and the threads. The ports are open. NULL: no memory. */
struct engine *engine_create(const struct dataplane_config *config, struct tables *tables,
                             struct port *ports, unsigned port_count);
void engine_free(struct engine *engine);

/* The most packet buffers that the engine keeps outside its ports' queues. */
unsigned engine_buffers_needed(unsigned core_count);
/* And the DPDK memory for all else. */
size_t engine_memory_needed(unsigned core_count);

/* A ring of `size` elements less one, with one consumer. Release with rte_free. */
struct rte_ring *engine_ring_create(unsigned element_size, unsigned size, int numa_node);
/* Zeroed DPDK memory, on that node if it has any. Release with rte_free. */
void *engine_allocate(size_t size, int numa_node);
