#include "dataplane/media/worker.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "dataplane/allowance.h"
#include "dataplane/media/edge/ciphers.h"
#include "dataplane/media/edge/keyed.h"
#include "dataplane/media/roster.h"
#include "dataplane/media/traffic.h"

/* Shared among a worker's lanes, each of which must hold a datagram of the largest size. */
#define QUEUE_BYTES (UINT32_C(1) << 20)
#define LEAST_QUEUE_BYTES (UINT32_C(1) << 18)
#define BATCH 64

/* In ticks. Soon after a packet the worker only naps, so poll cores seldom pay for waking it. */
#define NAP 100
#define NAPPING_LASTS 1000
#define LONGEST_SLEEP 10000

static bool open_queue(struct media_queue *queue, unsigned lane_count)
{
    uint32_t size = QUEUE_BYTES;

    while (size > LEAST_QUEUE_BYTES && size * lane_count > QUEUE_BYTES)
        size /= 2;

    void *bytes =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    if (bytes == MAP_FAILED)
        return false;
    queue->bytes = bytes;
    queue->size = size;
    return true;
}

static void close_queue(struct media_queue *queue)
{
    if (queue->bytes)
        munmap(queue->bytes, queue->size);
}

static void *allocate_lines(size_t size)
{
    void *memory = aligned_alloc(CACHE_LINE, size);

    return memory ? memset(memory, 0, size) : NULL;
}

static bool create_parts(struct media_worker *worker, unsigned lane_count)
{
    uint32_t seat_count = worker->tables->session_entry_capacity / worker->worker_count + 1;

    worker->lanes = allocate_lines(lane_count * sizeof(*worker->lanes));
    worker->seats = calloc(seat_count, sizeof(*worker->seats));
    worker->ticking = calloc(seat_count, sizeof(struct media_session *));
    if (!doorbell_open(&worker->doorbell) || !worker->lanes || !worker->seats || !worker->ticking)
        return false;
    worker->seat_count = seat_count;
    worker->lane_count = lane_count;
    for (unsigned i = 0; i < lane_count; i++) {
        if (!open_queue(&worker->lanes[i].arrivals, lane_count) ||
            !open_queue(&worker->lanes[i].departures, lane_count))
            return false;
    }
    return true;
}

struct media_worker *media_worker_create(const struct dataplane_config *config,
                                         struct tables *tables, unsigned index)
{
    struct media_worker *worker = allocate_lines(sizeof(*worker));

    if (!worker)
        return NULL;
    keyed_start_library();
    worker->tables = tables;
    worker->status = &tables->header->dataplane.readers[CONFIG_MAX_CORES + index];
    worker->index = index;
    worker->worker_count = media_worker_count(config);
    worker->cpu = config->media_core_count ? config->media_cores[index] : MEDIA_NO_CPU;
    worker->spin = config->spin && config->media_core_count;
    worker->generation_seen = atomic_load(&tables->header->session_generation) - 1;
    worker->earliest_due_at = MEDIA_NEVER;
    if (!create_parts(worker, config->core_count)) {
        media_worker_free(worker);
        return NULL;
    }
    return worker;
}

void media_worker_free(struct media_worker *worker)
{
    if (!worker)
        return;
    roster_close_all(worker);
    for (unsigned i = 0; i < worker->lane_count; i++) {
        close_queue(&worker->lanes[i].arrivals);
        close_queue(&worker->lanes[i].departures);
    }
    doorbell_close(&worker->doorbell);
    free(worker->lanes);
    free(worker->seats);
    free(worker->ticking);
    free(worker);
}

static void add(_Atomic uint64_t *counter, uint64_t amount)
{
    atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + amount,
                          memory_order_relaxed);
}

void media_worker_count_drop(struct media_worker *worker, enum drop_reason reason)
{
    add(&worker->status->drops[reason], 1);
}

static unsigned serve_lane(struct media_worker *worker, unsigned lane)
{
    struct media_queue *queue = &worker->lanes[lane].arrivals;
    struct media_arrival *batch[BATCH];
    unsigned count = 0;

    while (count < BATCH && (batch[count] = queue_take(queue)))
        count++;
    if (count == 0)
        return 0;
    for (unsigned i = 0; i < count; i++) {
        struct media_session *session = roster_find(worker, batch[i]->session);

        if (session) {
            traffic_receive(session, lane, batch[i]);
            roster_note_ticks(session);
        } else {
            media_worker_count_drop(worker, DROP_CLOSED_PORT);
        }
    }
    queue_release(queue);
    return count;
}

static void publish_departures(struct media_worker *worker)
{
    for (; worker->lanes_written; worker->lanes_written &= worker->lanes_written - 1) {
        struct media_lane *lane = &worker->lanes[__builtin_ctzll(worker->lanes_written)];

        queue_publish(&lane->departures);
        doorbell_ring(lane->core_doorbell);
    }
}

bool media_worker_round(struct media_worker *worker, uint64_t now)
{
    worker->now = now;

    bool worked = roster_survey(worker);
    for (unsigned lane = 0; lane < worker->lane_count; lane++)
        worked |= serve_lane(worker, lane) > 0;
    worked |= roster_tick(worker);
    publish_departures(worker);
    reader_quiescent(worker->status, &worker->tables->header->epoch);
    return worked;
}

static bool has_arrivals(const struct media_worker *worker)
{
    for (unsigned i = 0; i < worker->lane_count; i++) {
        if (!queue_is_empty(&worker->lanes[i].arrivals))
            return true;
    }
    return false;
}

static uint64_t ticks_to_ns(uint64_t ticks)
{
    return ticks * 1000000000 >> CLOCK_TICK_SHIFT;
}

static void rest(struct media_worker *worker, bool napping)
{
    struct pollfd bell = {.fd = worker->doorbell.file, .events = POLLIN};
    uint64_t ticks = napping ? NAP : LONGEST_SLEEP;

    if (worker->ticking_count && worker->next_tick_at < worker->now + ticks)
        ticks = worker->next_tick_at > worker->now ? worker->next_tick_at - worker->now : 0;
    reader_go_offline(worker->status);
    if (!napping)
        doorbell_arm(&worker->doorbell);
    if (!has_arrivals(worker))
        ppoll(&bell, 1, &(struct timespec){.tv_nsec = (long)ticks_to_ns(ticks)}, NULL);
    doorbell_disarm(&worker->doorbell, bell.revents);
    reader_go_online(worker->status, &worker->tables->header->epoch);
}

void media_worker_run(struct media_worker *worker, const _Atomic bool *stopping)
{
    struct reader_status *status = worker->status;
    uint64_t now = clock_now_ticks();
    uint64_t packet_at = 0;

    atomic_store(&status->cpu, worker->cpu);
    atomic_store(&status->role, READER_MEDIA_WORKER);
    reader_go_online(status, &worker->tables->header->epoch);
    while (!atomic_load_explicit(stopping, memory_order_relaxed)) {
        uint64_t started_at = now;

        if (has_arrivals(worker))
            packet_at = now;

        bool worked = media_worker_round(worker, now);
        if (!worked && !worker->spin)
            rest(worker, now - packet_at < NAPPING_LASTS);
        now = clock_now_ticks();
        add(worked ? &status->busy_ns : &status->idle_ns, ticks_to_ns(now - started_at));
    }
    reader_go_offline(status);
    ciphers_leave_thread();
}
