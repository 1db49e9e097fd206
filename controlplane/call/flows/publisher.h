/* Remembers what staged commands have changed, and brings the tables up to date after a commit. */
#pragma once

#include "controlplane/call/flows/flow_writer.h"

struct calls;

struct publisher {
    struct flow_writer writer;
    struct closing {
        uint32_t entry;
        uint32_t freed;
    } * closings;
    size_t closing_count;
    size_t closing_capacity;
    uint32_t first_unpublished; /* a list of context slots */
    bool behind;                /* some are left from an earlier commit */
    uint32_t review_cursor;     /* the slots below this are compiled again in the background */
};

void publisher_destroy(struct publisher *publisher);

/* Makes room for that many calls of publisher_close. */
bool publisher_reserve(struct publisher *publisher, size_t closings);
void publisher_close(struct publisher *publisher, uint32_t entry, uint32_t freed);
void publisher_mark(struct calls *calls, uint32_t slot);
void publisher_flush(struct calls *calls);

/* Routes may have changed, so every context is compiled again, a slice at a time. */
void publisher_review_all(struct calls *calls);
/* True while there is more to do. */
bool publisher_review_some(struct calls *calls);
