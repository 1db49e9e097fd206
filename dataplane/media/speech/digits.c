#include "dataplane/media/speech/leg.h"
#include "dataplane/media/speech/spandsp.h"

/* A digit whose end never comes is over after this. */
#define DIGIT_TIMEOUT_US MS(400)
/* A tone so close to a telephone event is the same digit in its other form. */
#define ECHO_WINDOW_US MS(250)

static void report(struct speech_leg *leg, enum media_event_kind kind, uint16_t wanted,
                   uint16_t stopping)
{
    const struct digits *digits = &leg->digits;

    if (wanted >> digits->code & 1)
        leg_post(leg, kind,
                 &(struct media_event){.digit = digits->code, .duration_ms = digits->duration_ms});
    if (stopping >> digits->code & 1)
        player_stop_for_event(leg);
}

static void release(struct speech_leg *leg)
{
    if (leg->digits.pressed)
        report(leg, MEDIA_EVENT_DIGIT_END, leg->plan.digits.ends, leg->plan.digits.stop_at_end);
    leg->digits.pressed = false;
}

static void press(struct speech_leg *leg, uint8_t code)
{
    struct digits *digits = &leg->digits;

    release(leg);
    digits->pressed = true;
    digits->reported_long = false;
    digits->code = code;
    digits->duration_ms = 0;
    report(leg, MEDIA_EVENT_DIGIT_START, leg->plan.digits.starts, leg->plan.digits.stop_at_start);
}

static void hold(struct speech_leg *leg, uint32_t duration_ms)
{
    struct digits *digits = &leg->digits;
    const struct digit_watch *watch = &leg->plan.digits;

    digits->heard_at_us = leg_now(leg);
    if (duration_ms > digits->duration_ms)
        digits->duration_ms = duration_ms;
    if (!digits->reported_long && digits->duration_ms >= watch->long_ms) {
        digits->reported_long = true;
        report(leg, MEDIA_EVENT_DIGIT_LONG, watch->long_ones, watch->stop_when_long);
    }
}

void digits_read_event(struct speech_leg *leg, const struct rtp_packet *rtp, uint32_t clock_rate)
{
    struct digits *digits = &leg->digits;
    int32_t lead = timestamp_lead(rtp->timestamp, digits->event_timestamp);
    bool recent = digits->has_event && leg_now(leg) - digits->event_at_us < DIGIT_TIMEOUT_US;
    struct telephone_event event;

    if (!telephone_event_parse(rtp->payload, rtp->payload_length, &event) ||
        event.code >= DIGIT_COUNT || (recent && lead < 0))
        return;
    if (!digits->has_event || lead != 0) {
        bool next_segment =
            digits->pressed && event.code == digits->code && lead == UINT16_MAX && !rtp->marker;

        digits->earlier_segments_ms =
            next_segment ? digits->earlier_segments_ms + UINT16_MAX * 1000U / clock_rate : 0;
        if (!next_segment)
            press(leg, event.code);
    }
    digits->has_event = true;
    digits->tone_is_reported = false;
    digits->event_timestamp = rtp->timestamp;
    digits->event_at_us = leg_now(leg);
    if (digits->pressed)
        hold(leg, digits->earlier_segments_ms + event.duration * 1000U / clock_rate);
    if (event.end)
        release(leg);
}

int digits_listen(struct speech_leg *leg, const struct sound_piece *piece)
{
    static const char keys[DIGIT_COUNT] = "0123456789*#ABCD";
    struct digits *digits = &leg->digits;
    int16_t narrow[MAX_FRAME_SAMPLES / 2];
    char taken[8];

    if (!digits->detector && !(digits->detector = dtmf_rx_init(NULL, NULL, NULL)))
        return NO_TONE;
    if (piece->rate == NARROW_RATE) {
        dtmf_rx(digits->detector, piece->samples, (int)piece->count);
    } else {
        /* Only sound near 7 kHz folds onto the tones, and the mean of two weakens that enough. */
        for (size_t i = 0; i < piece->count / 2; i++)
            narrow[i] = (int16_t)((piece->samples[2 * i] + piece->samples[2 * i + 1]) / 2);
        dtmf_rx(digits->detector, narrow, (int)piece->count / 2);
    }
    dtmf_rx_get(digits->detector, taken, sizeof(taken) - 1);

    const char *key = memchr(keys, dtmf_rx_status(digits->detector), sizeof(keys));
    return key ? (int)(key - keys) : NO_TONE;
}

void digits_extend_tone(struct speech_leg *leg, uint8_t code, uint32_t timestamp, uint32_t duration,
                        uint32_t clock_rate)
{
    struct digits *digits = &leg->digits;
    struct found_tone *tone = &digits->tone;

    tone->is_new = !tone->sounding;
    if (tone->is_new) {
        *tone = (struct found_tone){true, true, code, timestamp, 0};
        digits->tone_is_reported =
            !digits->has_event || leg_now(leg) - digits->event_at_us > ECHO_WINDOW_US;
        if (digits->tone_is_reported)
            press(leg, code);
    }
    tone->duration += duration;
    digits->heard_at_us = leg_now(leg);
    if (digits->tone_is_reported)
        hold(leg, tone->duration / (clock_rate / 1000));
}

void digits_end_tone(struct speech_leg *leg)
{
    leg->digits.tone.sounding = false;
    if (leg->digits.tone_is_reported)
        release(leg);
}

void digits_forget_sound(struct speech_leg *leg)
{
    if (leg->digits.detector)
        dtmf_rx_init(leg->digits.detector, NULL, NULL);
}

int64_t digits_tick(struct speech_leg *leg)
{
    struct digits *digits = &leg->digits;

    if (!digits->pressed && !digits->tone.sounding)
        return NEVER;
    if (leg_now(leg) - digits->heard_at_us < DIGIT_TIMEOUT_US)
        return digits->heard_at_us + DIGIT_TIMEOUT_US;
    playout_end_tone(leg);
    digits_forget_sound(leg);
    release(leg);
    return NEVER;
}

void digits_close(struct digits *digits)
{
    if (digits->detector)
        dtmf_rx_free(digits->detector);
}
