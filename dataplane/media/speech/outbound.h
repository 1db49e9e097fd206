/* Makes the packets that a leg sends out of samples and digits. Timestamps are the leg's own. */
#pragma once

#include "dataplane/media/speech/codec.h"
#include "dataplane/media/speech/rtp.h"

#define OUTBOUND_MAX_MS 120

struct speech_leg;

/* At most AMR_FRAME_MS. */
struct sound_piece {
    const int16_t *samples;
    size_t count;
    unsigned rate;
};

/* All that is known of a digit so far. */
struct digit_span {
    uint8_t code;
    uint8_t volume;
    bool first;
    bool end;
    uint32_t timestamp;
    uint32_t duration;
    uint32_t duration_rate;
};

struct outbound {
    struct speech_format format; /* CODEC_OTHER: the peer takes nothing that we can encode */
    struct encoder encoder;
    struct resampler resampler;
    uint8_t tos;
    bool in_talkspurt;
    uint32_t digit_segments; /* those of the present digit that are complete */

    struct amr_frame history[AMR_MAX_FRAMES]; /* the latest last; only kept for redundancy */
    unsigned history_count;

    uint32_t timestamp; /* of the first waiting sample */
    int64_t filled_at_us;
    size_t waiting;
    int16_t samples[OUTBOUND_MAX_MS * WIDE_RATE / 1000];
};

void outbound_update(struct speech_leg *leg);
void outbound_close(struct outbound *outbound);
/* NULL if there is none. */
const struct speech_format *outbound_format(const struct speech_leg *leg);

/* These need a format, and a numbering with its clock rate. */
void outbound_sound(struct speech_leg *leg, uint32_t timestamp, const struct sound_piece *piece);
/*
 * As one telephone event if the peer takes those, or else as the part of the tone that is new.
 * Returns the milliseconds that were encoded.
 */
unsigned outbound_digit(struct speech_leg *leg, const struct digit_span *digit);
void outbound_silence(struct speech_leg *leg, uint32_t timestamp, uint32_t duration);
/* The timestamp for samples that follow the last without a feed to go by. */
uint32_t outbound_position(const struct speech_leg *leg);

/* Fills up with silence a packet that has been begun, and sends it. */
void outbound_flush(struct speech_leg *leg);
int64_t outbound_tick(struct speech_leg *leg);
