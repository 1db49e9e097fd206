#include "controlplane/call/reports/worker_events.h"

#include "controlplane/call/features.h"
#include "controlplane/call/reports/reports.h"

#define SLICE_EVENTS 128

static void observe(struct calls *calls, struct leg_event *event)
{
    uint32_t slot;
    struct change change;

    if (!context_table_place(&calls->contexts, event->termination_id, &slot))
        return;
    change_begin(&change, calls, slot, NULL);

    struct termination *termination =
        context_find_termination(&change.context, event->termination_id);
    unsigned observation = features_observe(&change, termination, event);
    if (observation & OBSERVED_CHANGE && !change_accept(&change)) {
        log_limited(LOG_LEVEL_WARNING, "context %u cannot follow its media: %s",
                    change.context.head.id, change.refusal.detail);
        change_abandon(&change);
    }
    if (observation & OBSERVED_REPORT)
        reports_queue_event(calls, slot, context_place_of(&change.context, termination), event);
}

static bool take_from(struct calls *calls, struct leg_event_ring *ring)
{
    uint32_t written = atomic_load_explicit(&ring->written, memory_order_acquire);
    uint32_t read = atomic_load_explicit(&ring->read, memory_order_relaxed);

    if (written == read)
        return false;
    if (written - read > LEG_EVENT_RING_SIZE)
        read = written;
    for (unsigned count = 0; read != written && count < SLICE_EVENTS; count++) {
        struct leg_event event = ring->events[read++ % LEG_EVENT_RING_SIZE];

        observe(calls, &event);
    }
    /* In this order, so that a restart meets again the events whose changes were not saved. */
    calls_commit(calls);
    atomic_store_explicit(&ring->read, read, memory_order_release);
    return read != written;
}

bool worker_events_take(struct calls *calls)
{
    bool more = false;

    for (unsigned i = 0; i < SESSION_MAX_WORKERS; i++)
        more |= take_from(calls, &calls->tables->header->leg_events[i]);
    return more;
}
