#include "dataplane/media/speech/amr.h"

#include <string.h>

#define REQUEST_BITS 4
#define ENTRY_BITS 6
#define MORE_FRAMES 0x80
#define TYPE_AND_QUALITY 0x7c

static size_t octets_for(size_t bits)
{
    return (bits + 7) / 8;
}

/* The room that a field takes. */
static size_t padded(const struct speech_format *format, size_t bits)
{
    return format->octet_aligned ? 8 * octets_for(bits) : bits;
}

static uint8_t last_octet_mask(size_t bits)
{
    return (uint8_t)(0xff << (-bits & 7));
}

static void read_bits(const uint8_t *data, size_t position, size_t bits, uint8_t *out)
{
    const uint8_t *from = data + position / 8;
    unsigned shift = position % 8;
    size_t count = octets_for(bits);
    size_t available = octets_for(shift + bits);

    for (size_t i = 0; i < count; i++)
        out[i] = (uint8_t)((from[i] << 8 | (i + 1 < available ? from[i + 1] : 0)) >> (8 - shift));
    if (count > 0)
        out[count - 1] &= last_octet_mask(bits);
}

/* The data must be zero from that position on. */
static void write_bits(uint8_t *data, size_t position, size_t bits, const uint8_t *in)
{
    uint8_t *to = data + position / 8;
    unsigned shift = position % 8;
    size_t count = octets_for(bits);
    size_t available = octets_for(shift + bits);

    for (size_t i = 0; i < count; i++) {
        unsigned octet = i + 1 == count ? in[i] & last_octet_mask(bits) : in[i];

        to[i] |= (uint8_t)(octet >> shift);
        if (i + 1 < available)
            to[i + 1] = (uint8_t)(octet << (8 - shift));
    }
}

static size_t bits_of(const struct speech_format *format, const struct amr_frame *frame)
{
    return (size_t)amr_frame_bits(format->codec, amr_frame_type(frame));
}

bool amr_unpack(const struct speech_format *format, const uint8_t *data, size_t length,
                struct amr_payload *payload)
{
    size_t position = padded(format, REQUEST_BITS);
    size_t speech_bits = 0;

    payload->frame_count = 0;
    for (uint8_t entry = MORE_FRAMES; entry & MORE_FRAMES; position += padded(format, ENTRY_BITS)) {
        if (payload->frame_count == AMR_MAX_FRAMES || position + ENTRY_BITS > 8 * length)
            return false;
        read_bits(data, position, ENTRY_BITS, &entry);

        struct amr_frame *frame = &payload->frames[payload->frame_count++];
        *frame = (struct amr_frame){.header = entry & TYPE_AND_QUALITY};
        if (amr_frame_bits(format->codec, amr_frame_type(frame)) < 0)
            return false;
        speech_bits += padded(format, bits_of(format, frame));
    }
    if (octets_for(position + speech_bits) != length)
        return false;

    payload->request = data[0] >> 4;
    for (struct amr_frame *frame = payload->frames; frame < payload->frames + payload->frame_count;
         frame++) {
        read_bits(data, position, bits_of(format, frame), frame->bits);
        position += padded(format, bits_of(format, frame));
    }
    return true;
}

size_t amr_pack(const struct speech_format *format, const struct amr_payload *payload,
                uint8_t *data)
{
    size_t position = padded(format, REQUEST_BITS);

    memset(data, 0, 1 + (size_t)payload->frame_count * (1 + AMR_MAX_FRAME_OCTETS));
    data[0] = (uint8_t)(payload->request << 4);
    for (unsigned i = 0; i < payload->frame_count; i++) {
        uint8_t entry = (payload->frames[i].header & TYPE_AND_QUALITY) |
                        (i + 1 < payload->frame_count ? MORE_FRAMES : 0);

        write_bits(data, position, ENTRY_BITS, &entry);
        position += padded(format, ENTRY_BITS);
    }
    for (const struct amr_frame *frame = payload->frames;
         frame < payload->frames + payload->frame_count; frame++) {
        write_bits(data, position, bits_of(format, frame), frame->bits);
        position += padded(format, bits_of(format, frame));
    }
    return octets_for(position);
}
