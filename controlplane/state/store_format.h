/*
 * The saved state file: a header, then blocks end to end, in the machine's byte order. A block
 * keeps its size for good. It holds a record if born <= committed, and died is 0 or later.
 */
#pragma once

#include <assert.h>
#include <stdbool.h>
#include <stdint.h>

#include "controlplane/state/store.h"
#include "shared/hash.h"

#define STORE_MAGIC UINT64_C(0x5441545357475254) /* "TRGWSTAT" */

/* A record_ref is an offset in these units. */
#define STORE_UNIT 32
#define STORE_SIZE_CLASSES 68

/* Shows a record that has vanished, or come back, which its own checksum cannot. */
struct store_totals {
    uint64_t records;
    uint64_t checksum_sum;
};

struct store_header {
    uint64_t magic;
    uint32_t version;
    uint32_t unused;
    uint64_t committed;
    uint64_t end;                  /* of the last block */
    struct store_totals totals[2]; /* by the parity of `committed`, so that they change with it */
};

struct store_block {
    uint64_t born; /* the commit that made it a record; 0: free */
    uint64_t died;
    uint32_t checksum;
    uint32_t length;
    record_ref next; /* in a free or staged list; means nothing after a restart */
    uint16_t size_class;
    uint16_t kind;
};

static_assert(sizeof(struct store_header) == (size_t)2 * STORE_UNIT, "stored");
static_assert(sizeof(struct store_block) == STORE_UNIT, "stored");

/* 128, 160, 192, 224, 256, 320 ...: four steps to each doubling waste at most a fifth. */
static inline size_t store_block_size(unsigned size_class)
{
    return (size_t)(4 + size_class % 4) * STORE_UNIT << size_class / 4;
}

static inline bool store_block_is_live(const struct store_block *block, uint64_t committed)
{
    return block->born != 0 && block->born <= committed &&
           (block->died == 0 || block->died > committed);
}

static inline uint32_t store_block_checksum(const struct store_block *block)
{
    return (uint32_t)hash_bytes(block + 1, block->length, block->kind);
}

/* Returns NULL if the image is a whole file of this version, else what is wrong with it. */
const char *store_image_damage(const void *image, size_t size);
