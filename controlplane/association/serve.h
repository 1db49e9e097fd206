/* The controller's requests: each runs at most once, and gets one reply. */
#pragma once

#include "controlplane/association/reply_cache.h"
#include "controlplane/transport/transport.h"

#define MAX_HELD_REPLIES 32

struct association;

/* How a message came, and so how its answers go. */
struct origin {
    const struct peer *peer;
    uint32_t sender;
    unsigned version;
    enum h248_encoding encoding;
    uint64_t now_ms;
    bool wrong_version;
    bool swamped; /* overloaded, with more waiting: there is no time even to refuse */
};

/* A reply that waits for a long wildcard Subtract to finish. */
struct held_reply {
    struct request_key key;
    struct peer peer;
    struct encoded_reply encoded; /* owns its bytes */
    uint64_t next_pending_ms;
    uint32_t pendings;
};

struct held_replies {
    bool inherited_sweep; /* one from before the restart still runs, and may have a reply waiting */
    struct held_reply list[MAX_HELD_REPLIES];
    unsigned count;
};

/* `fault` is NULL unless this request is broken. Returns whether it was answered. */
bool serve_request(struct association *association, const struct origin *origin,
                   struct h248_transaction *request, const struct h248_fault *fault);

/* False if it cannot be held, and should go out now. */
bool held_add(struct association *association, const struct origin *origin, struct request_key key,
              const struct encoded_reply *encoded);
/* Answers a repeated request with Pending, if its reply is being held. */
bool held_answer_repeat(struct association *association, const struct origin *origin,
                        struct request_key key);
/* Sends the replies that are ready, and the Pendings that are due. */
void held_poll(struct association *association);
void held_clear(struct association *association);
