/* Where each array lies in the table file. Private to shared/tables. */
#pragma once

#include "shared/tables/tables.h"

/* The port entries come last, because a new address makes them grow. */
struct tables_layout {
    uint32_t rule_capacity;
    size_t rules;
    size_t flows;
    size_t flow_details;
    size_t port_entries;
};

static inline struct tables_layout tables_layout(uint32_t flow_capacity)
{
    /* The spare rules hold replicas, and the old rules that a core may still be reading. */
    struct tables_layout layout = {.rule_capacity = flow_capacity + flow_capacity / 8 + 4096};

    layout.rules = round_up(sizeof(struct tables_header), 4096);
    layout.flows = layout.rules + (size_t)layout.rule_capacity * sizeof(struct rule);
    layout.flow_details = layout.flows + (size_t)flow_capacity * sizeof(struct flow);
    layout.port_entries = layout.flow_details + (size_t)flow_capacity * sizeof(struct flow_detail);
    return layout;
}

static inline size_t tables_file_size(uint32_t flow_capacity, size_t port_entry_count)
{
    return round_up(tables_layout(flow_capacity).port_entries +
                        port_entry_count * sizeof(port_entry),
                    TABLES_HUGE_PAGE);
}

/* For callers that already hold the set-up lock. */
bool tables_sync_network_locked(struct tables *tables, const struct config *config,
                                struct failure *failure);
