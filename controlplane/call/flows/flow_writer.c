#include "controlplane/call/flows/flow_writer.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Looking at the readers takes their cache lines from them, so it is done in batches. */
#define COLLECT_BATCH 256
#define GRACE_WAIT_US 200
#define GRACE_WAITS 1000

static bool readers_have_passed(const struct flow_writer *writer)
{
    struct reader_status *readers = writer->tables->header->dataplane.readers;

    for (unsigned i = 0; i < TABLES_MAX_READERS; i++) {
        uint64_t seen = atomic_fetch_add(&readers[i].seen_epoch, 0);

        if (seen != READER_OFFLINE && seen < writer->awaited_epoch)
            return false;
    }
    return true;
}

static void advance(struct flow_writer *writer)
{
    index_pool_advance(&writer->rules);
    index_pool_advance(&writer->flows);
    session_writer_advance(&writer->sessions);
    writer->awaited_epoch = atomic_fetch_add(&writer->tables->header->epoch, 1) + 1;
    writer->stalled = false;
}

void flow_writer_collect(struct flow_writer *writer)
{
    if (writer->rules.retired.count >= COLLECT_BATCH && readers_have_passed(writer))
        advance(writer);
}

struct room {
    unsigned rules;
    unsigned flows;
    bool session;
};

static bool has_room(const struct flow_writer *writer, struct room room)
{
    return writer->rules.free.count >= room.rules && writer->flows.free.count >= room.flows &&
           (!room.session || session_writer_has_room(&writer->sessions));
}

static bool has_retired(const struct flow_writer *writer)
{
    return index_pool_has_retired(&writer->rules) || index_pool_has_retired(&writer->flows) ||
           session_writer_has_retired(&writer->sessions);
}

/* Readers pass in microseconds unless the host keeps them from running, so a short wait pays. */
static bool make_room(struct flow_writer *writer, struct room room)
{
    for (unsigned waits = 0; !has_room(writer, room);) {
        if (!has_retired(writer))
            return false;
        if (readers_have_passed(writer) || !tables_peer_running(writer->tables)) {
            advance(writer);
        } else if (writer->stalled || waits++ == GRACE_WAITS) {
            writer->stalled = true;
            return false;
        } else {
            usleep(GRACE_WAIT_US);
        }
    }
    return true;
}

static unsigned copy_count(const struct rule *rule)
{
    unsigned count = 0;

    while (rule->action == RULE_REPLICATE && count < RULE_MAX_COPIES &&
           rule->copies[count] != RULE_NONE)
        count++;
    return count;
}

static void retire_rule(struct flow_writer *writer, uint32_t index)
{
    const struct rule *rule = &writer->tables->rules[index];

    for (unsigned i = copy_count(rule); i-- > 0;)
        index_pool_retire(&writer->rules, rule->copies[i]);
    if (rule->action == RULE_WORKER)
        session_writer_release_entry(&writer->sessions, rule->worker.session);
    index_pool_retire(&writer->rules, index);
}

static void retire_flow(struct flow_writer *writer, uint32_t index)
{
    session_writer_release_state(&writer->sessions, writer->tables->flow_details[index].leg_state);
    index_pool_retire(&writer->flows, index);
}

static bool same_rule(const struct rule *a, const struct rule *b)
{
    /* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): rules are zeroed, with no padding */
    return memcmp(a, b, sizeof(*a)) == 0;
}

static bool is_in_force(const struct tables *tables, const struct rule *current,
                        const struct flow_plan *plan)
{
    if (plan->copy_count == 0)
        return same_rule(current, &plan->rule);
    if (copy_count(current) != plan->copy_count)
        return false;

    struct rule head = *current;
    for (unsigned i = 0; i < plan->copy_count; i++) {
        if (!same_rule(&tables->rules[current->copies[i]], &plan->copies[i]))
            return false;
        head.copies[i] = RULE_NONE;
    }
    return same_rule(&head, &plan->rule);
}

static uint32_t write_rule(struct flow_writer *writer, const struct flow_plan *plan)
{
    struct rule *rules = writer->tables->rules;
    uint32_t index = index_pool_take(&writer->rules);

    rules[index] = plan->rule;
    if (plan->rule.action == RULE_WORKER)
        session_writer_hold_entry(&writer->sessions, plan->rule.worker.session);
    for (unsigned i = 0; i < plan->copy_count; i++) {
        rules[index].copies[i] = index_pool_take(&writer->rules);
        rules[rules[index].copies[i]] = plan->copies[i];
    }
    return index;
}

