/*
 * Makes each request run at most once. Replies live in the store, so they commit with the changes
 * that they announce. When the budget is spent the oldest replies go, and only their ids stay.
 *
 * Every change is staged in the store: the caller commits.
 */
#pragma once

#include "controlplane/association/aging_table.h"
#include "controlplane/h248/codec.h"
#include "shared/config/controller.h"

struct request_key {
    uint32_t sender; /* a hash of its message identifier */
    uint32_t id;
};

/* One transaction without a message header. */
struct encoded_reply {
    struct h248_text bytes;
    unsigned version;
    enum h248_encoding encoding;
};

/* Set the first five fields, and zero the rest. */
struct reply_cache {
    struct store *store;
    uint64_t owner; /* tells its records from other controllers' */
    size_t budget;
    uint32_t lifetime_ms;
    uint64_t *evicted; /* counts the replies that go early */

    struct aging_table replies;
    struct aging_table spent; /* pages of the ids whose replies had to go early */
    size_t record_bytes;
};

enum cache_answer {
    CACHE_NEW,
    CACHE_ANSWERED,
    CACHE_SPENT, /* it has run, and the reply is gone */
};

/* Takes over the owner's records. False: no memory. */
bool reply_cache_load(struct reply_cache *cache, uint64_t now_ms);
/* The records stay. */
void reply_cache_close(struct reply_cache *cache);
/* Whose record of kind RECORD_REPLY this is; 0 if it is too short to say. */
uint64_t reply_record_owner(const struct store *store, record_ref record);

/* The reply's bytes hold until the next commit. */
enum cache_answer reply_cache_find(const struct reply_cache *cache, struct request_key key,
                                   uint64_t now_ms, struct encoded_reply *reply);
/* Replaces an earlier reply. Where there is no room for the bytes, it still keeps the id. */
void reply_cache_add(struct reply_cache *cache, struct request_key key, uint64_t now_ms,
                     const struct encoded_reply *reply);
void reply_cache_acknowledge(struct reply_cache *cache, uint32_t sender, uint32_t first,
                             uint32_t last);
void reply_cache_expire(struct reply_cache *cache, uint64_t now_ms);
void reply_cache_clear(struct reply_cache *cache);

size_t reply_cache_bytes(const struct reply_cache *cache);
