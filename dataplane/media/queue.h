/*
 * Records of any length on their way between one poll core and one media worker. They are written
 * and read where they lie, and neither side ever waits for the other.
 *
 * Threading: one producer and one consumer. Each publishes its progress once for a whole batch.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "shared/util.h"

#define QUEUE_SKIP 0 /* in place of a record's size: the next one is at the start */

/* Every record begins with its size, as a uint32_t. */
struct media_queue {
    _Alignas(CACHE_LINE) uint8_t *bytes;
    uint32_t size; /* a power of two */

    _Alignas(CACHE_LINE) _Atomic uint32_t written;
    _Alignas(CACHE_LINE) _Atomic uint32_t read;

    _Alignas(CACHE_LINE) uint32_t writing_at; /* the producer's */
    uint32_t read_seen;
    _Alignas(CACHE_LINE) uint32_t reading_at; /* the consumer's */
    uint32_t written_seen;
};

static inline uint8_t *queue_at(const struct media_queue *queue, uint32_t position)
{
    return queue->bytes + (position & (queue->size - 1));
}

/* Room for a record of up to `size` bytes that leaves `spare` bytes free, or NULL. */
static inline void *queue_reserve(struct media_queue *queue, uint32_t size, uint32_t spare)
{
    uint32_t to_end = queue->size - (queue->writing_at & (queue->size - 1));
    uint32_t skipped = size > to_end ? to_end : 0;
    uint32_t needed = skipped + (uint32_t)round_up(size, CACHE_LINE) + spare;

    if (queue->writing_at - queue->read_seen + needed > queue->size) {
        queue->read_seen = atomic_load_explicit(&queue->read, memory_order_acquire);
        if (queue->writing_at - queue->read_seen + needed > queue->size)
            return NULL;
    }
    if (skipped) {
        memcpy(queue_at(queue, queue->writing_at), &(uint32_t){QUEUE_SKIP}, sizeof(uint32_t));
        queue->writing_at += skipped;
    }
    return queue_at(queue, queue->writing_at);
}

/* Keeps the record that was reserved last. */
static inline void queue_commit(struct media_queue *queue, uint32_t size)
{
    size = (uint32_t)round_up(size, CACHE_LINE);
    memcpy(queue_at(queue, queue->writing_at), &size, sizeof(size));
    queue->writing_at += size;
}

static inline void queue_publish(struct media_queue *queue)
{
    atomic_store_explicit(&queue->written, queue->writing_at, memory_order_release);
}

static inline bool queue_is_empty(const struct media_queue *queue)
{
    return atomic_load_explicit(&queue->written, memory_order_acquire) == queue->reading_at;
}

/* The next record, or NULL. It stays where it is until queue_release. */
static inline void *queue_take(struct media_queue *queue)
{
    for (;;) {
        if (queue->reading_at == queue->written_seen) {
            queue->written_seen = atomic_load_explicit(&queue->written, memory_order_acquire);
            if (queue->reading_at == queue->written_seen)
                return NULL;
        }

        uint8_t *record = queue_at(queue, queue->reading_at);
        uint32_t size;

        memcpy(&size, record, sizeof(size));
        if (size != QUEUE_SKIP) {
            queue->reading_at += size;
            return record;
        }
        queue->reading_at += queue->size - (queue->reading_at & (queue->size - 1));
    }
}

static inline void queue_release(struct media_queue *queue)
{
    atomic_store_explicit(&queue->read, queue->reading_at, memory_order_release);
}
