#include "dataplane/media/speech/rtcp.h"

#include <string.h>

#include "dataplane/bytes.h"

enum packet_type {
    TYPE_FIRST = 192,
    TYPE_SENDER_REPORT = 200,
    TYPE_RECEIVER_REPORT = 201,
    TYPE_SOURCE_DESCRIPTION = 202,
    TYPE_APPLICATION = 204,
    TYPE_TRANSPORT_FEEDBACK = 205,
    TYPE_EXTENDED_REPORT = 207,
    TYPE_LAST = 223,
};

enum request_id {
    REQUEST_PADDING,
    REQUEST_REDUNDANCY,
    REQUEST_AGGREGATION,
    REQUEST_MODE,
};

#define VERSION_MASK 0xc0
#define VERSION_2 0x80
#define HAS_PADDING 0x20
#define COUNT_MASK 0x1f
#define HEADER_SIZE 8 /* with the sender's SSRC */
#define SENDER_INFO_SIZE 20
#define BLOCK_SIZE 24
#define COUNTERS_SIZE 16
#define FEEDBACK_ECN 8
#define SUMMARY_BLOCK 13
#define SUMMARY_SIZE (4 + COUNTERS_SIZE)
#define ITEM_CNAME 1
#define MAX_LOST 0x7fffff
#define MAX_AGGREGATION 4

static const uint8_t adaptation_name[4] = {'3', 'G', 'M', '7'};

struct body {
    const uint8_t *data;
    size_t length;
};

static bool read_report(struct body body, unsigned count, bool of_sender, uint32_t own_ssrc,
                        struct rtcp_message *message)
{
    size_t start = of_sender ? SENDER_INFO_SIZE : 0;

    if (start + (size_t)count * BLOCK_SIZE > body.length)
        return false;
    if (of_sender) {
        message->parts |= RTCP_SENDER_INFO;
        message->sender = (struct rtcp_sender_info){
            .ntp_time = (uint64_t)read32(body.data) << 32 | read32(body.data + 4),
            .timestamp = read32(body.data + 8),
            .packets = read32(body.data + 12),
            .octets = read32(body.data + 16),
        };
    }
    for (const uint8_t *block = body.data + start; count-- > 0; block += BLOCK_SIZE) {
        if (read32(block) != own_ssrc)
            continue;
        message->parts |= RTCP_BLOCK;
        message->block = (struct rtcp_block){
            .ssrc = own_ssrc,
            .fraction_lost = block[4],
            .lost = (int32_t)(read32(block + 4) << 8) / 256,
            .highest_sequence = read32(block + 8),
            .jitter = read32(block + 12),
            .last_report = read32(block + 16),
            .since_report = read32(block + 20),
        };
    }
    return true;
}

static void read_counters(const uint8_t *data, uint32_t ssrc, struct ecn_counts *counts)
{
    counts->ssrc = ssrc;
    counts->ect_0 = read32(data);
    counts->ect_1 = read32(data + 4);
    counts->ce = read16(data + 8);
    counts->not_ect = read16(data + 10);
    counts->lost = read16(data + 12);
    counts->duplicates = read16(data + 14);
}

static void read_ecn_feedback(struct body body, uint32_t own_ssrc, struct rtcp_message *message)
{
    if (body.length < 8 + COUNTERS_SIZE || read32(body.data) != own_ssrc)
        return;
    message->parts |= RTCP_ECN_FEEDBACK;
    message->ecn.highest_sequence = read32(body.data + 4);
    read_counters(body.data + 8, own_ssrc, &message->ecn);
}

static bool read_extended_report(struct body body, uint32_t own_ssrc, struct rtcp_message *message)
{
    for (size_t at = 0; at + 4 <= body.length;) {
        bool is_summary = body.data[at] == SUMMARY_BLOCK;
        size_t end = at + 4 + (size_t)4 * read16(body.data + at + 2);

        if (end > body.length)
            return false;
        for (at += 4; is_summary && at + SUMMARY_SIZE <= end; at += SUMMARY_SIZE) {
            if (read32(body.data + at) == own_ssrc) {
                message->parts |= RTCP_ECN_SUMMARY;
                read_counters(body.data + at + 4, own_ssrc, &message->ecn);
            }
        }
        at = end;
    }
    return true;
}

/* The length of a request that we do not know is unknown too, so it ends the reading. */
static void read_requests(struct body body, struct rtcp_message *message)
{
    if (body.length < 4 || memcmp(body.data, adaptation_name, 4) != 0)
        return;
    for (size_t at = 4; at < body.length; at++) {
        unsigned id = body.data[at] >> 4;
        uint8_t value = body.data[at] & 15;

        if (id == REQUEST_REDUNDANCY && at + 1 < body.length) {
            message->parts |= RTCP_REDUNDANCY_REQUEST;
            message->redundancy = (uint16_t)(value << 8 | body.data[++at]);
        } else if (id == REQUEST_AGGREGATION && value < MAX_AGGREGATION) {
            message->parts |= RTCP_AGGREGATION_REQUEST;
            message->frames_per_packet = value + 1;
        } else if (id == REQUEST_MODE) {
            message->parts |= RTCP_MODE_REQUEST;
            message->mode = value;
        } else if (id > REQUEST_MODE) {
            return;
        }
    }
}

static bool read_packet(const uint8_t *data, size_t length, uint32_t own_ssrc,
                        struct rtcp_message *message)
{
    unsigned count = data[0] & COUNT_MASK;

    if (length < HEADER_SIZE)
        return data[1] != TYPE_SENDER_REPORT && data[1] != TYPE_RECEIVER_REPORT;

