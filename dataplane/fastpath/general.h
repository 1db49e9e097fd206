/*
 * The general path, on the poll cores: everything that the plain relay leaves alone, and the naming
 * of every drop. It never changes a received frame, but composes new ones.
 */
#pragma once

#include "dataplane/fastpath/compose.h"
#include "dataplane/fastpath/worker.h"

/* A packet at an open port. */
struct arrival {
    struct packet *packet;
    const struct local_address *local;
    const port_entry *entry;
    const struct rule *rule;
    uint32_t flow;
};

/* Takes the frame over. */
void general_receive(struct worker *worker, const struct port *port, struct rte_mbuf *frame);

/* Sends by the rule, or by each of its copies, and counts what becomes of the packet. */
void translate_and_send(struct worker *worker, const struct arrival *arrival);

/* Sends a finished composition the way that the rule's flags and destination say. */
enum drop_reason translate_deliver(struct worker *worker, struct composition *out,
                                   const struct rule *rule, struct origin *origin);

/* The rule behind an entry whose indices are in bounds, or NULL. */
static inline const struct rule *entry_rule(const struct tables *tables, uint64_t entry)
{
    if (port_entry_rule(entry) == RULE_NONE || port_entry_rule(entry) >= tables->rule_capacity ||
        port_entry_flow(entry) >= tables->flow_capacity)
        return NULL;
    return &tables->rules[port_entry_rule(entry)];
}
