#include "controlplane/state/store_format.h"

const char *store_image_damage(const void *image, size_t size)
{
    const struct store_header *header = image;
    struct store_totals totals = {0};

    if (size < sizeof(*header) || header->magic != STORE_MAGIC)
        return "it does not start as saved state does";
    if (header->end < sizeof(*header) || header->end > size)
        return "it is cut short";
    if (header->committed > INT64_MAX)
        return "its commit number is impossible";

    for (size_t offset = sizeof(*header); offset < header->end;) {
        const struct store_block *block = (const void *)((const char *)image + offset);
        size_t left = header->end - offset;

        if (left < sizeof(*block) || block->size_class >= STORE_SIZE_CLASSES ||
            store_block_size(block->size_class) > left)
            return "a record has an impossible size";
        if (store_block_is_live(block, header->committed)) {
            if (block->length > store_block_size(block->size_class) - sizeof(*block) ||
                block->checksum != store_block_checksum(block))
                return "a record has a wrong checksum";
            totals.records++;
            totals.checksum_sum += block->checksum;
        }
        offset += store_block_size(block->size_class);
    }

    const struct store_totals *expected = &header->totals[header->committed % 2];
    if (totals.records != expected->records || totals.checksum_sum != expected->checksum_sum)
        return "records are missing";
    return NULL;
}
