#include "controlplane/call/takeover.h"

#include "controlplane/call/change.h"
#include "controlplane/call/context_record.h"
#include "controlplane/call/reports/timers.h"

static bool read_saved(const struct calls *calls, record_ref record, struct context *context)
{
    size_t length;
    const void *bytes = store_read(calls->store, record, &length);

    return context_record_read(bytes, length, context) && context->head.id != 0;
}

/* False if one cannot be read. */
static bool count_saved(const struct calls *calls, uint32_t *count)
{
    struct context context;

    *count = 0;
    for (record_ref record = RECORD_NONE;
         (record = store_next(calls->store, RECORD_CONTEXT, record)) != RECORD_NONE; (*count)++)
        if (!read_saved(calls, record, &context))
            return false;
    return true;
}

static bool take_ports(struct change *change)
{
    FOR_EACH_TERMINATION (termination, &change->context) {
        FOR_EACH_STREAM (stream, termination) {
            struct local_address *address = address_of(change->calls, termination, stream);

            for (unsigned i = 0; i < stream->head.held_ports; i++) {
                if (!address || !port_pool_is_free(address->ports, stream->local.port + i)) {
                    change_abandon(change);
                    return false;
                }
                change_take_port(change, address, (uint16_t)(stream->local.port + i));
            }
        }
    }
    return true;
}

static const char *check_terminations(const struct calls *calls, struct context *context)
{
    if (id_map_find(&calls->contexts.by_context, context->head.id) != NO_SLOT)
        return "another has its id";
    FOR_EACH_TERMINATION (termination, context) {
        if (!realm_of(calls, termination))
            return "its realm is no longer configured";
        if (id_map_find(&calls->contexts.by_termination, termination->head.id) != NO_SLOT ||
            context_find_termination(context, termination->head.id) != termination)
            return "another has its termination id";
    }
    return NULL;
}

/* Returns NULL, or why the context cannot go on. */
static const char *adopt(struct change *change, record_ref record)
{
    struct calls *calls = change->calls;
    struct context *context = &change->context;
    struct virtual_gateway *gateway = calls_gateway_by_key(calls, context->head.controller_key);
    const char *obstacle = check_terminations(calls, context);
    struct context_table *table = &calls->contexts;
    struct context_load load;

    if (!gateway)
        return "its controller is no longer configured";
    if (obstacle)
        return obstacle;
    load_measure(calls, context, &load);
    if (calls->usage.flows + load.flows > calls->usage.flow_capacity)
        return "max_flows leaves no room for it";
    if (calls->usage.sessions + load.sessions > calls->tables->capacity.sessions ||
        calls->usage.leg_states + load.leg_states >
            calls->tables->capacity.sessions * SESSION_MAX_LEGS)
        return "max_sessions leaves no room for it";
    if (!take_ports(change))
        return "its address or port is no longer configured";

    uint32_t slot = context_table_insert(table, context->head.id);
    table->slots[slot].record = record;
    table->slots[slot].gateway = gateway->index;
    table->slots[slot].timers_checked_ms = calls->now_ms;
    context_table_index(table, slot, context);
    load_add(calls, gateway, &load);
    publisher_mark(calls, slot);
    FOR_EACH_TERMINATION (termination, context)
        if (termination->head.serial > table->given.terminations)
            table->given.terminations = termination->head.serial;
    return NULL;
}

static void adopt_all(struct calls *calls)
{
    struct change change = {.calls = calls};

    for (record_ref record = RECORD_NONE;
         (record = store_next(calls->store, RECORD_CONTEXT, record)) != RECORD_NONE;) {
        read_saved(calls, record, &change.context);
        change.taken.count = 0;

        const char *obstacle = adopt(&change, record);
        if (obstacle) {
            log_limited(LOG_LEVEL_WARNING, "context %u is released: %s", change.context.head.id,
                        obstacle);
            store_remove(calls->store, record);
        }
    }
    calls->usage.contexts_taken_over = calls->usage.contexts;
}

/* Closes the ports that no call holds, and learns from the closed ones which were freed last. */
static uint32_t close_orphans(struct calls *calls, const struct address_slot *slot,
                              struct port_pool *pool)
{
    uint32_t orphans = 0;

    for (uint32_t i = 0; i < slot->port_count; i++) {
        port_entry *entry = &calls->tables->port_entries[slot->first_entry + i];
        uint16_t port = (uint16_t)(slot->first_port + i);

        if (pool && !port_pool_is_free(pool, port))
            continue;
        if (port_entry_rule(*entry) != RULE_NONE) {
            *entry = port_entry_make(RULE_NONE, calls->next_port_age);
            orphans++;
        }

        port_age freed = port_entry_flow(*entry);
        if (pool)
            port_pool_note_age(pool, port, freed);
        if (freed >= calls->next_port_age && freed < UINT32_MAX)
            calls->next_port_age = freed + 1;
    }
    return orphans;
}

static bool tidy_tables(struct calls *calls, const struct network_copy *network)
{
    uint32_t orphans = 0;
    uint32_t entry_count = 0;

    for (uint32_t i = 0; i < network->slot_count; i++) {
        const struct address_slot *slot = &network->slots[i];

        if (!slot->active)
            orphans += close_orphans(calls, slot, NULL);
        if (slot->first_entry + slot->port_count > entry_count)
            entry_count = slot->first_entry + slot->port_count;
    }
    for (unsigned i = 0; i < calls->realms->address_count; i++) {
        const struct local_address *address = &calls->realms->addresses[i];

        orphans += close_orphans(calls, &network->slots[address->slot], address->ports);
        if (!port_pool_sort(address->ports))
            return false;
    }
    if (orphans > 0)
        log_warning("closed %u flows that belong to no saved call", orphans);
    return flow_writer_init(&calls->publisher.writer, calls->tables, entry_count);
}

static void start_timers(struct calls *calls)
{
    struct context context;

    for (uint32_t slot = 0; slot < calls->contexts.used_slots; slot++)
        if (context_table_read(&calls->contexts, slot, &context))
            timers_schedule(calls, slot, &context);
}

bool take_over(struct calls *calls, const struct network_copy *network, struct failure *failure)
{
    uint32_t saved;

    if (!count_saved(calls, &saved)) {
        saved = 0;
        if (!store_discard(calls->store, "a context cannot be read", failure))
            return false;
    }

    /* A lower max_contexts stops new calls, and ends none. */
    uint32_t capacity = saved > calls->config->max_contexts ? saved : calls->config->max_contexts;
    if (!context_table_init(&calls->contexts, calls->store, capacity) ||
        !deadline_heap_init(&calls->timers, capacity))
        return fail(failure, "out of memory for %u contexts", capacity);

    adopt_all(calls);
    sweeps_resume(calls);
    if (!tidy_tables(calls, network))
        return fail(failure, "out of memory for %u flows", calls->tables->flow_capacity);
    calls_commit(calls);
    start_timers(calls);
    if (store_origin(calls->store) == STORE_RECOVERED)
        log_info("took over %u of %u saved contexts", calls->usage.contexts, saved);
    return true;
}
