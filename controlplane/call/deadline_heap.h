/* At most one deadline for each index below a fixed capacity, earliest first. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define DEADLINE_NEVER UINT64_MAX

struct deadline_heap {
    struct deadline {
        uint64_t at;
        uint32_t index;
    } * deadlines;       /* from 1 */
    uint32_t *positions; /* by index; 0: no deadline */
    uint32_t count;
};

bool deadline_heap_init(struct deadline_heap *heap, uint32_t capacity);
void deadline_heap_destroy(struct deadline_heap *heap);
/* DEADLINE_NEVER removes it. */
void deadline_heap_set(struct deadline_heap *heap, uint32_t index, uint64_t at);
/* Gives the index whose deadline is earliest, if that has come. It stays until it is set again. */
bool deadline_heap_due(const struct deadline_heap *heap, uint64_t now, uint32_t *index);
