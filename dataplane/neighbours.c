#include "dataplane/neighbours.h"

#include <sys/mman.h>

#include <rte_jhash.h>
#include <rte_random.h>

static size_t table_size(uint32_t capacity)
{
    return (size_t)capacity * (sizeof(struct neighbour) + sizeof(uint32_t));
}

bool neighbour_table_init(struct neighbour_table *table, uint32_t capacity)
{
    /* Mapped, so that only the pages in use take memory. */
    struct neighbour *entries = mmap(NULL, table_size(capacity), PROT_READ | PROT_WRITE,
                                     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (entries == MAP_FAILED)
        return false;
    *table = (struct neighbour_table){
        .entries = entries,
        .chains = (_Atomic uint32_t *)(entries + capacity),
        .capacity = capacity,
        .seed = rte_rand(),
    };
    return true;
}

void neighbour_table_release(struct neighbour_table *table)
{
    if (table->entries)
        munmap(table->entries, table_size(table->capacity));
    table->entries = NULL;
}

static _Atomic uint32_t *chain_of(const struct neighbour_table *table,
                                  const struct neighbour_key *key)
{
    const uint8_t *address = key->address;
    uint32_t seed = rte_jhash_2words(key->scope, load32(address), (uint32_t)table->seed);
    uint32_t hash =
        rte_jhash_3words(load32(address + 4), load32(address + 8), load32(address + 12), seed);

    return &table->chains[hash & (table->capacity - 1)];
}

uint32_t neighbour_find(const struct neighbour_table *table, const struct neighbour_key *key)
{
    uint32_t index = atomic_load_explicit(chain_of(table, key), memory_order_acquire);

    while (index != NEIGHBOUR_NONE && !neighbour_key_equal(&table->entries[index].key, key))
        index = atomic_load_explicit(&table->entries[index].next, memory_order_acquire);
    return index;
}

uint64_t neighbour_use(struct neighbour_table *table, uint32_t index)
{
    const uint64_t marks = NEIGHBOUR_USED | NEIGHBOUR_WANTED;
    _Atomic uint64_t *word = &table->entries[index].state;
    uint64_t state = atomic_load_explicit(word, memory_order_acquire);

    return (state & marks) == marks ? state : atomic_fetch_or(word, marks) | marks;
}

void neighbour_add(struct neighbour_table *table, uint32_t index, const struct neighbour_key *key)
{
    struct neighbour *entry = &table->entries[index];
    _Atomic uint32_t *chain = chain_of(table, key);

    entry->key = *key;
    atomic_store(&entry->state, 0);
    atomic_store(&entry->next, atomic_load(chain));
    atomic_store(chain, index);
}

void neighbour_resolve(struct neighbour_table *table, uint32_t index, uint64_t mac)
{
    _Atomic uint64_t *word = &table->entries[index].state;
    uint64_t state = atomic_load(word);
    bool awaited = !(state & NEIGHBOUR_RESOLVED);

    if (awaited)
        atomic_fetch_add(&table->resolutions, 1);
    atomic_store(word, mac | NEIGHBOUR_RESOLVED | (state & NEIGHBOUR_WANTED));
    if (awaited)
        atomic_fetch_add(&table->resolutions, 1);
}

void neighbour_remove(struct neighbour_table *table, uint32_t index)
{
    struct neighbour *entry = &table->entries[index];
    _Atomic uint32_t *link = chain_of(table, &entry->key);

    while (atomic_load(link) != index)
        link = &table->entries[atomic_load(link)].next;
    atomic_store(&entry->state, 0);
    atomic_store(link, atomic_load(&entry->next));
}
