#include "controlplane/call/flows/index_pool.h"

#include <stdlib.h>

bool index_pool_init(struct index_pool *pool, uint32_t capacity)
{
    *pool = (struct index_pool){.next = calloc(capacity, sizeof(*pool->next))};
    return pool->next != NULL;
}

void index_pool_destroy(struct index_pool *pool)
{
    free(pool->next);
}

uint32_t index_pool_take(struct index_pool *pool)
{
    uint32_t index = pool->free.head;

    pool->free.head = pool->next[index];
    pool->free.count--;
    return index;
}

void index_pool_retire(struct index_pool *pool, uint32_t index)
{
    if (pool->retired.count++ == 0)
        pool->retired.head = index;
    else
        pool->next[pool->retired.tail] = index;
    pool->retired.tail = index;
}

void index_pool_advance(struct index_pool *pool)
{
    if (pool->waiting.count > 0) {
        pool->next[pool->waiting.tail] = pool->free.head;
        pool->free.head = pool->waiting.head;
        pool->free.count += pool->waiting.count;
    }
    pool->waiting = pool->retired;
    pool->retired = (struct index_list){0};
}
