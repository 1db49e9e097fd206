/* A map whose entries leave in the order in which they came. It grows as needed. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "controlplane/state/store.h"

struct aging_entry {
    uint64_t older; /* in the same bucket; a number that has left ends the chain */
    uint64_t expires_ms;
    uint32_t sender;
    uint32_t id;
    record_ref record;
    uint32_t record_size;
};

/* All zero is an empty table. Entries are numbered from 1, and lie in a ring. */
struct aging_table {
    struct aging_entry *entries;
    uint64_t *buckets;
    uint32_t capacity;
    uint64_t added;
    uint64_t removed;
};

static inline size_t aging_count(const struct aging_table *table)
{
    return table->added - table->removed;
}

/* Pointers to entries hold until the next aging_add. */
struct aging_entry *aging_find(const struct aging_table *table, uint32_t sender, uint32_t id);
/* Hides an older entry with the same key. NULL: no memory. */
struct aging_entry *aging_add(struct aging_table *table, uint32_t sender, uint32_t id,
                              uint64_t expires_ms);
/* Age 0 is the oldest. NULL past the newest. */
struct aging_entry *aging_at(const struct aging_table *table, size_t age);
void aging_remove_oldest(struct aging_table *table);
void aging_free(struct aging_table *table);
