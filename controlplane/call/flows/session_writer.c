#include "controlplane/call/flows/session_writer.h"

#include <stdlib.h>
#include <string.h>

bool session_writer_init(struct session_writer *writer, struct tables *tables)
{
    *writer = (struct session_writer){
        .tables = tables,
        .entry_holders = calloc(tables->session_entry_capacity, sizeof(uint32_t)),
        .state_holders = calloc(tables->leg_state_capacity, sizeof(uint32_t)),
    };
    return writer->entry_holders && writer->state_holders &&
           index_pool_init(&writer->entries, tables->session_entry_capacity) &&
           index_pool_init(&writer->sessions, tables->session_capacity) &&
           index_pool_init(&writer->states, tables->leg_state_capacity);
}

void session_writer_destroy(struct session_writer *writer)
{
    index_pool_destroy(&writer->entries);
    index_pool_destroy(&writer->sessions);
    index_pool_destroy(&writer->states);
    free(writer->entry_holders);
    free(writer->state_holders);
}

bool session_writer_has_room(const struct session_writer *writer)
{
    return writer->entries.free.count > 0 && writer->sessions.free.count > 0 &&
           writer->states.free.count >= SESSION_MAX_LEGS;
}

bool session_writer_has_retired(const struct session_writer *writer)
{
    return index_pool_has_retired(&writer->entries) || index_pool_has_retired(&writer->sessions) ||
           index_pool_has_retired(&writer->states);
}

void session_writer_advance(struct session_writer *writer)
{
    index_pool_advance(&writer->entries);
    index_pool_advance(&writer->sessions);
    index_pool_advance(&writer->states);
}

uint32_t session_writer_new_state(struct session_writer *writer, bool rebuilt)
{
    uint32_t index = index_pool_take(&writer->states);
    struct leg_state *state = &writer->tables->leg_states[index];

    memset(state, 0, sizeof(*state));
    state->rebuilt = rebuilt;
    return index;
}

void session_writer_hold_state(struct session_writer *writer, uint32_t state)
{
    if (state != 0)
        writer->state_holders[state]++;
}

void session_writer_release_state(struct session_writer *writer, uint32_t state)
{
    if (state != 0 && --writer->state_holders[state] == 0)
        index_pool_retire(&writer->states, state);
}

static void hold_legs(struct session_writer *writer, const struct session *session)
{
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++)
        session_writer_hold_state(writer, session->legs[place].state);
}

static void store_entry(const struct tables *tables, uint32_t entry, uint32_t session)
{
    atomic_store_explicit(&tables->session_entries[entry], session, memory_order_release);
    atomic_fetch_add(&tables->header->session_generation, 1);
}

static void replace_session(struct session_writer *writer, uint32_t entry, uint32_t session)
{
    uint32_t old = writer->tables->session_entries[entry];

    store_entry(writer->tables, entry, session);
    if (old == SESSION_NONE)
        return;
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++)
        session_writer_release_state(writer, writer->tables->sessions[old].legs[place].state);
    index_pool_retire(&writer->sessions, old);
}

static bool is_in_force(const struct tables *tables, uint32_t entry, struct session *session)
{
    const struct session *current = &tables->sessions[tables->session_entries[entry]];

    session->serial = current->serial;
    /* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): at worst it is published again */
    return memcmp(current, session, sizeof(*session)) == 0;
}

uint32_t session_writer_publish(struct session_writer *writer, uint32_t entry,
                                struct session *session)
{
    struct tables *tables = writer->tables;

    if (entry == SESSION_NONE)
        entry = index_pool_take(&writer->entries);
    else if (is_in_force(tables, entry, session))
        return entry;

    uint32_t index = index_pool_take(&writer->sessions);
    /* Drawn before the store, so that a writer killed after it cannot give the serial again. */
    session->serial = atomic_fetch_add(&tables->header->session_generation, 1) + 1;
    memcpy(&tables->sessions[index], session, sizeof(*session));
    hold_legs(writer, session);
    replace_session(writer, entry, index);
    return entry;
}

void session_writer_hold_entry(struct session_writer *writer, uint32_t entry)
{
    writer->entry_holders[entry]++;
}

void session_writer_release_entry(struct session_writer *writer, uint32_t entry)
{
    if (--writer->entry_holders[entry] > 0)
        return;
    replace_session(writer, entry, SESSION_NONE);
    index_pool_retire(&writer->entries, entry);
}

static bool is_sound(const struct tables *tables, uint32_t session, const bool *used)
{
    if (session >= tables->session_capacity || used[session])
        return false;
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++)
        if (tables->sessions[session].legs[place].state >= tables->leg_state_capacity)
            return false;
    return true;
}

static void adopt_entry(struct session_writer *writer, uint32_t entry, bool *used)
{
    const struct tables *tables = writer->tables;
    uint32_t session = tables->session_entries[entry];

    if (writer->entry_holders[entry] == 0)
        index_pool_retire(&writer->entries, entry);
    if (session == SESSION_NONE)
        return;
    if (writer->entry_holders[entry] == 0 || !is_sound(tables, session, used)) {
        store_entry(tables, entry, SESSION_NONE);
        return;
    }
    used[session] = true;
    hold_legs(writer, &tables->sessions[session]);
}

bool session_writer_adopt(struct session_writer *writer)
{
    const struct tables *tables = writer->tables;
    bool *used = calloc(tables->session_capacity, sizeof(*used));

    if (!used)
        return false;
    for (uint32_t entry = 1; entry < tables->session_entry_capacity; entry++)
        adopt_entry(writer, entry, used);
    for (uint32_t session = 1; session < tables->session_capacity; session++)
        if (!used[session])
            index_pool_retire(&writer->sessions, session);
    for (uint32_t state = 1; state < tables->leg_state_capacity; state++)
        if (writer->state_holders[state] == 0)
            index_pool_retire(&writer->states, state);
    /* The last writer may have been killed between an entry and the generation. */
    atomic_fetch_add(&tables->header->session_generation, 1);
    free(used);
    return true;
}
