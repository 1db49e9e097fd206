/* Our own requests, from their first sending to their end. */
#pragma once

#include "controlplane/association/reply_cache.h"
#include "controlplane/loop/loop.h"

#define MAX_REQUESTS 48
/* Reports stop short of the table's end, which leaves room for ServiceChange and ROOT events. */
#define MAX_REPORTS_UNDER_WAY 32

struct association;

enum request_outcome {
    REQUEST_ACCEPTED,
    REQUEST_REFUSED,
    REQUEST_UNANSWERED,
    REQUEST_CANCELLED,
};

struct request_end {
    enum request_outcome outcome;
    uint32_t ticket;
    const struct h248_transaction *reply; /* NULL without one */
    const struct h248_error *error;       /* if refused */
};

/* Runs once for each request. It may be in the middle of a message, so it must not send. */
typedef void request_callback(struct association *association, const struct request_end *end);

struct request {
    request_callback *done; /* NULL: a free slot */
    uint32_t ticket;
    uint32_t id;
    struct encoded_reply encoded; /* owns its bytes */
    uint64_t started_ms;
    uint64_t repeat_ms;
    uint64_t give_up_ms;
    uint32_t interval_ms;
    uint32_t pendings;
};

struct requests {
    struct request slots[MAX_REQUESTS];
    unsigned count;
    uint32_t next_id;
    struct timer timer;
};

void requests_init(struct association *association);

/* Empties the arena, and starts a request with one command on ROOT. NULL: no memory. */
struct h248_command *request_on_root(struct association *association, enum h248_command_kind kind,
                                     struct h248_action **action);
/* Puts it in the outbox, in a message of its own. After false, `done` is not called. */
bool request_send(struct association *association, struct h248_action *action, unsigned version,
                  request_callback *done, uint32_t ticket);

/* H.248.1 D.1.4: over UDP, a reply that follows a Pending is acknowledged even unasked. */
bool request_needs_ack(struct association *association, uint32_t id);

void requests_take_reply(struct association *association, const struct h248_transaction *reply);
void requests_take_pending(struct association *association, uint32_t id);
/* Ends the requests that have this callback, or all for NULL, as refused or else as cancelled. */
void requests_end(struct association *association, request_callback *done,
                  const struct h248_error *error);
