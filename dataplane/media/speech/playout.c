#include <stdlib.h>

#include "dataplane/media/speech/leg.h"
#include "dataplane/media/speech/numbering.h"

/* A longer loss stays a gap in the timestamps. */
#define LONGEST_CONCEALMENT_MS 200
/* A silent AMR sender repeats its description of the noise every 160 ms. */
#define LONGEST_NOISE_MS 500
/* A timestamp further back than redundancy reaches starts a new time line. */
#define LONGEST_OVERLAP_MS 300
#define DIGIT_HOLD_US MS(150)
#define END_REPEATS 3
/* Admission books real time. A peer that floods gets twice that, once it has had this much. */
#define GREATEST_SPEED 2
#define GREATEST_LEAD_US (MS(30000) / GREATEST_SPEED)

static uint32_t units_of(const struct speech_format *format, unsigned ms)
{
    return format->clock_rate / 1000 * ms;
}

static void charge(struct speech_leg *leg, unsigned sound_ms)
{
    struct playout *playout = &leg->playout;

    if (playout->paid_until_us < leg_now(leg))
        playout->paid_until_us = leg_now(leg);
    playout->paid_until_us += MS(sound_ms) / GREATEST_SPEED;
}

/* NULL unless that leg is to get the packet now. It then follows this leg's stream. */
static struct speech_leg *join(struct speech_leg *from, unsigned place, uint8_t targets,
                               const struct rtp_packet *rtp, bool timed, uint8_t tos)
{
    struct speech_leg *to = from->speech->legs[place];
    const struct speech_format *decoded = &from->playout.format;
    struct rtp_feed feed = {
        from->termination_id,
        rtp->ssrc,
        (decoded->codec != CODEC_OTHER ? decoded : &from->sound_format)->clock_rate,
    };

    if (!(targets >> place & 1) || !to || !outbound_format(to) || !leg_passes(from, to) ||
        !leg_listens_to(to, from))
        return NULL;
    numbering_follow(leg_numbering(to), &feed, rtp, timed, outbound_format(to)->clock_rate,
                     leg_now(to));
    to->outbound.tos = media_marked_tos(from->speech->session, from->place, place, tos);
    return to;
}

static bool converts_tones(const struct speech_leg *from, const struct speech_leg *to)
{
    return from->plan.flags & SPEECH_CONVERTS_TONES && formats_find_events(&to->plan.sent, 0);
}

static void send_tone(const struct speech_leg *from, struct speech_leg *to,
                      const struct found_tone *tone, bool end)
{
    struct digit_span digit = {
        .code = tone->code,
        .volume = USUAL_DIGIT_VOLUME,
        .first = tone->is_new && !end,
        .end = end,
        .timestamp = numbering_map(leg_numbering(to), tone->timestamp),
        .duration = tone->duration,
        .duration_rate = from->playout.format.clock_rate,
    };

    for (unsigned i = 0; i < (end ? END_REPEATS : 1); i++)
        outbound_digit(to, &digit);
}

void playout_end_tone(struct speech_leg *leg)
{
    struct playout *playout = &leg->playout;
    struct found_tone *tone = &leg->digits.tone;

    if (!tone->sounding)
        return;
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++) {
        struct speech_leg *to =
            join(leg, place, playout->targets, &playout->position, false, playout->tos);

        if (to && converts_tones(leg, to))
            send_tone(leg, to, tone, true);
    }
    digits_end_tone(leg);
}

static void deliver(struct speech_leg *leg, const int16_t *samples, size_t count)
{
    struct playout *playout = &leg->playout;
    struct sound_piece piece = {samples, count, codec_sample_rate(playout->format.codec)};
    uint32_t duration = (uint32_t)(count * playout->format.clock_rate / piece.rate);
    int code = leg->plan.flags & SPEECH_FINDS_TONES ? digits_listen(leg, &piece) : NO_TONE;

    charge(leg, (unsigned)(count * 1000 / piece.rate));
    if (code != leg->digits.tone.code)
        playout_end_tone(leg);
    if (code != NO_TONE)
        digits_extend_tone(leg, (uint8_t)code, playout->position.timestamp, duration,
                           playout->format.clock_rate);
    for (unsigned place = 0; place < SESSION_MAX_LEGS && leg_now(leg) >= playout->digit_until_us;
         place++) {
        struct speech_leg *to =
            join(leg, place, playout->targets, &playout->position, true, playout->tos);

        if (to && code != NO_TONE && converts_tones(leg, to))
            send_tone(leg, to, &leg->digits.tone, false);
        else if (to)
            outbound_sound(to, numbering_map(leg_numbering(to), playout->position.timestamp),
                           &piece);
    }
    playout->position.timestamp += duration;
}

