/*
 * A media worker: a thread that runs its share of the sessions. It has a queue from each poll core
 * and one back, touches no device and no packet buffer, and so can never hold a poll core up.
 *
 * Threading: everything here belongs to the worker's thread. Poll cores use the far end of their
 * own lane and ring the doorbell.
 */
#pragma once

#include "dataplane/doorbell.h"
#include "dataplane/media/queue.h"
#include "dataplane/media/record.h"
#include "dataplane/media/session.h"
#include "shared/tables/tables.h"

#define MEDIA_NO_CPU UINT32_MAX
#define MEDIA_NEVER UINT64_MAX

struct media_lane {
    struct media_queue arrivals;
    struct media_queue departures;
    struct doorbell *core_doorbell;
};

/* Kept apart from the sessions, so that a look at all of them stays in few cache lines. */
struct media_seat {
    struct media_session *session;
    uint64_t due_at; /* when its edge functions want to be woken */
};

struct media_worker {
    struct tables *tables;
    struct reader_status *status;
    unsigned index;
    unsigned worker_count;
    unsigned cpu; /* or MEDIA_NO_CPU */
    bool spin;

    struct media_lane *lanes;
    unsigned lane_count;
    uint64_t lanes_written;

    /* Session entry n is run by worker n % worker_count, in seat n / worker_count. */
    struct media_seat *seats;
    uint32_t seat_count;
    uint64_t generation_seen;
    uint64_t next_survey_at; /* at the earliest */
    uint64_t earliest_due_at;

    struct media_session **ticking;
    uint32_t ticking_count;
    uint64_t next_tick_at;

    uint64_t now;
    _Alignas(CACHE_LINE) struct doorbell doorbell;
};

/* With a lane for each poll core, whose doorbell the caller fills in. NULL: no memory. */
struct media_worker *media_worker_create(const struct dataplane_config *config,
                                         struct tables *tables, unsigned index);
void media_worker_free(struct media_worker *worker);

static inline unsigned media_worker_count(const struct dataplane_config *config)
{
    return config->media_core_count ? config->media_core_count : 1;
}

/* Does all that is waiting or due at the tick `now`, and says whether there was any. */
bool media_worker_round(struct media_worker *worker, uint64_t now);
/* Rounds and sleep, until `stopping` is set and the doorbell rung. */
void media_worker_run(struct media_worker *worker, const _Atomic bool *stopping);

void media_worker_count_drop(struct media_worker *worker, enum drop_reason reason);
