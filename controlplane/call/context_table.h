/* Finds a context's record by its id or a termination's, and gives out new ids. */
#pragma once

#include "controlplane/call/context.h"
#include "controlplane/call/id_map.h"
#include "controlplane/state/store.h"

#define NO_SLOT ID_MAP_ABSENT

struct queued_event {
    struct queued_event *next;
    struct leg_event event;
};

/* What is known of one termination beyond its record. A restart starts it afresh. */
struct place_state {
    uint64_t mentioned_ms; /* the last message about it, which restarts its heartbeat */
    uint64_t outage_told_ms;
    struct queued_event *events; /* from media workers, oldest first; freed with the place */
    uint32_t termination_id;
    uint32_t ended_signal; /* the serial of the last one whose end has been seen */
    uint8_t reports_due;   /* enum report_bit */
    bool report_under_way;
    bool out_of_service; /* as its own ServiceChange has said, or is due to */
};

struct context_slot {
    record_ref record; /* RECORD_NONE: the slot is free */
    uint32_t next_free;
    uint32_t next_unpublished;
    uint32_t previous_report;
    uint32_t next_report;
    uint8_t gateway;
    bool unpublished;
    bool report_queued;
    uint64_t timers_checked_ms;
    struct place_state places[CONTEXT_MAX_TERMINATIONS];
};

/* Saved. Ids below these may have been given out, so a restart carries on from here. */
struct id_lease {
    uint64_t contexts;
    uint64_t terminations;
};

struct context_table {
    struct store *store;
    struct context_slot *slots;
    uint32_t capacity;
    uint32_t used_slots; /* none from here on has ever held a context */
    uint32_t first_free;
    struct id_map by_context;
    struct id_map by_termination;

    struct id_lease given;
    struct id_lease leased;
    record_ref lease_record;
};

bool context_table_init(struct context_table *table, struct store *store, uint32_t capacity);
void context_table_destroy(struct context_table *table);

/* There must be room. The caller sets the slot's record. */
uint32_t context_table_insert(struct context_table *table, uint32_t context_id);
void context_table_remove(struct context_table *table, uint32_t slot, uint32_t context_id);
/* Makes the slot's terminations those of the context. */
void context_table_index(struct context_table *table, uint32_t slot, const struct context *context);
/* False for a free slot. */
bool context_table_read(const struct context_table *table, uint32_t slot, struct context *context);
/* NULL if there is no such termination. */
struct place_state *context_table_place(const struct context_table *table, uint32_t termination_id,
                                        uint32_t *slot);

/* Call before the next two. It may stage a record, and is false when there is no room for that. */
bool context_table_lease_ids(struct context_table *table);
uint32_t context_table_new_context_id(struct context_table *table);
void context_table_name_termination(struct context_table *table, struct termination_head *head);
