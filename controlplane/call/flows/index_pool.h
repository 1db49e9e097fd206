/*
 * The free indices of one array in the tables. A retired index waits until every reader has passed
 * a quiescent point. Private to the control plane; a restart finds the used ones in the tables.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct index_list {
    uint32_t head;
    uint32_t tail;
    uint32_t count;
};

struct index_pool {
    uint32_t *next;
    struct index_list free;
    struct index_list waiting; /* retired before the epoch that the writer is waiting for */
    struct index_list retired; /* since then */
};

bool index_pool_init(struct index_pool *pool, uint32_t capacity);
void index_pool_destroy(struct index_pool *pool);
/* There must be a free one. The last to be freed comes first, while it is still in the cache. */
uint32_t index_pool_take(struct index_pool *pool);
void index_pool_retire(struct index_pool *pool, uint32_t index);

static inline bool index_pool_has_retired(const struct index_pool *pool)
{
    return pool->retired.count + pool->waiting.count > 0;
}

/* A grace period has ended: frees the waiting indices, and makes the retired ones wait. */
void index_pool_advance(struct index_pool *pool);