static uint32_t write_flow(struct flow_writer *writer, const struct flow_plan *plan)
{
    uint32_t index = index_pool_take(&writer->flows);
    struct flow_detail *detail = &writer->tables->flow_details[index];

    memset(&writer->tables->flows[index], 0, sizeof(struct flow));
    memset(detail, 0, sizeof(*detail));
    detail->termination_id = plan->termination_id;
    return index;
}

bool flow_writer_publish(struct flow_writer *writer, const struct flow_plan *plan)
{
    struct tables *tables = writer->tables;
    port_entry *entry = &tables->port_entries[plan->entry];
    uint64_t old = atomic_load_explicit(entry, memory_order_relaxed);
    uint32_t old_rule = port_entry_rule(old);
    uint32_t flow = port_entry_flow(old);
    bool keeps_flow =
        old_rule != RULE_NONE && tables->flow_details[flow].termination_id == plan->termination_id;
    bool keeps_rule = keeps_flow && is_in_force(tables, &tables->rules[old_rule], plan);

    if (!keeps_rule && !make_room(writer, (struct room){1 + plan->copy_count, keeps_flow ? 0 : 1}))
        return false;
    if (!keeps_flow)
        flow = write_flow(writer, plan);
    atomic_store_explicit(&tables->flow_details[flow].peer_serial, plan->peer_serial,
                          memory_order_relaxed);
    if (plan->leg_state != 0 && tables->flow_details[flow].leg_state == 0) {
        tables->flow_details[flow].leg_state = plan->leg_state;
        session_writer_hold_state(&writer->sessions, plan->leg_state);
    }
    if (keeps_rule)
        return true;

    atomic_store_explicit(entry, port_entry_make(write_rule(writer, plan), flow),
                          memory_order_release);
    if (old_rule != RULE_NONE)
        retire_rule(writer, old_rule);
    if (old_rule != RULE_NONE && !keeps_flow)
        retire_flow(writer, port_entry_flow(old));
    return true;
}

bool flow_writer_reserve_session(struct flow_writer *writer, unsigned rules, unsigned flows)
{
    return make_room(writer, (struct room){rules, flows, true});
}

const struct flow_detail *flow_writer_detail(const struct flow_writer *writer, uint32_t entry,
                                             uint32_t termination_id)
{
    uint64_t current = writer->tables->port_entries[entry];

    if (port_entry_rule(current) == RULE_NONE)
        return NULL;

    const struct flow_detail *detail = &writer->tables->flow_details[port_entry_flow(current)];
    return detail->termination_id == termination_id ? detail : NULL;
}

uint32_t flow_writer_leg_state(struct flow_writer *writer, uint32_t entry, uint32_t termination_id)
{
    const struct flow_detail *detail = flow_writer_detail(writer, entry, termination_id);

    return detail && detail->leg_state != 0
               ? detail->leg_state
               : session_writer_new_state(&writer->sessions, writer->rebuilding);
}

uint32_t flow_writer_find_session(const struct flow_writer *writer, uint32_t entry,
                                  uint32_t context_id, uint16_t stream_id)
{
    const struct tables *tables = writer->tables;
    uint32_t rule = port_entry_rule(tables->port_entries[entry]);

    if (rule == RULE_NONE || tables->rules[rule].action != RULE_WORKER)
        return SESSION_NONE;

    uint32_t found = tables->rules[rule].worker.session;
    uint32_t session = tables->session_entries[found];
    return session != SESSION_NONE && tables->sessions[session].context_id == context_id &&
                   tables->sessions[session].stream_id == stream_id
               ? found
               : SESSION_NONE;
}

void flow_writer_close(struct flow_writer *writer, uint32_t entry, uint32_t freed)
{
    port_entry *closing = &writer->tables->port_entries[entry];
    uint64_t old = atomic_load_explicit(closing, memory_order_relaxed);

    atomic_store_explicit(closing, port_entry_make(RULE_NONE, freed), memory_order_release);
    if (port_entry_rule(old) == RULE_NONE)
        return;
    retire_rule(writer, port_entry_rule(old));
    retire_flow(writer, port_entry_flow(old));
}