/* At most one frame of what is `left`, which it lessens. */
static void play_missing(struct speech_leg *leg, uint32_t *left)
{
    const struct speech_format *format = &leg->playout.format;
    uint32_t frame = units_of(format, AMR_FRAME_MS);
    uint32_t duration = *left < frame ? *left : frame;
    size_t count = (size_t)duration * codec_sample_rate(format->codec) / format->clock_rate;
    int16_t samples[MAX_FRAME_SAMPLES];

    *left -= duration;
    decode_missing(&leg->playout.decoder, samples, count);
    deliver(leg, samples, count);
}

static void play_event(struct speech_leg *leg, const struct held_packet *packet)
{
    struct telephone_event event;

    if (!telephone_event_parse(packet->payload, packet->rtp.payload_length, &event))
        return;
    leg->playout.digit_until_us = event.end ? 0 : leg_now(leg) + DIGIT_HOLD_US;
    leg->playout.noise_left = 0;
    leg->playout.packet_duration = 0;
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++) {
        struct speech_leg *to = join(leg, place, packet->targets, &packet->rtp, false, packet->tos);

        if (!to)
            continue;

        struct digit_span digit = {
            .code = event.code,
            .volume = event.volume,
            .first = packet->rtp.marker,
            .end = event.end,
            .timestamp = numbering_map(leg_numbering(to), packet->rtp.timestamp),
            .duration = event.duration,
            .duration_rate = packet->format.clock_rate,
        };
        charge(leg, outbound_digit(to, &digit));
    }
}

static bool play_amr_frame(struct speech_leg *leg, const struct held_packet *packet)
{
    struct playout *playout = &leg->playout;
    uint32_t frame = units_of(&packet->format, AMR_FRAME_MS);
    int16_t samples[MAX_FRAME_SAMPLES];
    struct amr_payload payload;

    if (!amr_unpack(&packet->format, packet->payload, packet->rtp.payload_length, &payload))
        return false;
    playout->packet_duration = payload.frame_count * frame;

    const struct amr_frame *played = &payload.frames[playout->played / frame];
    unsigned type = amr_frame_type(played);
    uint32_t timestamp = packet->rtp.timestamp + playout->played;

    playout->played += frame;
    if (type <= amr_mode_count(packet->format.codec))
        playout->noise_left = type == amr_mode_count(packet->format.codec)
                                  ? units_of(&packet->format, LONGEST_NOISE_MS)
                                  : 0;
    /* A frame that redundancy repeats must not reach the decoder twice. */
    if (timestamp_lead(timestamp, playout->position.timestamp) >= 0) {
        playout->position.timestamp = timestamp;
        deliver(leg, samples, decode_amr_frame(&playout->decoder, played, samples));
    }
    return playout->played < playout->packet_duration;
}

static bool play_octets(struct speech_leg *leg, const struct held_packet *packet)
{
    struct playout *playout = &leg->playout;
    uint32_t length = (uint32_t)packet->rtp.payload_length;
    uint32_t count =
        (uint32_t)earlier(length - playout->played, units_of(&packet->format, AMR_FRAME_MS));
    int16_t samples[MAX_FRAME_SAMPLES];

    playout->packet_duration = length;
    playout->position.timestamp = packet->rtp.timestamp + playout->played;
    deliver(leg, samples,
            decode_octets(&playout->decoder, packet->payload + playout->played, count, samples));
    playout->played += count;
    return playout->played < length;
}

static void play_current(struct speech_leg *leg)
{
    struct held_packet *packet = leg->playout.current;

    if (codec_is_amr(packet->format.codec) ? play_amr_frame(leg, packet) : play_octets(leg, packet))
        return;
    free(packet);
    leg->playout.current = NULL;
}

static bool begin_sound(struct speech_leg *leg, const struct held_packet *packet)
{
    struct playout *playout = &leg->playout;
    int32_t gap = timestamp_lead(packet->rtp.timestamp, playout->position.timestamp);
    bool goes_on = playout->format.codec == packet->format.codec &&
                   gap >= -(int32_t)units_of(&packet->format, LONGEST_OVERLAP_MS);
    uint32_t next_timestamp = goes_on ? playout->position.timestamp : packet->rtp.timestamp;

    if (!goes_on || gap > 0) {
        playout_end_tone(leg);
        digits_forget_sound(leg);
    }
    if (!decoder_open(&playout->decoder, packet->format.codec)) {
        leg_count_drop(leg, DROP_NO_BUFFER);
        playout->format.codec = CODEC_OTHER;
        return false;
    }
    if (!goes_on)
        playout->noise_left = 0;
    playout->position = packet->rtp;
    playout->position.payload = NULL;
    playout->position.timestamp = next_timestamp;
    playout->format = packet->format;
    playout->targets = packet->targets;
    playout->tos = packet->tos;
    playout->played = 0;
    return true;
}

