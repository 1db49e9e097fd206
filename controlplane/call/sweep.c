#include "controlplane/call/sweep.h"

#include <string.h>

#include "controlplane/call/change.h"

/* About a millisecond of work. */
#define SLICE_CONTEXTS 1000
#define SLICE_SLOTS 50000

bool sweep_begin(struct calls *calls, struct virtual_gateway *gateway,
                 const struct pattern *pattern)
{
    struct sweeps *sweeps = &calls->sweeps;
    struct sweep sweep = {.order = {gateway->key, calls->contexts.given.terminations, *pattern}};

    if (sweeps->count == MAX_SWEEPS)
        return false;

    struct sweep_order *saved =
        store_add(calls->store, RECORD_SWEEP, sizeof(*saved), &sweep.record);
    if (!saved)
        return false;
    *saved = sweep.order;
    sweeps->queue[sweeps->count++] = sweep;
    gateway->sweep_count++;
    return true;
}

void sweeps_resume(struct calls *calls)
{
    struct sweeps *sweeps = &calls->sweeps;

    for (record_ref record = RECORD_NONE;
         (record = store_next(calls->store, RECORD_SWEEP, record)) != RECORD_NONE;) {
        struct sweep sweep = {.record = record};
        size_t length;
        const void *saved = store_read(calls->store, record, &length);

        memcpy(&sweep.order, saved, length < sizeof(sweep.order) ? length : sizeof(sweep.order));

        struct virtual_gateway *gateway = calls_gateway_by_key(calls, sweep.order.controller_key);
        if (!gateway || sweeps->count == MAX_SWEEPS) {
            store_remove(calls->store, record);
            continue;
        }
        sweeps->queue[sweeps->count++] = sweep;
        gateway->sweep_count++;
    }
}

static bool sweep_context(struct calls *calls, const struct sweep_order *order, uint32_t slot)
{
    struct change change;
    bool changed = false;

    change_begin(&change, calls, slot, NULL);
    FOR_EACH_TERMINATION (termination, &change.context) {
        if (termination->head.serial <= order->last_serial &&
            pattern_matches(&order->pattern, &termination->head)) {
            change_remove_termination(&change, termination);
            changed = true;
        }
    }
    return !changed || change_accept(&change);
}

bool sweeps_advance(struct calls *calls)
{
    struct sweeps *sweeps = &calls->sweeps;
    struct sweep *sweep = &sweeps->queue[0];

    if (sweeps->count == 0)
        return false;

    struct virtual_gateway *gateway = calls_gateway_by_key(calls, sweep->order.controller_key);
    for (unsigned slots = 0, contexts = 0; sweep->cursor < calls->contexts.used_slots;
         sweep->cursor++) {
        const struct context_slot *slot = &calls->contexts.slots[sweep->cursor];

        if (slots++ == SLICE_SLOTS || contexts == SLICE_CONTEXTS)
            return true;
        if (slot->record == RECORD_NONE || slot->gateway != gateway->index)
            continue;
        contexts++;
        if (!sweep_context(calls, &sweep->order, sweep->cursor))
            return false;
    }

    store_remove(calls->store, sweep->record);
    gateway->sweep_count--;
    memmove(sweep, sweep + 1, --sweeps->count * sizeof(*sweep));
    return sweeps->count > 0;
}
