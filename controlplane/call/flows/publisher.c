#include "controlplane/call/flows/publisher.h"

#include <stdlib.h>

#include "controlplane/call/engine.h"
#include "controlplane/call/flows/compiler.h"

#define REVIEW_SLICE 1000

void publisher_destroy(struct publisher *publisher)
{
    flow_writer_destroy(&publisher->writer);
    free(publisher->closings);
}

bool publisher_reserve(struct publisher *publisher, size_t closings)
{
    size_t needed = publisher->closing_count + closings;

    if (needed <= publisher->closing_capacity)
        return true;

    struct closing *grown = reallocarray(publisher->closings, 2 * needed, sizeof(*grown));
    if (!grown)
        return false;
    publisher->closings = grown;
    publisher->closing_capacity = 2 * needed;
    return true;
}

void publisher_close(struct publisher *publisher, uint32_t entry, uint32_t freed)
{
    publisher->closings[publisher->closing_count++] = (struct closing){entry, freed};
}

void publisher_mark(struct calls *calls, uint32_t slot)
{
    struct context_slot *marked = &calls->contexts.slots[slot];

    if (marked->unpublished)
        return;
    marked->unpublished = true;
    marked->next_unpublished = calls->publisher.first_unpublished;
    calls->publisher.first_unpublished = slot;
}

void publisher_flush(struct calls *calls)
{
    struct publisher *publisher = &calls->publisher;
    struct context context;

    /* Closing comes first, because a later command may have taken the same port again. */
    for (size_t i = 0; i < publisher->closing_count; i++)
        flow_writer_close(&publisher->writer, publisher->closings[i].entry,
                          publisher->closings[i].freed);
    publisher->closing_count = 0;

    while (publisher->first_unpublished != NO_SLOT) {
        uint32_t slot = publisher->first_unpublished;

        if (context_table_read(&calls->contexts, slot, &context) &&
            !compile_context(&publisher->writer, calls, &context)) {
            log_limited(LOG_LEVEL_WARNING,
                        "context %u: its flows wait, because the data plane is not letting go of "
                        "old ones",
                        context.head.id);
            break;
        }
        calls->contexts.slots[slot].unpublished = false;
        publisher->first_unpublished = calls->contexts.slots[slot].next_unpublished;
    }
    publisher->behind = publisher->first_unpublished != NO_SLOT;
    publisher->writer.rebuilding &= publisher->behind;
    flow_writer_collect(&publisher->writer);
}

void publisher_review_all(struct calls *calls)
{
    calls->publisher.review_cursor = calls->contexts.used_slots;
}

bool publisher_review_some(struct calls *calls)
{
    struct publisher *publisher = &calls->publisher;

    for (unsigned i = 0; i < REVIEW_SLICE && publisher->review_cursor > 0; i++)
        publisher_mark(calls, --publisher->review_cursor);
    return publisher->review_cursor > 0;
}
