/* Decodes what a leg receives, when it is due, for the legs that need it in another codec. */
#pragma once

#include "dataplane/media/speech/codec.h"
#include "dataplane/media/speech/jitter_buffer.h"
#include "shared/tables/drop_reason.h"

struct speech_leg;

struct playout {
    struct jitter_buffer buffer;
    struct held_packet *current; /* a packet of several frames is played a frame at a time */
    uint32_t played;             /* timestamp units of it */
    struct decoder decoder;

    /* The last packet of sound, without its payload, and the timestamp of what comes next. */
    struct rtp_packet position;
    struct speech_format format; /* CODEC_OTHER: there is nothing to go on from */
    uint8_t targets;
    uint8_t tos;
    uint32_t packet_duration;

    uint32_t to_conceal;    /* timestamp units */
    uint32_t noise_left;    /* timestamp units of comfort noise before the sender counts as gone */
    int64_t digit_until_us; /* sound is left out while a telephone event lasts */

    int64_t paid_until_us; /* how far ahead of its share of the worker the leg has run */
};

/* The payload must be well formed. False, with the reason, if it is not taken. */
bool playout_put(struct speech_leg *leg, const struct held_packet *packet,
                 enum drop_reason *reason);
int64_t playout_tick(struct speech_leg *leg);
/* Plays all that is held at once, and forgets the stream. */
void playout_drain(struct speech_leg *leg);
/* For a digit that was found in the sound and that the end of the stream has cut short. */
void playout_end_tone(struct speech_leg *leg);
void playout_close(struct playout *playout);
