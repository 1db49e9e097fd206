#include "controlplane/call/port_pool.h"

#include <stdlib.h>

#define BOTH_USED 3

/* A pair stands in the list of whole pairs, in that of split ones, or, when full, in neither. */
enum list {
    LIST_WHOLE,
    LIST_SPLIT,
    LIST_COUNT,
};

struct pair {
    port_age freed;
    uint16_t previous;
    uint16_t next;
    uint8_t used; /* bit 0: the even port; bit 1: the odd one */
};

struct port_pool {
    uint16_t first_port;
    uint16_t last_port;
    uint32_t pair_count;
    uint32_t free_count;
    struct pair pairs[]; /* the heads of the two circular lists, then the pairs */
};

static uint16_t pair_index(const struct port_pool *pool, uint32_t port)
{
    return (uint16_t)(LIST_COUNT + port / 2 - pool->first_port / 2);
}

static void unlink_pair(struct port_pool *pool, uint16_t index)
{
    const struct pair *pair = &pool->pairs[index];

    if (pair->used == BOTH_USED)
        return;
    pool->pairs[pair->previous].next = pair->next;
    pool->pairs[pair->next].previous = pair->previous;
}

static void link_pair(struct port_pool *pool, uint16_t index, bool at_front)
{
    struct pair *pair = &pool->pairs[index];
    uint16_t head = pair->used == 0 ? LIST_WHOLE : LIST_SPLIT;

    if (pair->used == BOTH_USED)
        return;
    pair->previous = at_front ? head : pool->pairs[head].previous;
    pair->next = pool->pairs[pair->previous].next;
    pool->pairs[pair->previous].next = index;
    pool->pairs[pair->next].previous = index;
}

static void empty_lists(struct port_pool *pool)
{
    for (unsigned head = 0; head < LIST_COUNT; head++)
        pool->pairs[head] = (struct pair){.previous = (uint16_t)head, .next = (uint16_t)head};
}

struct port_pool *port_pool_new(uint16_t first_port, uint16_t last_port)
{
    uint32_t pair_count = last_port / 2U - first_port / 2U + 1;
    struct port_pool *pool =
        calloc(1, sizeof(*pool) + (LIST_COUNT + pair_count) * sizeof(struct pair));

    if (!pool)
        return NULL;
    *pool = (struct port_pool){first_port, last_port, pair_count, last_port - first_port + 1U};
    empty_lists(pool);
    /* The halves that lie outside the range are in use for good. */
    pool->pairs[LIST_COUNT].used |= first_port % 2 == 1 ? 1 : 0;
    pool->pairs[LIST_COUNT + pair_count - 1].used |= last_port % 2 == 0 ? 2 : 0;
    for (uint32_t i = 0; i < pair_count; i++) {
        /* Ages that rise along the range make the addresses of a realm take turns. */
        pool->pairs[LIST_COUNT + i].freed = i;
        link_pair(pool, (uint16_t)(LIST_COUNT + i), false);
    }
    return pool;
}

void port_pool_free(struct port_pool *pool)
{
    free(pool);
}

uint32_t port_pool_size(const struct port_pool *pool)
{
    return pool->last_port - pool->first_port + 1U;
}

uint32_t port_pool_free_count(const struct port_pool *pool)
{
    return pool->free_count;
}

bool port_pool_contains(const struct port_pool *pool, uint32_t port)
{
    return port >= pool->first_port && port <= pool->last_port;
}

bool port_pool_is_free(const struct port_pool *pool, uint32_t port)
{
    return port_pool_contains(pool, port) &&
           !(pool->pairs[pair_index(pool, port)].used & 1U << port % 2);
}

bool port_pool_offer(const struct port_pool *pool, unsigned count, struct port_offer *offer)
{
    uint16_t index = pool->pairs[LIST_WHOLE].next;
    uint16_t split = pool->pairs[LIST_SPLIT].next;

    if (count == 1 && split != LIST_SPLIT &&
        (index == LIST_WHOLE || pool->pairs[split].freed <= pool->pairs[index].freed))
        index = split;
    if (index == LIST_WHOLE)
        return false;

    const struct pair *pair = &pool->pairs[index];
    offer->port = (uint16_t)(2 * (pool->first_port / 2 + index - LIST_COUNT) + (pair->used & 1));
    offer->freed = pair->freed;
    return true;
}

static void mark(struct port_pool *pool, uint16_t port, bool used, bool at_front)
{
    uint16_t index = pair_index(pool, port);

    unlink_pair(pool, index);
    pool->pairs[index].used ^= (uint8_t)(1U << port % 2);
    pool->free_count = used ? pool->free_count - 1 : pool->free_count + 1;
    link_pair(pool, index, at_front);
}

void port_pool_take(struct port_pool *pool, uint16_t port)
{
    mark(pool, port, true, true);
}

void port_pool_give_back(struct port_pool *pool, uint16_t port, port_age now)
{
    pool->pairs[pair_index(pool, port)].freed = now;
    mark(pool, port, false, false);
}

void port_pool_untake(struct port_pool *pool, uint16_t port)
{
    mark(pool, port, false, true);
}

void port_pool_note_age(struct port_pool *pool, uint16_t port, port_age freed)
{
    struct pair *pair = &pool->pairs[pair_index(pool, port)];

    if (freed > pair->freed)
        pair->freed = freed;
}

static int compare_keys(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a;
    uint64_t right = *(const uint64_t *)b;

    return (left > right) - (left < right);
}

bool port_pool_sort(struct port_pool *pool)
{
    uint64_t *keys = malloc(pool->pair_count * sizeof(*keys));

    if (!keys)
        return false;
    for (uint32_t i = 0; i < pool->pair_count; i++)
        keys[i] = (uint64_t)pool->pairs[LIST_COUNT + i].freed << 16 | (LIST_COUNT + i);
    qsort(keys, pool->pair_count, sizeof(*keys), compare_keys);
    empty_lists(pool);
    for (uint32_t i = 0; i < pool->pair_count; i++)
        link_pair(pool, (uint16_t)keys[i], false);
    free(keys);
    return true;
}
