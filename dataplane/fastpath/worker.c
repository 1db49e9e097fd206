#include "dataplane/fastpath/worker.h"

#include <rte_malloc.h>
#include <rte_random.h>

#include "dataplane/cpu.h"
#include "dataplane/fastpath/handoff.h"
#include "dataplane/fastpath/relay.h"

/* Vector drivers return at most this many frames a call, however many are waiting. */
#define DRIVER_BURST 32
/* Link aggregation must be given the chance to transmit at least every 100 ms. */
#define CHORES_INTERVAL_MS 40

struct worker *worker_create(struct engine *engine, unsigned index, unsigned cpu)
{
    int node = cpu_numa_node(cpu);
    struct worker *worker = engine_allocate(sizeof(*worker), node);

    if (!worker)
        return NULL;
    worker->engine = engine;
    worker->index = index;
    worker->cpu = cpu;
    worker->status = &engine->tables->header->dataplane.readers[index];
    worker->relay = relay_choose()->relay;
    worker->next_id = (uint32_t)rte_rand();
    worker->inbox = engine_ring_create(sizeof(void *), WORKER_INBOX_SIZE, node);
    if (!doorbell_open(&worker->doorbell) || !worker->inbox) {
        worker_free(worker);
        return NULL;
    }
    return worker;
}

void worker_free(struct worker *worker)
{
    if (!worker)
        return;
    doorbell_close(&worker->doorbell);
    rte_free(worker->inbox);
    rte_free(worker);
}

/* The core with the fewest queues, among those on the port's NUMA node if there are any. */
static struct worker *least_loaded(const struct engine *engine, const int *nodes, int node)
{
    struct worker *best = NULL;
    unsigned best_cost = UINT_MAX;

    for (unsigned i = 0; i < engine->worker_count; i++) {
        bool remote = node != SOCKET_ID_ANY && nodes[i] != node;
        unsigned cost = engine->workers[i]->queue_count + (remote ? WORKER_MOST_QUEUES : 0);

        if (cost < best_cost) {
            best_cost = cost;
            best = engine->workers[i];
        }
    }
    return best;
}

void workers_share_queues(struct engine *engine)
{
    int nodes[CONFIG_MAX_CORES];

    for (unsigned i = 0; i < engine->worker_count; i++)
        nodes[i] = cpu_numa_node(engine->workers[i]->cpu);
    for (unsigned i = 0; i < engine->port_count; i++) {
        const struct port *port = &engine->ports[i];

        for (uint16_t queue = 0; queue < port->receive_queues; queue++) {
            struct worker *worker = least_loaded(engine, nodes, port->numa_node);

            worker->queues[worker->queue_count++] = (struct receive_queue){port->index, queue};
        }
    }
}

bool worker_post(struct worker *worker, unsigned to, unsigned port, struct rte_mbuf **frames,
                 unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        frames[i]->port = (uint16_t)port;
    worker->workers_to_wake |= UINT64_C(1) << to;
    if (rte_ring_enqueue_bulk(worker->engine->workers[to]->inbox, (void **)frames, count, NULL))
        return true;
    rte_pktmbuf_free_bulk(frames, count);
    return false;
}

bool worker_tell_slow_path(struct worker *worker, const struct neighbour_news *news)
{
    worker->slow_path_to_wake = true;
    return rte_ring_enqueue_elem(worker->engine->news, (void *)news, sizeof(*news)) == 0;
}

static unsigned receive(struct port *port, uint16_t queue, struct rte_mbuf **frames)
{
    unsigned count = 0;
    unsigned received;

    do {
        received =
            port->backend->receive(port, queue, frames + count, (uint16_t)(BURST_SIZE - count));
        count += received;
    } while (received >= DRIVER_BURST && count + DRIVER_BURST <= BURST_SIZE);
    return count;
}

static unsigned poll_queue(struct worker *worker, struct receive_queue queue)
{
    struct port *port = &worker->engine->ports[queue.port];
    struct port_traffic *traffic = &worker->traffic[queue.port];
    struct rte_mbuf *frames[BURST_SIZE];
    unsigned count = receive(port, queue.queue, frames);

    if (count == 0)
        return 0;
    if (port->checksums != CHECKSUMS_BY_DEVICE)
        frames_screen_checksums(port, frames, count);
    counter_add(&traffic->rx_packets, count);
    counter_add(&traffic->rx_bytes, worker->relay(worker, port, frames, count));
    output_flush(worker);
    return count;
}

static unsigned poll_inbox(struct worker *worker)
{
    struct rte_mbuf *frames[BURST_SIZE];
    unsigned count = rte_ring_sc_dequeue_burst(worker->inbox, (void **)frames, BURST_SIZE, NULL);

    for (unsigned first = 0, end = 0; first < count; first = end) {
        uint16_t port = frames[first]->port;

        while (end < count && frames[end]->port == port)
            end++;
        worker->relay(worker, &worker->engine->ports[port], frames + first, end - first);
    }
    return count;
}

static unsigned poll_outbox(struct worker *worker)
{
    struct rte_mbuf *frames[BURST_SIZE];
    unsigned count =
        rte_ring_sc_dequeue_burst(worker->engine->outbox, (void **)frames, BURST_SIZE, NULL);

    for (unsigned i = 0; i < count; i++)
        output_send(worker, frames[i]->port, frames[i]);
    return count;
}

static void wake_others(struct worker *worker)
{
    struct engine *engine = worker->engine;

    for (; worker->workers_to_wake; worker->workers_to_wake &= worker->workers_to_wake - 1)
        doorbell_ring(&engine->workers[__builtin_ctzll(worker->workers_to_wake)]->doorbell);
    if (worker->media_workers_fed)
        handoff_publish(worker);
    if (worker->slow_path_to_wake)
        doorbell_ring(&engine->slow_path_doorbell);
    worker->slow_path_to_wake = false;
}

bool worker_round(struct worker *worker, uint64_t now)
{
    struct engine *engine = worker->engine;
    unsigned work = 0;

    worker->now = now;
    worker->network = atomic_load(&engine->network);
    for (unsigned i = 0; i < worker->queue_count; i++)
        work += poll_queue(worker, worker->queues[i]);
    work += poll_inbox(worker);
    work += handoff_collect(worker);
    if (worker->index == 0)
        work += poll_outbox(worker);
    if (now >= worker->next_chores_at) {
        worker->next_chores_at = now + ticks_from_ms(CHORES_INTERVAL_MS);
        reassembly_expire(worker);
        output_do_chores(worker);
    }
    output_flush(worker);
    wake_others(worker);

    reader_quiescent(worker->status, &engine->tables->header->epoch);
    atomic_store_explicit(&worker->rounds, counter_get(&worker->rounds) + 1, memory_order_release);
    return work > 0;
}
