#include "controlplane/call/context_table.h"

#include <stdlib.h>
#include <string.h>

#include "controlplane/call/context_record.h"
#include "controlplane/h248/identifiers.h"

#define IDS_PER_LEASE 1000
/* Some controllers keep context ids in signed integers. */
#define MAX_CONTEXT_ID INT32_MAX

static void load_lease(struct context_table *table)
{
    size_t length;

    table->lease_record = store_next(table->store, RECORD_ID_LEASE, RECORD_NONE);
    if (table->lease_record == RECORD_NONE)
        return;

    const void *saved = store_read(table->store, table->lease_record, &length);
    memcpy(&table->leased, saved, length < sizeof(table->leased) ? length : sizeof(table->leased));
    /* No real count comes near this. One that wrapped would hide calls from a wildcard Subtract. */
    if (table->leased.terminations > INT64_MAX)
        table->leased.terminations = 0;
    table->given = table->leased;
}

bool context_table_init(struct context_table *table, struct store *store, uint32_t capacity)
{
    *table = (struct context_table){.store = store, .capacity = capacity, .first_free = NO_SLOT};
    table->slots = calloc(capacity, sizeof(*table->slots));
    load_lease(table);
    return table->slots && id_map_init(&table->by_context, capacity) &&
           id_map_init(&table->by_termination, capacity * CONTEXT_MAX_TERMINATIONS);
}

static void free_events(struct place_state *place)
{
    for (struct queued_event *event; (event = place->events); free(event))
        place->events = event->next;
}

void context_table_destroy(struct context_table *table)
{
    for (uint32_t slot = 0; slot < table->used_slots; slot++)
        for (unsigned i = 0; i < CONTEXT_MAX_TERMINATIONS; i++)
            free_events(&table->slots[slot].places[i]);
    free(table->slots);
    id_map_destroy(&table->by_context);
    id_map_destroy(&table->by_termination);
}

uint32_t context_table_insert(struct context_table *table, uint32_t context_id)
{
    uint32_t slot = table->first_free;

    if (slot == NO_SLOT)
        slot = table->used_slots++;
    else
        table->first_free = table->slots[slot].next_free;
    id_map_insert(&table->by_context, context_id, slot);
    return slot;
}

void context_table_remove(struct context_table *table, uint32_t slot, uint32_t context_id)
{
    id_map_remove(&table->by_context, context_id);
    table->slots[slot].record = RECORD_NONE;
    table->slots[slot].next_free = table->first_free;
    table->first_free = slot;
}

void context_table_index(struct context_table *table, uint32_t slot, const struct context *context)
{
    for (unsigned i = 0; i < CONTEXT_MAX_TERMINATIONS; i++) {
        struct place_state *place = &table->slots[slot].places[i];
        uint32_t id = context->terminations[i].head.id;

        if (place->termination_id == id)
            continue;
        if (place->termination_id != 0)
            id_map_remove(&table->by_termination, place->termination_id);
        if (id != 0)
            id_map_insert(&table->by_termination, id, slot);
        free_events(place);
        *place = (struct place_state){.termination_id = id};
    }
}

bool context_table_read(const struct context_table *table, uint32_t slot, struct context *context)
{
    size_t length;

    if (table->slots[slot].record == RECORD_NONE)
        return false;

    const void *record = store_read(table->store, table->slots[slot].record, &length);
    return context_record_read(record, length, context);
}

struct place_state *context_table_place(const struct context_table *table, uint32_t termination_id,
                                        uint32_t *slot)
{
    *slot = id_map_find(&table->by_termination, termination_id);
    for (unsigned i = 0; *slot != NO_SLOT && i < CONTEXT_MAX_TERMINATIONS; i++)
        if (table->slots[*slot].places[i].termination_id == termination_id)
            return &table->slots[*slot].places[i];
    return NULL;
}

bool context_table_lease_ids(struct context_table *table)
{
    if (table->given.contexts < table->leased.contexts &&
        table->given.terminations < table->leased.terminations)
        return true;

    record_ref record;
    struct id_lease *saved = store_add(table->store, RECORD_ID_LEASE, sizeof(*saved), &record);
    if (!saved)
        return false;
    table->leased = (struct id_lease){table->given.contexts + IDS_PER_LEASE,
                                      table->given.terminations + IDS_PER_LEASE};
    *saved = table->leased;
    store_remove(table->store, table->lease_record);
    table->lease_record = record;
    return true;
}

/* In sequence, so that a late command for a released call does not hit a new one. */
static uint32_t next_unused(const struct id_map *used, uint64_t *given, uint32_t maximum)
{
    uint32_t id;

    do
        id = (uint32_t)((*given)++ % maximum) + 1;
    while (id_map_find(used, id) != ID_MAP_ABSENT);
    return id;
}

uint32_t context_table_new_context_id(struct context_table *table)
{
    return next_unused(&table->by_context, &table->given.contexts, MAX_CONTEXT_ID);
}

void context_table_name_termination(struct context_table *table, struct termination_head *head)
{
    head->id =
        next_unused(&table->by_termination, &table->given.terminations, H248_MAX_BINARY_IP_ID);
    head->serial = table->given.terminations;
}
