/* The RTP payload of AMR and AMR-WB with one channel, in both packings: RFC 4867, 4.3 and 4.4. */
#pragma once

#include <stddef.h>

#include "shared/speech_format.h"

#define AMR_MAX_FRAMES (MAX_PACKET_MS / AMR_FRAME_MS)
#define AMR_MAX_FRAME_OCTETS 60
#define AMR_MAX_PAYLOAD (1 + AMR_MAX_FRAMES * (1 + AMR_MAX_FRAME_OCTETS))
#define AMR_NO_REQUEST 15
#define AMR_NO_DATA 15

/* As in a file (RFC 4867, 5.3), which is what the codecs read and write. */
struct amr_frame {
    uint8_t header;
    uint8_t bits[AMR_MAX_FRAME_OCTETS + 3];
};

#define AMR_GOOD_FRAME 0x04
#define AMR_HEADER(type) ((uint8_t)((type) << 3 | AMR_GOOD_FRAME))

static inline unsigned amr_frame_type(const struct amr_frame *frame)
{
    return frame->header >> 3 & 15;
}

struct amr_payload {
    uint8_t request; /* CMR */
    unsigned frame_count;
    struct amr_frame frames[AMR_MAX_FRAMES];
};

/* False unless the length is just what the table of contents says. */
bool amr_unpack(const struct speech_format *format, const uint8_t *data, size_t length,
                struct amr_payload *payload);
/* Returns the length, at most AMR_MAX_PAYLOAD. */
size_t amr_pack(const struct speech_format *format, const struct amr_payload *payload,
                uint8_t *data);
