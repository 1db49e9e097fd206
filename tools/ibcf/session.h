/*
 * The association with one gateway: finding it, answering its requests, and seeing each of our
 * own through to a reply. It knows nothing of calls.
 */
#pragma once

#include "tools/ibcf/link.h"

#define SESSION_ID_SLOTS 65536

/* One place in the window. */
struct exchange {
    uint32_t id; /* 0: nothing in flight */
    uint64_t resend_at_ms;
    uint64_t give_up_at_ms;
    uint32_t interval_ms;
    bool deferred; /* refused until the gateway has registered again; goes out under a new id */
    size_t length;
    char bytes[LINK_MAX_SENT];
};

struct session_user {
    void *state;
    void (*build)(void *state, unsigned place, struct h248_arena *arena,
                  struct h248_transaction *request);
    /* `reply` is NULL if none came in time. The place is free again. */
    void (*answered)(void *state, unsigned place, const struct h248_transaction *reply);
};

struct session {
    const struct options *options;
    struct session_user user;
    struct link *link;
    struct h248_arena incoming;
    struct h248_arena outgoing;
    struct endpoint gateway;
    unsigned version;

    bool attached;
    bool calls_lost;     /* the gateway has said that it has none any more */
    uint32_t restart_id; /* of its last such ServiceChange, to know a repeat */
    uint32_t probe_id;   /* of the last audit that looked for it */
    uint32_t first_id;   /* of this run */
    uint32_t next_id;
    uint32_t unacknowledged; /* the first id whose reply the gateway may still be keeping */
    uint64_t next_check_ms;

    struct exchange *window;
    unsigned in_flight;
    uint16_t place_of[SESSION_ID_SLOTS]; /* by the low bits of an id */

    uint64_t transactions;
    uint64_t retransmissions;
    uint64_t notifications;
    uint64_t bad_messages;
};

struct session *session_open(const struct options *options, const struct session_user *user,
                             struct failure *failure);
void session_close(struct session *session);

/* Has the user build a request for a free place, and sends it. */
void session_submit(struct session *session, unsigned place);

/* Does what is due and reads what came, waiting briefly. Until `attached`, looks for the gateway.
 */
void session_step(struct session *session);
