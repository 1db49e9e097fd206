/* The control plane's side of the protocol in shared/tables/flow.h. Threading: one writer. */
#pragma once

#include "controlplane/call/flows/index_pool.h"
#include "controlplane/call/flows/session_writer.h"
#include "shared/tables/tables.h"

/* What should be in force at one local port. */
struct flow_plan {
    struct rule rule; /* for RULE_REPLICATE, without the indices of its copies */
    struct rule copies[RULE_MAX_COPIES];
    unsigned copy_count;
    uint32_t entry;
    uint32_t termination_id;
    uint32_t leg_state;
    uint16_t peer_serial;
};

struct flow_writer {
    struct tables *tables;
    struct index_pool rules;
    struct index_pool flows;
    struct session_writer sessions;
    uint64_t awaited_epoch;
    bool rebuilding; /* saved calls are being published, so a leg state that is missing was lost */
    bool stalled;    /* a wait for the readers has run out, and they have not moved since */
};

/*
 * Starts from whatever the tables hold, up to `entry_count`. Entries that make no sense are
 * closed; all others keep forwarding.
 */
bool flow_writer_init(struct flow_writer *writer, struct tables *tables, uint32_t entry_count);
void flow_writer_destroy(struct flow_writer *writer);

/*
 * Leaves an unchanged port alone, and keeps the counters of a changed one. False, with nothing
 * changed, when a stalled reader keeps all spare rules from being reused.
 */
bool flow_writer_publish(struct flow_writer *writer, const struct flow_plan *plan);
/* Makes room for those and for one session with its leg states, or fails as publishing does. */
bool flow_writer_reserve_session(struct flow_writer *writer, unsigned rules, unsigned flows);
/* NULL unless that termination has a flow at the port. */
const struct flow_detail *flow_writer_detail(const struct flow_writer *writer, uint32_t entry,
                                             uint32_t termination_id);
/* The leg state that the termination has at that port, or a new one for its flow plan. */
uint32_t flow_writer_leg_state(struct flow_writer *writer, uint32_t entry, uint32_t termination_id);
/* The session entry that the port leads to, if it is that stream's; else SESSION_NONE. */
uint32_t flow_writer_find_session(const struct flow_writer *writer, uint32_t entry,
                                  uint32_t context_id, uint16_t stream_id);
/* `freed` stays in the closed entry, for port_pool_note_age after a restart. */
void flow_writer_close(struct flow_writer *writer, uint32_t entry, uint32_t freed);
/* Frees what no reader can hold any more. Cheap when there is little to gain. */
void flow_writer_collect(struct flow_writer *writer);
