/*
 * The MAC addresses of next hops.
 *
 * Threading: the slow path alone adds, changes and removes entries; a poll core only marks them as
 * used. A reader loads `state` first, and the key only if that says the entry is there. A removed
 * entry keeps its key and its link to the next until every core has finished a round.
 */
#pragma once

#include <stdatomic.h>

#include "dataplane/network.h"

#define NEIGHBOUR_NONE 0

/* The bits of an entry's state above its MAC address. */
#define NEIGHBOUR_RESOLVED (UINT64_C(1) << 48)
#define NEIGHBOUR_USED (UINT64_C(1) << 49) /* since the slow path last cleared this */
#define NEIGHBOUR_WANTED                                                                           \
    (UINT64_C(1) << 50)                      /* at some time: it is not just a stranger who asked  \
                                              */
#define NEIGHBOUR_SILENT (UINT64_C(1) << 51) /* it has let several probes pass */
#define NEIGHBOUR_READY (NEIGHBOUR_RESOLVED | NEIGHBOUR_USED | NEIGHBOUR_WANTED)

struct neighbour_key {
    uint32_t scope;
    uint8_t address[16]; /* padded with zeros */
};

struct neighbour {
    _Alignas(32) _Atomic uint64_t state;
    struct neighbour_key key;
    _Atomic uint32_t next;
};

struct neighbour_table {
    struct neighbour *entries;
    _Atomic uint32_t *chains;
    uint32_t capacity; /* a power of two */
    uint64_t seed;

    /*
     * Odd while an entry is becoming resolved. So a core that has sent to the new address is sure
     * to find this changed, and sends what it holds for that neighbour first.
     */
    _Atomic uint32_t resolutions;
};

enum neighbour_news_kind {
    NEWS_WANTED,  /* a packet from `slot` waits for this neighbour */
    NEWS_ASKED,   /* this neighbour, at `mac`, asks who has the address of `slot` */
    NEWS_CLAIMED, /* this neighbour says that it is at `mac` */
};

/* From a poll core to the slow path. */
struct neighbour_news {
    uint64_t mac;
    struct neighbour_key key;
    uint16_t slot;
    uint16_t kind;
};

static inline struct neighbour_key neighbour_key_make(uint32_t scope, const uint8_t *address)
{
    struct neighbour_key key = {.scope = scope};

    memcpy(key.address, address_from_wire(scope_family(scope), address).bytes, sizeof(key.address));
    return key;
}

static inline bool neighbour_key_equal(const struct neighbour_key *a, const struct neighbour_key *b)
{
    return memcmp(a, b, sizeof(*a)) == 0;
}

bool neighbour_table_init(struct neighbour_table *table, uint32_t capacity);
void neighbour_table_release(struct neighbour_table *table);

/* Any thread. */
uint32_t neighbour_find(const struct neighbour_table *table, const struct neighbour_key *key);
/* Marks the entry as used, and returns its state. */
uint64_t neighbour_use(struct neighbour_table *table, uint32_t index);

/* The slow path only. It chooses the index. */
void neighbour_add(struct neighbour_table *table, uint32_t index, const struct neighbour_key *key);
void neighbour_resolve(struct neighbour_table *table, uint32_t index, uint64_t mac);
void neighbour_remove(struct neighbour_table *table, uint32_t index);