static bool claim(bool *used, uint32_t index, uint32_t capacity)
{
    if (index >= capacity || used[index])
        return false;
    used[index] = true;
    return true;
}

static bool adopt_entry(const struct tables *tables, uint64_t entry, bool *used_rules,
                        bool *used_flows)
{
    if (!claim(used_rules, port_entry_rule(entry), tables->rule_capacity) ||
        !claim(used_flows, port_entry_flow(entry), tables->flow_capacity))
        return false;

    const struct rule *rule = &tables->rules[port_entry_rule(entry)];
    if (tables->flow_details[port_entry_flow(entry)].leg_state >= tables->leg_state_capacity ||
        (rule->action == RULE_WORKER && (rule->worker.session == SESSION_NONE ||
                                         rule->worker.session >= tables->session_entry_capacity)))
        return false;
    for (unsigned i = copy_count(rule); i-- > 0;)
        if (!claim(used_rules, rule->copies[i], tables->rule_capacity))
            return false;
    return true;
}

static bool adopt_entries(const struct tables *tables, uint32_t entry_count, bool *used_rules,
                          bool *used_flows)
{
    bool all_sound = true;

    memset(used_rules, 0, tables->rule_capacity);
    memset(used_flows, 0, tables->flow_capacity);
    for (uint32_t i = 0; i < entry_count; i++) {
        uint64_t entry = atomic_load_explicit(&tables->port_entries[i], memory_order_relaxed);

        if (port_entry_rule(entry) != RULE_NONE &&
            !adopt_entry(tables, entry, used_rules, used_flows)) {
            atomic_store(&tables->port_entries[i], port_entry_make(RULE_NONE, 0));
            all_sound = false;
        }
    }
    return all_sound;
}

/* A reader may still hold what the last writer had just replaced, so the unused ones wait too. */
static void retire_unused(struct index_pool *pool, const bool *used, uint32_t first,
                          uint32_t capacity)
{
    for (uint32_t i = first; i < capacity; i++)
        if (!used[i])
            index_pool_retire(pool, i);
}

static bool adopt_sessions(struct flow_writer *writer, uint32_t entry_count)
{
    const struct tables *tables = writer->tables;

    for (uint32_t i = 0; i < entry_count; i++) {
        uint64_t entry = atomic_load_explicit(&tables->port_entries[i], memory_order_relaxed);
        const struct rule *rule = &tables->rules[port_entry_rule(entry)];

        if (port_entry_rule(entry) == RULE_NONE)
            continue;
        if (rule->action == RULE_WORKER)
            session_writer_hold_entry(&writer->sessions, rule->worker.session);
        session_writer_hold_state(&writer->sessions,
                                  tables->flow_details[port_entry_flow(entry)].leg_state);
    }
    return session_writer_adopt(&writer->sessions);
}

bool flow_writer_init(struct flow_writer *writer, struct tables *tables, uint32_t entry_count)
{
    bool *used_rules = malloc((size_t)tables->rule_capacity + tables->flow_capacity);

    *writer = (struct flow_writer){.tables = tables, .rebuilding = true};
    if (!used_rules || !index_pool_init(&writer->rules, tables->rule_capacity) ||
        !index_pool_init(&writer->flows, tables->flow_capacity) ||
        !session_writer_init(&writer->sessions, tables)) {
        free(used_rules);
        return false;
    }

    bool *used_flows = used_rules + tables->rule_capacity;
    /* An entry that was closed may have claimed some indices first; the second pass frees them. */
    if (!adopt_entries(tables, entry_count, used_rules, used_flows))
        adopt_entries(tables, entry_count, used_rules, used_flows);
    retire_unused(&writer->rules, used_rules, RULE_NONE + 1, tables->rule_capacity);
    retire_unused(&writer->flows, used_flows, 0, tables->flow_capacity);
    free(used_rules);
    if (!adopt_sessions(writer, entry_count))
        return false;
    advance(writer);
    return true;
}

void flow_writer_destroy(struct flow_writer *writer)
{
    index_pool_destroy(&writer->rules);
    index_pool_destroy(&writer->flows);
    session_writer_destroy(&writer->sessions);
}
