/* The RTP header (RFC 3550) and the payload of telephone events (RFC 4733). */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RTP_HEADER_SIZE 12
#define TELEPHONE_EVENT_SIZE 4

struct rtp_packet {
    uint32_t ssrc;
    uint32_t timestamp;
    uint16_t sequence;
    uint8_t payload_type;
    bool marker;
    const uint8_t *payload;
    size_t payload_length; /* without padding */
};

bool rtp_parse(const uint8_t *data, size_t length, struct rtp_packet *packet);
/* Leaves the first octet alone, and with it the CSRCs, the extension and the padding. */
void rtp_rewrite_header(uint8_t *data, const struct rtp_packet *packet);
void rtp_write_header(uint8_t *data, const struct rtp_packet *packet);

/* RTCP on the media port looks like RTP of these types: RFC 5761, 4. */
static inline bool rtp_is_rtcp(const struct rtp_packet *packet)
{
    return packet->marker && packet->payload_type >= 64 && packet->payload_type <= 95;
}

/* How far `a` is ahead of `b`, across the wrap. */
static inline int32_t timestamp_lead(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b);
}

static inline int sequence_lead(uint16_t a, uint16_t b)
{
    return (int16_t)(a - b);
}

struct telephone_event {
    uint8_t code;
    uint8_t volume; /* in -dBm0 */
    bool end;
    uint16_t duration;
};

bool telephone_event_parse(const uint8_t *payload, size_t length, struct telephone_event *event);
void telephone_event_write(uint8_t *payload, const struct telephone_event *event);
