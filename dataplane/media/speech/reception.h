/* What a receiver knows of one RTP stream: RFC 3550, 6.4.1, and the counters of RFC 6679, 5.1. */
#pragma once

#include "dataplane/media/speech/rtcp.h"
#include "dataplane/media/speech/rtp.h"

enum ecn_mark {
    ECN_NOT_ECT,
    ECN_ECT_1,
    ECN_ECT_0,
    ECN_CE,
};

#define ECN_MASK 0x03

/* All zero: nothing has come. */
struct reception {
    uint32_t ssrc;
    uint32_t received; /* without duplicates */
    uint32_t first_sequence;
    uint32_t highest_sequence; /* extended */
    uint64_t recent;           /* a bit for each of the numbers up to the highest that has come */
    uint32_t duplicates;
    uint32_t marks[ECN_CE + 1];

    bool has_stray;
    uint32_t stray_ssrc;
    uint16_t stray_sequence;

    uint32_t clock_rate;
    uint32_t transit;
    uint64_t jitter; /* times 16 */

    uint32_t expected_before; /* at the last report */
    uint32_t received_before;
};

enum arrival {
    ARRIVAL_USUAL,
    ARRIVAL_FIRST, /* of a new stream, or of one that has started again */
    ARRIVAL_DUPLICATE,
    /* Of another stream, or far out of sequence. It takes over if the next packet follows it. */
    ARRIVAL_STRAY,
};

/* `trusting`: another stream may take over without proving itself. */
enum arrival reception_count(struct reception *reception, const struct rtp_packet *packet,
                             uint8_t tos, bool trusting);
void reception_time(struct reception *reception, uint32_t timestamp, uint32_t clock_rate,
                    int64_t now_us);

static inline uint32_t reception_expected(const struct reception *reception)
{
    return reception->received ? reception->highest_sequence - reception->first_sequence + 1 : 0;
}

/* Since the last report. */
void reception_interval(const struct reception *reception, uint32_t *expected, uint32_t *lost);
/* Starts a new interval. */
struct rtcp_block reception_report(struct reception *reception);
struct ecn_counts reception_ecn_counts(const struct reception *reception);
