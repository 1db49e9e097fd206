/* Replies that wait for background work, and the Pendings that go out in the meantime. */
#include <stdlib.h>

#include "controlplane/association/internal.h"

bool held_add(struct association *association, const struct origin *origin, struct request_key key,
              const struct encoded_reply *encoded)
{
    struct held_replies *held = &association->held;
    char *copy = held->count < MAX_HELD_REPLIES ? malloc(encoded->bytes.length) : NULL;

    if (!copy)
        return false;

    struct held_reply *reply = &held->list[held->count++];
    *reply = (struct held_reply){key, *origin->peer, *encoded,
                                 origin->now_ms + root_setting(association, ROOT_PENDING_TIME)};
    reply->encoded.bytes.data = memcpy(copy, encoded->bytes.data, encoded->bytes.length);
    return true;
}

static void remove_held(struct held_replies *held, struct held_reply *reply)
{
    free((void *)reply->encoded.bytes.data);
    held->count--;
    memmove(reply, reply + 1, (size_t)(held->list + held->count - reply) * sizeof(*reply));
}

/* Returns false if the limit is reached, and the request has ended in error 506 instead. */
static bool send_pending(struct association *association, struct held_reply *reply)
{
    struct h248_error error = {H248_ERROR_TOO_MANY_PENDINGS,
                               h248_text_of(h248_error_text(H248_ERROR_TOO_MANY_PENDINGS))};
    bool allowed = reply->pendings++ < root_setting(association, ROOT_PENDING_LIMIT);
    const struct h248_transaction transaction = {
        .kind = allowed ? H248_PENDING : H248_REPLY,
        .id = reply->key.id,
        .immediate_ack = !allowed && !association->transport->reliable,
        .error = allowed ? NULL : &error,
    };
    struct encoded_reply encoded = reply->encoded;
    uint64_t now = association_now(association);

    reply->next_pending_ms = now + root_setting(association, ROOT_PENDING_TIME);
    if (outbox_encode(association, &transaction, &encoded) != H248_ENCODED)
        return true;
    if (!allowed) {
        reply_cache_add(&association->cache, reply->key, now, &encoded);
        association->held.inherited_sweep = false;
    }
    outbox_add(association, &reply->peer, &encoded);
    association->counters.pendings_sent += allowed;
    count_error(association, transaction.error);
    return allowed;
}

bool held_answer_repeat(struct association *association, const struct origin *origin,
                        struct request_key key)
{
    struct held_replies *held = &association->held;

    for (struct held_reply *reply = held->list; reply < held->list + held->count; reply++) {
        if (reply->key.id != key.id || reply->key.sender != key.sender)
            continue;
        reply->peer = *origin->peer;
        if (!send_pending(association, reply))
            remove_held(held, reply);
        return true;
    }
    return false;
}

void held_poll(struct association *association)
{
    struct held_replies *held = &association->held;
    uint64_t now = association_now(association);

    held->inherited_sweep &= virtual_gateway_sweeping(association->calls);
    if (held->count > 0 && !virtual_gateway_sweeping(association->calls)) {
        for (unsigned i = 0; i < held->count; i++)
            outbox_add(association, &held->list[i].peer, &held->list[i].encoded);
        held_clear(association);
    }
    for (unsigned i = held->count; i-- > 0;)
        if (held->list[i].next_pending_ms <= now && !send_pending(association, &held->list[i]))
            remove_held(held, &held->list[i]);
}

void held_clear(struct association *association)
{
    for (unsigned i = 0; i < association->held.count; i++)
        free((void *)association->held.list[i].encoded.bytes.data);
    association->held.count = 0;
}
