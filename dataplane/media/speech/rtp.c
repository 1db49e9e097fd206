#include "dataplane/media/speech/rtp.h"

#include "dataplane/bytes.h"

#define VERSION_MASK 0xc0
#define VERSION_2 0x80
#define HAS_PADDING 0x20
#define HAS_EXTENSION 0x10
#define CSRC_COUNT 0x0f
#define MARKER 0x80
#define EVENT_END 0x80
#define EVENT_VOLUME 0x3f

bool rtp_parse(const uint8_t *data, size_t length, struct rtp_packet *packet)
{
    if (length < RTP_HEADER_SIZE || (data[0] & VERSION_MASK) != VERSION_2)
        return false;

    size_t start = RTP_HEADER_SIZE + (size_t)4 * (data[0] & CSRC_COUNT);
    if (data[0] & HAS_EXTENSION) {
        if (start + 4 > length)
            return false;
        start += 4 + (size_t)4 * read16(data + start + 2);
    }

    size_t padding = data[0] & HAS_PADDING ? data[length - 1] : 0;
    if (start + padding > length)
        return false;
    *packet = (struct rtp_packet){
        .ssrc = read32(data + 8),
        .timestamp = read32(data + 4),
        .sequence = read16(data + 2),
        .payload_type = data[1] & ~MARKER,
        .marker = data[1] & MARKER,
        .payload = data + start,
        .payload_length = length - start - padding,
    };
    return true;
}

void rtp_rewrite_header(uint8_t *data, const struct rtp_packet *packet)
{
    data[1] = (uint8_t)((packet->payload_type & ~MARKER) | (packet->marker ? MARKER : 0));
    write16(data + 2, packet->sequence);
    write32(data + 4, packet->timestamp);
    write32(data + 8, packet->ssrc);
}

void rtp_write_header(uint8_t *data, const struct rtp_packet *packet)
{
    data[0] = VERSION_2;
    rtp_rewrite_header(data, packet);
}

bool telephone_event_parse(const uint8_t *payload, size_t length, struct telephone_event *event)
{
    if (length < TELEPHONE_EVENT_SIZE)
        return false;
    *event = (struct telephone_event){
        .code = payload[0],
        .volume = payload[1] & EVENT_VOLUME,
        .end = payload[1] & EVENT_END,
        .duration = read16(payload + 2),
    };
    return true;
}

void telephone_event_write(uint8_t *payload, const struct telephone_event *event)
{
    payload[0] = event->code;
    payload[1] = (uint8_t)((event->volume & EVENT_VOLUME) | (event->end ? EVENT_END : 0));
    write16(payload + 2, event->duration);
}