static void play_next(struct speech_leg *leg)
{
    struct held_packet *packet = jitter_take(&leg->playout.buffer);

    leg->playout.to_conceal = 0;
    if (packet->format.codec == CODEC_EVENTS) {
        play_event(leg, packet);
    } else if (codec_is_speech(packet->format.codec) && begin_sound(leg, packet)) {
        leg->playout.current = packet;
        return;
    }
    free(packet);
}

/* Only a hole in the sequence numbers is loss. A sender may pause whenever it likes. */
static uint32_t lost_before(const struct playout *playout, const struct held_packet *packet)
{
    int64_t gap = timestamp_lead(packet->rtp.timestamp, playout->position.timestamp);
    int64_t lost =
        earlier(gap, (int64_t)jitter_missing(&playout->buffer) * playout->packet_duration);

    if (playout->format.codec == CODEC_OTHER || lost <= 0 ||
        lost > units_of(&playout->format, LONGEST_CONCEALMENT_MS))
        return 0;
    return (uint32_t)lost;
}

/* One packet's worth at a time, so that the next may still come and be played. */
static void conceal(struct speech_leg *leg, uint32_t lost)
{
    struct playout *playout = &leg->playout;

    if (playout->to_conceal == 0)
        playout->to_conceal = (uint32_t)earlier(lost, playout->packet_duration);

    uint32_t before = playout->to_conceal;
    play_missing(leg, &playout->to_conceal);
    leg->state->figures.concealed_ms +=
        (before - playout->to_conceal) / units_of(&playout->format, 1);
    if (playout->to_conceal == 0)
        jitter_skip(&playout->buffer);
}

/* Does the next thing if it is due by then. Otherwise returns when it will be. */
static int64_t step(struct speech_leg *leg, int64_t until_us)
{
    struct playout *playout = &leg->playout;
    const struct jitter_buffer *buffer = &playout->buffer;
    const struct held_packet *next = buffer->first;
    int64_t due = jitter_due_us(buffer, playout->position.timestamp);
    int32_t gap =
        next ? timestamp_lead(next->rtp.timestamp, playout->position.timestamp) : INT32_MAX;
    uint32_t lost = next ? lost_before(playout, next) : 0;

    if (playout->current) {
        due = jitter_due_us(buffer, playout->current->rtp.timestamp + playout->played);
        if (due <= until_us)
            play_current(leg);
    } else if (playout->noise_left > 0 &&
               gap >= (int32_t)units_of(&playout->format, AMR_FRAME_MS) &&
               (next || until_us != NEVER)) {
        if (due <= until_us)
            play_missing(leg, &playout->noise_left);
    } else if (lost > 0) {
        if (due <= until_us)
            conceal(leg, lost);
    } else if (next) {
        due = earlier(next->latest_us, next->timed ? jitter_due_us(buffer, next->rtp.timestamp)
                                       : jitter_missing(buffer) ? NEVER
                                                                : 0);
        if (due <= until_us)
            play_next(leg);
    } else {
        return NEVER;
    }
    return due <= until_us ? 0 : due;
}

int64_t playout_tick(struct speech_leg *leg)
{
    const struct jitter_buffer *buffer = &leg->playout.buffer;
    int64_t due;

    do {
        bool pressed = buffer->count > JITTER_MAX_PACKETS ||
                       (buffer->first && buffer->first->latest_us <= leg_now(leg));

        due = step(leg, pressed ? NEVER : leg_now(leg));
    } while (due == 0);
    return buffer->first ? earlier(due, buffer->first->latest_us) : due;
}

bool playout_put(struct speech_leg *leg, const struct held_packet *packet, enum drop_reason *reason)
{
    if (leg->playout.paid_until_us - leg_now(leg) > GREATEST_LEAD_US) {
        *reason = DROP_POLICED;
        return false;
    }

    enum jitter_verdict verdict =
        jitter_put(&leg->playout.buffer, packet, leg_now(leg), leg->plan.jitter_ms);

    *reason = verdict == JITTER_TOO_LATE ? DROP_OUT_OF_SEQUENCE : DROP_NO_BUFFER;
    playout_tick(leg);
    return verdict == JITTER_HELD;
}

void playout_drain(struct speech_leg *leg)
{
    struct playout *playout = &leg->playout;

    while (step(leg, NEVER) == 0)
        continue;
    playout_end_tone(leg);
    jitter_clear(&playout->buffer);
    playout->format.codec = CODEC_OTHER;
    playout->noise_left = 0;
}

void playout_close(struct playout *playout)
{
    free(playout->current);
    jitter_clear(&playout->buffer);
    decoder_close(&playout->decoder);
}
