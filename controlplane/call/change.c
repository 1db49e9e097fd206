#include "controlplane/call/change.h"

#include <time.h>

#include "controlplane/call/context_record.h"
#include "controlplane/call/features.h"
#include "controlplane/call/flows/compiler.h"
#include "controlplane/call/reports/reports.h"
#include "controlplane/call/reports/timers.h"

static void begin(struct change *change, struct calls *calls, struct virtual_gateway *gateway,
                  uint32_t slot, struct h248_arena *arena)
{
    change->arena = arena;
    change->room_used = 0;
    change->calls = calls;
    change->gateway = gateway;
    change->slot = slot;
    change->taken.count = 0;
    change->given_up.count = 0;
    load_measure(calls, &change->context, &change->load_before);
}

void change_begin(struct change *change, struct calls *calls, uint32_t slot,
                  struct h248_arena *arena)
{
    context_table_read(&calls->contexts, slot, &change->context);
    begin(change, calls, &calls->gateways[calls->contexts.slots[slot].gateway], slot, arena);
    features_refresh(change);
}

void change_begin_new(struct change *change, struct calls *calls, struct virtual_gateway *gateway,
                      struct h248_arena *arena)
{
    context_clear(&change->context);
    change->context.head.controller_key = gateway->key;
    change->context.head.created_at = time(NULL);
    begin(change, calls, gateway, NO_SLOT, arena);
}

static void note_port(struct port_list *list, struct local_address *address, uint16_t port)
{
    list->ports[list->count].address = address;
    list->ports[list->count++].port = port;
}

void change_take_port(struct change *change, struct local_address *address, uint16_t port)
{
    port_pool_take(address->ports, port);
    note_port(&change->taken, address, port);
}

void change_give_up_ports(struct change *change, const struct termination *termination,
                          struct stream *stream)
{
    if (stream->head.held_ports == 0)
        return;

    struct local_address *address = address_of(change->calls, termination, stream);
    for (unsigned i = 0; i < stream->head.held_ports; i++)
        note_port(&change->given_up, address, (uint16_t)(stream->local.port + i));
    stream->head.held_ports = 0;
    stream->head.lost_leg_state |= stream->head.has_leg_state;
    stream->head.has_leg_state = false;
    stream->local.port = 0;
}

void change_remove_termination(struct change *change, struct termination *termination)
{
    FOR_EACH_STREAM (stream, termination)
        change_give_up_ports(change, termination, stream);
    change_detach_termination(change, termination);
}

void change_detach_termination(struct change *change, struct termination *termination)
{
    uint8_t place_bit = (uint8_t)(1U << context_place_of(&change->context, termination));

    termination->head = (struct termination_head){0};
    FOR_EACH_TERMINATION (other, &change->context)
        other->head.isolated_from &= (uint8_t)~place_bit;
}

static bool save(struct change *change, const struct context_load *load, record_ref *record)
{
    size_t size = context_record_size(&change->context);
    void *bytes = store_add(change->calls->store, RECORD_CONTEXT, size, record);

    if (!bytes && load->terminations < change->load_before.terminations)
        bytes = store_add_from_spare(change->calls->store, RECORD_CONTEXT, size, record);
    if (!bytes)
        return refuse(&change->refusal, H248_ERROR_INSUFFICIENT_RESOURCES,
                      "no room to save the call");
    context_record_write(&change->context, bytes);
    return true;
}

static void free_ports(struct change *change)
{
    struct calls *calls = change->calls;

    for (unsigned i = 0; i < change->given_up.count; i++) {
        struct local_address *address = change->given_up.ports[i].address;
        uint16_t port = change->given_up.ports[i].port;

        port_pool_give_back(address->ports, port, calls->next_port_age);
        publisher_close(&calls->publisher, local_port_entry(address, port), calls->next_port_age++);
    }
}

static void replace_record(struct change *change, record_ref record)
{
    struct calls *calls = change->calls;
    struct context_table *table = &calls->contexts;

    if (change->slot == NO_SLOT) {
        change->slot = context_table_insert(table, change->context.head.id);
        table->slots[change->slot].gateway = change->gateway->index;
        table->slots[change->slot].timers_checked_ms = calls->now_ms;
        calls->usage.contexts_created++;
    }
    store_remove(calls->store, table->slots[change->slot].record);
    table->slots[change->slot].record = record;
    context_table_index(table, change->slot, &change->context);
    timers_schedule(calls, change->slot, &change->context);

    if (record != RECORD_NONE) {
        publisher_mark(calls, change->slot);
        return;
    }
    reports_forget_context(calls, change->slot);
    context_table_remove(table, change->slot, change->context.head.id);
    calls->usage.contexts_released++;
    change->slot = NO_SLOT;
}

/* All that can fail. The load is then booked, and the new record staged beside the old. */
static bool prepare(struct change *change, struct context_load *load, record_ref *record)
{
    struct calls *calls = change->calls;

    *record = RECORD_NONE;
    if (!features_settle(change))
        return false;
    load_measure(calls, &change->context, load);
    if (!load_fits(calls, &change->load_before, load, &change->refusal))
        return false;
    if (!publisher_reserve(&calls->publisher, change->given_up.count))
        return refuse_for_memory(&change->refusal);
    if (load->terminations > 0 && !save(change, load, record))
        return false;

    load_subtract(calls, change->gateway, &change->load_before);
    load_add(calls, change->gateway, load);
    return true;
}

bool change_accept(struct change *change)
{
    struct context_load load;
    record_ref record;

    if (!prepare(change, &load, &record))
        return false;
    free_ports(change);
    replace_record(change, record);
    return true;
}

bool change_accept_move(struct change *from, struct change *to)
{
    struct calls *calls = from->calls;
    struct context_load from_load;
    struct context_load to_load;
    record_ref from_record;
    record_ref to_record;

    if (!prepare(from, &from_load, &from_record)) {
        to->refusal = from->refusal;
        return false;
    }
    if (!prepare(to, &to_load, &to_record)) {
        store_remove(calls->store, from_record);
        load_subtract(calls, from->gateway, &from_load);
        load_add(calls, from->gateway, &from->load_before);
        return false;
    }
    free_ports(to);
    replace_record(from, from_record);
    replace_record(to, to_record);
    return true;
}

void change_abandon(struct change *change)
{
    while (change->taken.count > 0) {
        change->taken.count--;
        port_pool_untake(change->taken.ports[change->taken.count].address->ports,
                         change->taken.ports[change->taken.count].port);
    }
}
