/* Where each array lies in the table file. Private to shared/tables. */
#pragma once

#include "shared/tables/tables.h"

/* The port entries come last, because a new address makes them grow. */
struct tables_layout {
    uint32_t rule_capacity;
    uint32_t session_entry_capacity;
    uint32_t session_capacity;
    uint32_t leg_state_capacity;
    size_t rules;
    size_t flows;
    size_t flow_details;
    size_t session_entries;
    size_t sessions;
    size_t leg_states;
    size_t port_entries;
};

static inline size_t layout_place(size_t *end, size_t count, size_t size)
{
    size_t start = round_up(*end, CACHE_LINE);

    *end = start + count * size;
    return start;
}

static inline struct tables_layout tables_layout(struct tables_capacity capacity)
{
    /* The spares hold replicas, and what has been replaced while a core may still be reading it. */
    uint32_t sessions = capacity.sessions + capacity.sessions / 8 + 128;
    struct tables_layout layout = {
        .rule_capacity = capacity.flows + capacity.flows / 8 + 4096,
        .session_entry_capacity = sessions,
        .session_capacity = sessions,
        .leg_state_capacity = sessions * SESSION_MAX_LEGS,
    };
    size_t end = sizeof(struct tables_header);

    layout.rules = layout_place(&end, layout.rule_capacity, sizeof(struct rule));
    layout.flows = layout_place(&end, capacity.flows, sizeof(struct flow));
    layout.flow_details = layout_place(&end, capacity.flows, sizeof(struct flow_detail));
    layout.session_entries =
        layout_place(&end, layout.session_entry_capacity, sizeof(session_entry));
    layout.sessions = layout_place(&end, layout.session_capacity, sizeof(struct session));
    layout.leg_states = layout_place(&end, layout.leg_state_capacity, sizeof(struct leg_state));
    layout.port_entries = layout_place(&end, 0, 0);
    return layout;
}

static inline size_t tables_file_size(struct tables_capacity capacity, size_t port_entry_count)
{
    return round_up(tables_layout(capacity).port_entries + port_entry_count * sizeof(port_entry),
                    TABLES_HUGE_PAGE);
}

/* For callers that already hold the set-up lock. */
bool tables_sync_network_locked(struct tables *tables, const struct config *config,
                                struct failure *failure);