    struct body body = {data + HEADER_SIZE, length - HEADER_SIZE};
    switch (data[1]) {
    case TYPE_SENDER_REPORT:
    case TYPE_RECEIVER_REPORT:
        message->ssrc = read32(data + 4);
        return read_report(body, count, data[1] == TYPE_SENDER_REPORT, own_ssrc, message);
    case TYPE_EXTENDED_REPORT:
        return read_extended_report(body, own_ssrc, message);
    case TYPE_TRANSPORT_FEEDBACK:
        if (count == FEEDBACK_ECN)
            read_ecn_feedback(body, own_ssrc, message);
        return true;
    case TYPE_APPLICATION:
        if (count == 0)
            read_requests(body, message);
        return true;
    default:
        return true;
    }
}

bool rtcp_parse(const uint8_t *data, size_t length, uint32_t own_ssrc, struct rtcp_message *message)
{
    *message = (struct rtcp_message){0};
    do {
        if (length < 4 || (data[0] & VERSION_MASK) != VERSION_2 || data[1] < TYPE_FIRST ||
            data[1] > TYPE_LAST)
            return false;

        size_t size = 4 + (size_t)4 * read16(data + 2);
        if (size > length)
            return false;

        size_t padding = data[0] & HAS_PADDING ? data[size - 1] : 0;
        if (padding > size - 4 || !read_packet(data, size - padding, own_ssrc, message))
            return false;
        data += size;
        length -= size;
    } while (length > 0);
    return true;
}

/* Returns the body, all zero, and moves `end` past it. */
static uint8_t *add_packet(uint8_t **end, enum packet_type type, unsigned count, uint32_t ssrc,
                           size_t body_length)
{
    uint8_t *packet = *end;
    size_t size = HEADER_SIZE + (body_length + 3) / 4 * 4;

    memset(packet, 0, size);
    packet[0] = (uint8_t)(VERSION_2 | count);
    packet[1] = type;
    write16(packet + 2, (uint16_t)(size / 4 - 1));
    write32(packet + 4, ssrc);
    *end += size;
    return packet + HEADER_SIZE;
}

static void write_report(uint8_t **end, const struct rtcp_message *message)
{
    const struct rtcp_block *block = &message->block;
    size_t info_size = message->parts & RTCP_SENDER_INFO ? SENDER_INFO_SIZE : 0;
    unsigned count = message->parts & RTCP_BLOCK ? 1 : 0;
    uint8_t *body = add_packet(end, info_size ? TYPE_SENDER_REPORT : TYPE_RECEIVER_REPORT, count,
                               message->ssrc, info_size + (size_t)count * BLOCK_SIZE);

    if (info_size) {
        write32(body, (uint32_t)(message->sender.ntp_time >> 32));
        write32(body + 4, (uint32_t)message->sender.ntp_time);
        write32(body + 8, message->sender.timestamp);
        write32(body + 12, message->sender.packets);
        write32(body + 16, message->sender.octets);
        body += info_size;
    }
    if (count) {
        write32(body, block->ssrc);
        write32(body + 4, (uint32_t)(block->lost > MAX_LOST ? MAX_LOST : block->lost));
        body[4] = block->fraction_lost;
        write32(body + 8, block->highest_sequence);
        write32(body + 12, block->jitter);
        write32(body + 16, block->last_report);
        write32(body + 20, block->since_report);
    }
}

static void write_counters(uint8_t *data, const struct ecn_counts *counts)
{
    write32(data, counts->ect_0);
    write32(data + 4, counts->ect_1);
    write16(data + 8, counts->ce);
    write16(data + 10, counts->not_ect);
    write16(data + 12, counts->lost);
    write16(data + 14, counts->duplicates);
}

size_t rtcp_write(const struct rtcp_message *message, const char *canonical_name,
                  uint8_t data[RTCP_MAX_SIZE])
{
    size_t name_length = strnlen(canonical_name, RTCP_MAX_NAME);
    uint8_t *end = data;

    write_report(&end, message);

    uint8_t *body = add_packet(&end, TYPE_SOURCE_DESCRIPTION, 1, message->ssrc, name_length + 3);
    body[0] = ITEM_CNAME;
    body[1] = (uint8_t)name_length;
    memcpy(body + 2, canonical_name, name_length);

    if (message->parts & RTCP_ECN_SUMMARY) {
        body = add_packet(&end, TYPE_EXTENDED_REPORT, 0, message->ssrc, 4 + SUMMARY_SIZE);
        body[0] = SUMMARY_BLOCK;
        write16(body + 2, SUMMARY_SIZE / 4);
        write32(body + 4, message->ecn.ssrc);
        write_counters(body + 8, &message->ecn);
    }
    if (message->parts & RTCP_ECN_FEEDBACK) {
        body = add_packet(&end, TYPE_TRANSPORT_FEEDBACK, FEEDBACK_ECN, message->ssrc,
                          8 + COUNTERS_SIZE);
        write32(body, message->ecn.ssrc);
        write32(body + 4, message->ecn.highest_sequence);
        write_counters(body + 8, &message->ecn);
    }
    if (message->parts & RTCP_MODE_REQUEST) {
        body = add_packet(&end, TYPE_APPLICATION, 0, message->ssrc, sizeof(adaptation_name) + 1);
        memcpy(body, adaptation_name, sizeof(adaptation_name));
        body[4] = (uint8_t)(REQUEST_MODE << 4 | (message->mode & 15));
    }
    return (size_t)(end - data);
}
