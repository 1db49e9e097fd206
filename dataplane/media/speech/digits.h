/* Finds DTMF digits in what a leg receives, as telephone events or as tones, and reports them. */
#pragma once

#include "dataplane/media/speech/outbound.h"

#define NO_TONE (-1)
#define USUAL_DIGIT_VOLUME 10

struct found_tone {
    bool sounding;
    bool is_new;
    uint8_t code;
    uint32_t timestamp;
    uint32_t duration;
};

struct digits {
    /* The digit that is being reported, in either form. */
    bool pressed;
    bool reported_long;
    uint8_t code;
    uint32_t duration_ms;
    int64_t heard_at_us;

    bool has_event; /* one has come in this stream */
    uint32_t event_timestamp;
    uint32_t earlier_segments_ms;
    int64_t event_at_us;

    void *detector;
    struct found_tone tone;
    bool tone_is_reported; /* not if it only repeats a telephone event */
};

void digits_read_event(struct speech_leg *leg, const struct rtp_packet *rtp, uint32_t clock_rate);

/* The digit that sounds at the end of the piece, or NO_TONE. */
int digits_listen(struct speech_leg *leg, const struct sound_piece *piece);
void digits_extend_tone(struct speech_leg *leg, uint8_t code, uint32_t timestamp, uint32_t duration,
                        uint32_t clock_rate);
void digits_end_tone(struct speech_leg *leg);
/* The next piece does not follow the last. */
void digits_forget_sound(struct speech_leg *leg);

int64_t digits_tick(struct speech_leg *leg);
void digits_close(struct digits *digits);
