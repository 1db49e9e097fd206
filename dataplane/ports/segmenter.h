/*
 * Cuts up a TCP or UDP frame that Linux merged (GRO) or never segmented (TSO, GSO), as a NIC would.
 * The segments come out with unfinished checksums.
 */
#pragma once

#include <stdbool.h>

#include <rte_mbuf.h>

#define SEGMENTER_LARGEST_FRAME (UINT16_MAX + 64)

/* All zero: nothing to cut. */
struct segmenter {
    const uint8_t *frame;
    uint32_t length;
    uint32_t transport_at;
    uint32_t payload_at;
    uint32_t segment_size;
    uint32_t next_at;
    uint8_t family;
    uint8_t protocol;
};

/* Does nothing unless the frame is untagged TCP or UDP. It must outlast the cutting. */
void segmenter_begin(struct segmenter *segmenter, const uint8_t *frame, uint32_t length,
                     uint32_t segment_size);

static inline bool segmenter_has_more(const struct segmenter *segmenter)
{
    return segmenter->next_at < segmenter->length;
}

/* Into an empty buffer. */
void segmenter_next(struct segmenter *segmenter, struct rte_mbuf *segment);
