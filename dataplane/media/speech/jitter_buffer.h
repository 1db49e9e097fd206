/*
 * Puts the packets of one stream in order and says when each is due. The delay follows the latest
 * arrivals at once, and shrinks again when they have been early for a while. No packet waits longer
 * than the ceiling, so a stall or a fast sender leaves no lasting delay.
 */
#pragma once

#include "dataplane/media/speech/rtp.h"
#include "shared/speech_format.h"

#define JITTER_MAX_PACKETS 64

struct held_packet {
    struct held_packet *next;
    int64_t latest_us; /* when it has waited as long as it may */
    struct rtp_packet rtp;
    struct speech_format format;
    bool timed;      /* its timestamp says when it was sent, unlike that of a telephone event */
    uint8_t targets; /* a bit for each place that it is decoded for */
    uint8_t tos;
    uint8_t payload[];
};

/* All zero is empty. */
struct jitter_buffer {
    struct held_packet *first;
    unsigned count;
    bool started; /* a packet has been taken */
    uint16_t next_sequence;

    uint32_t clock_rate; /* 0: no timed packet has come */
    uint32_t anchor_timestamp;
    int64_t anchor_due_us;
    int64_t least_wait_us; /* since `window_end_us` was set */
    int64_t window_end_us;
};

enum jitter_verdict {
    JITTER_HELD,
    JITTER_TOO_LATE, /* or a duplicate */
    JITTER_NO_MEMORY,
};

/* Copies `packet`, and the payload that it points to. */
enum jitter_verdict jitter_put(struct jitter_buffer *buffer, const struct held_packet *packet,
                               int64_t now_us, unsigned ceiling_ms);
int64_t jitter_due_us(const struct jitter_buffer *buffer, uint32_t timestamp);
/* The packets that should come before the first one held. */
unsigned jitter_missing(const struct jitter_buffer *buffer);
/* Gives up on the first of those. */
void jitter_skip(struct jitter_buffer *buffer);
/* The caller frees it. */
struct held_packet *jitter_take(struct jitter_buffer *buffer);
void jitter_clear(struct jitter_buffer *buffer);
