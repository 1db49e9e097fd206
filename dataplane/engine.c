#include "dataplane/engine.h"

#include <rte_malloc.h>

#include "dataplane/fastpath/capture.h"
#include "dataplane/fastpath/worker.h"
#include "dataplane/media/worker.h"

#define LEAST_NEIGHBOURS (UINT32_C(1) << 13)
#define MOST_NEIGHBOURS (UINT32_C(1) << 18)

void *engine_allocate(size_t size, int numa_node)
{
    void *memory = rte_zmalloc_socket(NULL, size, CACHE_LINE, numa_node);

    return memory ? memory : rte_zmalloc(NULL, size, CACHE_LINE);
}

struct rte_ring *engine_ring_create(unsigned element_size, unsigned size, int numa_node)
{
    struct rte_ring *ring =
        engine_allocate((size_t)rte_ring_get_memsize_elem(element_size, size), numa_node);

    if (ring)
        rte_ring_init(ring, "", size, RING_F_SC_DEQ);
    return ring;
}

unsigned engine_buffers_needed(unsigned core_count)
{
    return ENGINE_OUTBOX_SIZE + 2 * WORKER_POOL_CACHE + core_count * WORKER_BUFFERS;
}

size_t engine_memory_needed(unsigned core_count)
{
    return (size_t)CAPTURE_RING_UNITS * CAPTURE_UNIT +
           ENGINE_NEWS_SIZE * sizeof(struct neighbour_news) +
           core_count * (sizeof(struct worker) + WORKER_INBOX_SIZE * sizeof(void *));
}

/* A flow has one next hop. As many again leave room for those that are ageing out. */
static uint32_t neighbour_capacity(const struct tables *tables)
{
    uint32_t flows = RTE_MIN(tables->flow_capacity, MOST_NEIGHBOURS / 2);

    return RTE_MAX(rte_align32pow2(2 * flows), LEAST_NEIGHBOURS);
}

static bool create_parts(struct engine *engine, const struct dataplane_config *config)
{
    engine->news =
        engine_ring_create(sizeof(struct neighbour_news), ENGINE_NEWS_SIZE, SOCKET_ID_ANY);
    engine->outbox = engine_ring_create(sizeof(void *), ENGINE_OUTBOX_SIZE, SOCKET_ID_ANY);
    engine->captured = engine_ring_create(CAPTURE_UNIT, CAPTURE_RING_UNITS, SOCKET_ID_ANY);
    if (!doorbell_open(&engine->slow_path_doorbell) || !engine->news || !engine->outbox ||
        !engine->captured ||
        !neighbour_table_init(&engine->neighbours, neighbour_capacity(engine->tables)))
        return false;

    for (unsigned i = 0; i < config->core_count; i++) {
        engine->workers[i] = worker_create(engine, i, config->cores[i]);
        if (!engine->workers[i])
            return false;
    }
    for (unsigned i = 0; i < media_worker_count(config); i++) {
        struct media_worker *media = media_worker_create(config, engine->tables, i);

        if (!media)
            return false;
        engine->media_workers[engine->media_worker_count++] = media;
        for (unsigned core = 0; core < config->core_count; core++)
            media->lanes[core].core_doorbell = &engine->workers[core]->doorbell;
    }
    return true;
}

struct engine *engine_create(const struct dataplane_config *config, struct tables *tables,
                             struct port *ports, unsigned port_count)
{
    struct engine *engine = engine_allocate(sizeof(*engine), SOCKET_ID_ANY);

    if (!engine)
        return NULL;
    engine->tables = tables;
    engine->ports = ports;
    engine->port_count = port_count;
    engine->worker_count = config->core_count;
    engine->spin = config->spin;
    if (!create_parts(engine, config)) {
        engine_free(engine);
        return NULL;
    }
    workers_share_queues(engine);
    return engine;
}

void engine_free(struct engine *engine)
{
    if (!engine)
        return;
    for (unsigned i = 0; i < engine->worker_count; i++)
        worker_free(engine->workers[i]);
    for (unsigned i = 0; i < engine->media_worker_count; i++)
        media_worker_free(engine->media_workers[i]);
    network_free(engine->network);
    neighbour_table_release(&engine->neighbours);
    doorbell_close(&engine->slow_path_doorbell);
    rte_free(engine->news);
    rte_free(engine->outbox);
    rte_free(engine->captured);
    rte_free(engine);
}
