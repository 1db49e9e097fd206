#include "controlplane/call/deadline_heap.h"

#include <stdlib.h>

bool deadline_heap_init(struct deadline_heap *heap, uint32_t capacity)
{
    heap->count = 0;
    heap->deadlines = calloc((size_t)capacity + 1, sizeof(*heap->deadlines));
    heap->positions = calloc(capacity, sizeof(*heap->positions));
    return heap->deadlines && heap->positions;
}

void deadline_heap_destroy(struct deadline_heap *heap)
{
    free(heap->deadlines);
    free(heap->positions);
}

static void put(struct deadline_heap *heap, uint32_t position, struct deadline deadline)
{
    heap->deadlines[position] = deadline;
    heap->positions[deadline.index] = position;
}

static void settle(struct deadline_heap *heap, uint32_t position, struct deadline deadline)
{
    for (; position > 1 && heap->deadlines[position / 2].at > deadline.at; position /= 2)
        put(heap, position, heap->deadlines[position / 2]);

    for (uint32_t child; (child = 2 * position) <= heap->count; position = child) {
        if (child < heap->count && heap->deadlines[child + 1].at < heap->deadlines[child].at)
            child++;
        if (heap->deadlines[child].at >= deadline.at)
            break;
        put(heap, position, heap->deadlines[child]);
    }
    put(heap, position, deadline);
}

void deadline_heap_set(struct deadline_heap *heap, uint32_t index, uint64_t at)
{
    uint32_t position = heap->positions[index];

    if (at != DEADLINE_NEVER) {
        settle(heap, position != 0 ? position : ++heap->count, (struct deadline){at, index});
    } else if (position != 0) {
        struct deadline last = heap->deadlines[heap->count--];

        heap->positions[index] = 0;
        if (position <= heap->count)
            settle(heap, position, last);
    }
}

bool deadline_heap_due(const struct deadline_heap *heap, uint64_t now, uint32_t *index)
{
    if (heap->count == 0 || heap->deadlines[1].at > now)
        return false;
    *index = heap->deadlines[1].index;
    return true;
}
