/*
 * Compound RTCP packets: reports (RFC 3550), ECN feedback and summaries (RFC 6679), and the
 * adaptation requests of TS 26.114, 10.2.1.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RTCP_MAX_SIZE 256
#define RTCP_MAX_NAME 64

struct rtcp_sender_info {
    uint64_t ntp_time;
    uint32_t timestamp;
    uint32_t packets;
    uint32_t octets;
};

struct rtcp_block {
    uint32_t ssrc;
    uint8_t fraction_lost;
    int32_t lost;
    uint32_t highest_sequence;
    uint32_t jitter;
    uint32_t last_report;  /* LSR */
    uint32_t since_report; /* DLSR, in 1/65536 s */
};

struct ecn_counts {
    uint32_t ssrc;
    uint32_t highest_sequence; /* not in a summary */
    uint32_t ect_0;
    uint32_t ect_1;
    uint16_t ce;
    uint16_t not_ect;
    uint16_t lost;
    uint16_t duplicates;
};

enum rtcp_part {
    RTCP_SENDER_INFO = 1 << 0,
    RTCP_BLOCK = 1 << 1,
    RTCP_ECN_FEEDBACK = 1 << 2,
    RTCP_ECN_SUMMARY = 1 << 3,
    RTCP_MODE_REQUEST = 1 << 4,
    RTCP_AGGREGATION_REQUEST = 1 << 5, /* only read, as is the next */
    RTCP_REDUNDANCY_REQUEST = 1 << 6,
};

/* As much of a compound packet as concerns one stream each way. */
struct rtcp_message {
    unsigned parts; /* enum rtcp_part */
    uint32_t ssrc;
    struct rtcp_sender_info sender;
    struct rtcp_block block;
    struct ecn_counts ecn;
    uint8_t mode;
    uint8_t frames_per_packet;
    uint16_t redundancy; /* bit n: repeat what was new n + 1 packets ago */
};

/* Keeps the reports about `own_ssrc`. A packet of reduced size (RFC 5506) is read too. */
bool rtcp_parse(const uint8_t *data, size_t length, uint32_t own_ssrc,
                struct rtcp_message *message);
/* Returns the length. */
size_t rtcp_write(const struct rtcp_message *message, const char *canonical_name,
                  uint8_t data[RTCP_MAX_SIZE]);
