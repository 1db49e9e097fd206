#include "controlplane/association/aging_table.h"

#include <stdlib.h>

#define FIRST_CAPACITY 256
#define RUN_BITS 4

/* Controllers count their ids up, so each short run of ids shares a few cache lines. */
static uint64_t *bucket_of(const struct aging_table *table, uint32_t sender, uint32_t id)
{
    uint64_t run = ((uint64_t)sender << 32 | id >> RUN_BITS) * UINT64_C(0x9e3779b97f4a7c15);

    return &table->buckets[((run >> 32) + id % (1U << RUN_BITS)) & (table->capacity - 1)];
}

static struct aging_entry *entry_numbered(const struct aging_table *table, uint64_t number)
{
    return &table->entries[number & (table->capacity - 1)];
}

static struct aging_entry *append(struct aging_table *table, const struct aging_entry *content)
{
    uint64_t *bucket = bucket_of(table, content->sender, content->id);
    struct aging_entry *entry = entry_numbered(table, ++table->added);

    *entry = *content;
    entry->older = *bucket;
    *bucket = table->added;
    return entry;
}

static bool grow(struct aging_table *table)
{
    struct aging_table larger = {.capacity =
                                     table->capacity ? 2 * table->capacity : FIRST_CAPACITY};

    larger.entries = malloc(larger.capacity * sizeof(*larger.entries));
    larger.buckets = calloc(larger.capacity, sizeof(*larger.buckets));
    if (!larger.entries || !larger.buckets) {
        aging_free(&larger);
        return false;
    }
    for (size_t age = 0; age < aging_count(table); age++)
        append(&larger, aging_at(table, age));
    struct aging_table smaller = *table;
    *table = larger;
    aging_free(&smaller);
    return true;
}

struct aging_entry *aging_find(const struct aging_table *table, uint32_t sender, uint32_t id)
{
    if (aging_count(table) == 0)
        return NULL;
    for (uint64_t number = *bucket_of(table, sender, id); number > table->removed;) {
        struct aging_entry *entry = entry_numbered(table, number);

        if (entry->id == id && entry->sender == sender)
            return entry;
        number = entry->older;
    }
    return NULL;
}

struct aging_entry *aging_add(struct aging_table *table, uint32_t sender, uint32_t id,
                              uint64_t expires_ms)
{
    if (aging_count(table) == table->capacity && !grow(table))
        return NULL;
    return append(table,
                  &(struct aging_entry){.expires_ms = expires_ms, .sender = sender, .id = id});
}

struct aging_entry *aging_at(const struct aging_table *table, size_t age)
{
    return age < aging_count(table) ? entry_numbered(table, table->removed + 1 + age) : NULL;
}

void aging_remove_oldest(struct aging_table *table)
{
    table->removed++;
}

void aging_free(struct aging_table *table)
{
    free(table->entries);
    free(table->buckets);
    *table = (struct aging_table){0};
}
