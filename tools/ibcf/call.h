/* One call: its requests, and what the replies say about it. */
#pragma once

#include "tools/ibcf/options.h"

#define TERMINATION_ID_SIZE 64

enum call_step {
    CALL_ADD,      /* reserve both sides, and configure A */
    CALL_MODIFY,   /* configure B and open its gate, as on an SDP answer */
    CALL_SUBTRACT, /* whichever terminations exist */
};

struct leg {
    /* The termination's name in text, or its octets in binary. No length: it does not exist. */
    uint8_t id_length;
    char id[TERMINATION_ID_SIZE];
    struct endpoint local;
    struct endpoint remote;
};

struct call {
    uint32_t context;
    bool established;
    struct leg legs[SIDES];
};

static inline bool call_exists(const struct call *call)
{
    return call->legs[0].id_length > 0 || call->legs[1].id_length > 0;
}

/* A call that is yet to be placed, with the remote addresses of its number. */
void call_init(struct call *call, const struct options *options, uint32_t number);

void call_build_request(const struct call *call, enum call_step step, const struct options *options,
                        struct h248_arena *arena, struct h248_transaction *request);

/* Keeps what was made, also of an Add that failed half-way. False if something is missing. */
bool call_read_add_reply(struct call *call, const struct options *options,
                         const struct h248_transaction *reply);

/* The first error anywhere in a reply, or NULL. */
const struct h248_error *reply_error(const struct h248_transaction *reply);
