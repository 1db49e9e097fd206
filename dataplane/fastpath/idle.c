/* A poll core's life: rounds while there is work, and sleep when there is none. */
#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>

#include "dataplane/fastpath/handoff.h"

/* In ticks, which are about microseconds. */
#define SPIN_BEFORE_SLEEP 20
#define SHORTEST_NAP 20
#define LONGEST_NAP 800
#define TIMER_SLACK_NS 1000

struct sleeper {
    struct pollfd files[1 + WORKER_MOST_QUEUES]; /* the doorbell, then the queues */
    unsigned file_count;
    bool must_nap; /* some queue cannot wake us */
};

static uint64_t ticks_to_ns(uint64_t ticks)
{
    return (uint64_t)((unsigned __int128)ticks * 1000000000 >> CLOCK_TICK_SHIFT);
}

static void sleeper_init(struct sleeper *sleeper, const struct worker *worker)
{
    sleeper->files[0] = (struct pollfd){.fd = worker->doorbell.file, .events = POLLIN};
    sleeper->file_count = 1;
    sleeper->must_nap = false;
    for (unsigned i = 0; i < worker->queue_count; i++) {
        struct receive_queue queue = worker->queues[i];
        int file = worker->engine->ports[queue.port].wait_files[queue.queue];

        if (file < 0)
            sleeper->must_nap = true;
        else
            sleeper->files[sleeper->file_count++] = (struct pollfd){.fd = file, .events = POLLIN};
    }
    prctl(PR_SET_TIMERSLACK, TIMER_SLACK_NS);
}

/* Naps grow with the silence, so that a short gap in heavy traffic cannot overflow a queue. */
static uint64_t sleep_ticks(const struct sleeper *sleeper, const struct worker *worker,
                            uint64_t idle_for)
{
    if (sleeper->must_nap)
        return RTE_MIN(SHORTEST_NAP + idle_for / 16, (uint64_t)LONGEST_NAP);
    return worker->next_chores_at - worker->now;
}

static bool has_work(const struct worker *worker)
{
    const struct engine *engine = worker->engine;

    return !rte_ring_empty(worker->inbox) ||
           (worker->index == 0 && !rte_ring_empty(engine->outbox)) || output_has_news(worker) ||
           handoff_has_work(worker) || atomic_load(&engine->stopping);
}

/* A socket whose interface went down reports that at every poll, until the error is read. */
static void clear_errors(const struct sleeper *sleeper)
{
    for (unsigned i = 1; i < sleeper->file_count; i++) {
        int error;
        socklen_t size = sizeof(error);

        if (sleeper->files[i].revents & POLLERR)
            getsockopt(sleeper->files[i].fd, SOL_SOCKET, SO_ERROR, &error, &size);
    }
}

static void sleep_until_work(struct sleeper *sleeper, struct worker *worker, uint64_t idle_for)
{
    struct timespec timeout = {.tv_nsec =
                                   (long)ticks_to_ns(sleep_ticks(sleeper, worker, idle_for))};
    bool rung = false;

    reader_go_offline(worker->status);
    doorbell_arm(&worker->doorbell);
    if (!has_work(worker) && ppoll(sleeper->files, sleeper->file_count, &timeout, NULL) > 0) {
        rung = sleeper->files[0].revents;
        clear_errors(sleeper);
    }
    doorbell_disarm(&worker->doorbell, rung);
    reader_go_online(worker->status, &worker->engine->tables->header->epoch);
}

void worker_run(struct worker *worker)
{
    const struct engine *engine = worker->engine;
    struct reader_status *status = worker->status;
    uint64_t now = clock_now_ticks();
    uint64_t worked_at = now;
    struct sleeper sleeper;

    sleeper_init(&sleeper, worker);
    atomic_store(&status->cpu, worker->cpu);
    atomic_store(&status->role, READER_POLL_CORE);
    reader_go_online(status, &engine->tables->header->epoch);

    while (!atomic_load_explicit(&engine->stopping, memory_order_relaxed)) {
        uint64_t started_at = now;
        bool worked = worker_round(worker, now);

        if (!worked && !engine->spin && now - worked_at >= SPIN_BEFORE_SLEEP)
            sleep_until_work(&sleeper, worker, now - worked_at);
        now = clock_now_ticks();
        if (worked)
            worked_at = now;
        counter_add(worked ? &status->busy_ns : &status->idle_ns, ticks_to_ns(now - started_at));
    }
    reader_go_offline(status);
}
