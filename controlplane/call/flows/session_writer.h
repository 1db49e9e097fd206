/*
 * The control plane's side of the protocol in shared/tables/session.h. An entry lives while a rule
 * leads to it, and a leg state while a flow or a session names it. Threading: one writer.
 */
#pragma once

#include "controlplane/call/flows/index_pool.h"
#include "shared/tables/tables.h"

struct session_writer {
    struct tables *tables;
    struct index_pool entries;
    struct index_pool sessions;
    struct index_pool states;
    uint32_t *entry_holders;
    uint32_t *state_holders;
};

/* To take over the tables: init, then hold all that rules and flows name, then adopt. */
bool session_writer_init(struct session_writer *writer, struct tables *tables);
bool session_writer_adopt(struct session_writer *writer);
void session_writer_destroy(struct session_writer *writer);

/* Whether one more session, with new states for all its legs, could be published. */
bool session_writer_has_room(const struct session_writer *writer);
bool session_writer_has_retired(const struct session_writer *writer);
void session_writer_advance(struct session_writer *writer);

/* The caller must have it held before long, or it is lost. So too for a new entry. */
uint32_t session_writer_new_state(struct session_writer *writer, bool rebuilt);
/* Into a new entry if `entry` is SESSION_NONE. Returns the entry. Sets the session's serial. */
uint32_t session_writer_publish(struct session_writer *writer, uint32_t entry,
                                struct session *session);

void session_writer_hold_entry(struct session_writer *writer, uint32_t entry);
void session_writer_release_entry(struct session_writer *writer, uint32_t entry);
/* These ignore state 0. */
void session_writer_hold_state(struct session_writer *writer, uint32_t state);
void session_writer_release_state(struct session_writer *writer, uint32_t state);
