#include <math.h>
#include <string.h>

#include "dataplane/media/speech/leg.h"
#include "dataplane/media/speech/numbering.h"

#define USUAL_PACKET_MS 20
#define LEAST_PACKET_MS 5
#define FLUSH_AFTER_US MS(150)
/* Of each of a digit's two tones. Many senders leave the volume at 0, which would clip. */
#define LOUDEST_DIGIT_DBM0 (-7)
#define LONGEST_CATCH_UP_MS 240
#define MAX_PAYLOAD (OUTBOUND_MAX_MS * NARROW_RATE / 1000)

static_assert(MAX_PAYLOAD >= AMR_MAX_PAYLOAD, "either fits");

const struct speech_format *outbound_format(const struct speech_leg *leg)
{
    return leg->outbound.format.codec != CODEC_OTHER ? &leg->outbound.format : NULL;
}

void outbound_update(struct speech_leg *leg)
{
    struct outbound *outbound = &leg->outbound;
    const struct speech_format *format = formats_first_speech(&leg->plan.sent);

    if (!format || format->codec != outbound->format.codec) {
        outbound->waiting = 0;
        outbound->history_count = 0;
        leg->adaptation = (struct adaptation){0};
    }
    outbound->format = format ? *format : (struct speech_format){0};
}

void outbound_close(struct outbound *outbound)
{
    encoder_close(&outbound->encoder);
    resampler_close(&outbound->resampler);
}

static unsigned samples_per_unit(const struct outbound *outbound)
{
    return outbound->format.codec == CODEC_G722 ? 2 : 1;
}

static size_t samples_in(const struct outbound *outbound, unsigned ms)
{
    return (size_t)codec_sample_rate(outbound->format.codec) / 1000 * ms;
}

static unsigned longest_packet_ms(const struct speech_leg *leg)
{
    return leg->plan.max_packet_ms ? leg->plan.max_packet_ms : MAX_PACKET_MS;
}

static size_t packet_samples(const struct speech_leg *leg)
{
    unsigned ms = leg->plan.packet_ms ? leg->plan.packet_ms : USUAL_PACKET_MS;

    if (leg->adaptation.frames_per_packet)
        ms = leg->adaptation.frames_per_packet * AMR_FRAME_MS;
    if (ms > longest_packet_ms(leg))
        ms = longest_packet_ms(leg);
    ms = ms < LEAST_PACKET_MS ? LEAST_PACKET_MS : ms > OUTBOUND_MAX_MS ? OUTBOUND_MAX_MS : ms;
    if (codec_is_amr(leg->outbound.format.codec))
        ms = ms < AMR_FRAME_MS ? AMR_FRAME_MS : ms / AMR_FRAME_MS * AMR_FRAME_MS;
    return samples_in(&leg->outbound, ms);
}

/* The payload follows the room for the header in `data`. */
static void send_packet(struct speech_leg *leg, struct rtp_packet *rtp, uint8_t *data)
{
    struct media_session *session = leg->speech->session;
    struct rtp_numbering *numbering = leg_numbering(leg);
    struct media_packet packet = media_own_packet(
        session, leg->place, LEG_MEDIA, data, (uint32_t)(RTP_HEADER_SIZE + rtp->payload_length));

    numbering_stamp(numbering, rtp);
    rtp_write_header(data, rtp);
    packet.tos = ecn_mark(leg, leg->outbound.tos & (uint8_t)~ECN_MASK);
    if (media_send(session, leg->place, &packet)) {
        numbering->packets++;
        numbering->octets += (uint32_t)rtp->payload_length;
    }
}

/* Puts before the new frames those of earlier packets that the peer has asked to get again. */
static unsigned add_redundancy(struct speech_leg *leg, struct amr_payload *payload)
{
    struct outbound *outbound = &leg->outbound;
    struct amr_frame *history_end = outbound->history + AMR_MAX_FRAMES;
    unsigned fresh = payload->frame_count;
    unsigned reach = 0;
    struct amr_frame frames[AMR_MAX_FRAMES];

    for (unsigned back = fresh; back <= outbound->history_count && back + fresh <= AMR_MAX_FRAMES &&
                                (back + fresh) * AMR_FRAME_MS <= longest_packet_ms(leg) &&
                                back * AMR_FRAME_MS <= leg->plan.max_redundancy_ms;
         back += fresh)
        if (leg->adaptation.redundancy >> (back / fresh - 1) & 1)
            reach = back;
    for (unsigned back = reach; back > 0; back--) {
        bool wanted = leg->adaptation.redundancy >> ((back - 1) / fresh) & 1;

        frames[reach - back] =
            wanted ? *(history_end - back) : (struct amr_frame){.header = AMR_HEADER(AMR_NO_DATA)};
    }
    memcpy(frames + reach, payload->frames, fresh * sizeof(*frames));

    memmove(outbound->history, outbound->history + fresh,
            (AMR_MAX_FRAMES - fresh) * sizeof(*frames));
    memcpy(history_end - fresh, payload->frames, fresh * sizeof(*frames));
    outbound->history_count += fresh;
    if (outbound->history_count > AMR_MAX_FRAMES)
        outbound->history_count = AMR_MAX_FRAMES;

    payload->frame_count += reach;
    memcpy(payload->frames, frames, payload->frame_count * sizeof(*frames));
    return reach;
}

/* The payload's length stays 0 if there is only silence, and the peer needs no word of it. */
static void encode_amr(struct speech_leg *leg, size_t count, struct rtp_packet *rtp, uint8_t *data)
{
    struct outbound *outbound = &leg->outbound;
    const struct speech_format *format = &outbound->format;
    size_t frame_samples = samples_in(outbound, AMR_FRAME_MS);
    struct amr_payload payload;
    bool has_data = false;

    payload.request = adaptation_request(leg);
    payload.frame_count = (unsigned)(count / frame_samples);
    for (unsigned i = 0; i < payload.frame_count; i++) {
        encode_amr_frame(&outbound->encoder, adaptation_next_mode(leg, format),
                         outbound->samples + i * frame_samples, &payload.frames[i]);

        unsigned type = amr_frame_type(&payload.frames[i]);
        has_data |= type != AMR_NO_DATA;
        outbound->in_talkspurt = type < amr_mode_count(format->codec);
        if (i == 0)
            rtp->marker &= outbound->in_talkspurt;
    }
    if (leg->adaptation.redundancy && payload.frame_count > 0)
        rtp->timestamp -= add_redundancy(leg, &payload) * (uint32_t)frame_samples;
    else
        outbound->history_count = 0;
    if (has_data)
        rtp->payload_length = amr_pack(format, &payload, data);
}

/* Sends the first `count` waiting samples. */
static void send_samples(struct speech_leg *leg, size_t count)
{
    struct outbound *outbound = &leg->outbound;
    struct rtp_numbering *numbering = leg_numbering(leg);
    uint32_t duration = (uint32_t)count / samples_per_unit(outbound);
    uint8_t data[RTP_HEADER_SIZE + MAX_PAYLOAD];
    bool follows = outbound->timestamp == numbering->next_timestamp;
    bool suppresses = leg->plan.flags & SPEECH_SUPPRESSES_SILENCE && !numbering->interrupted;
    struct rtp_packet rtp = {
        .payload_type = outbound->format.payload_type,
        .timestamp = outbound->timestamp,
        .marker = !follows || !outbound->in_talkspurt,
    };

    if (!follows)
        outbound->history_count = 0;
    outbound->in_talkspurt = true;
    if (!encoder_open(&outbound->encoder, outbound->format.codec, suppresses))
        leg_count_drop(leg, DROP_NO_BUFFER);
    else if (codec_is_amr(outbound->format.codec))
        encode_amr(leg, count, &rtp, data + RTP_HEADER_SIZE);
    else
        rtp.payload_length =
            encode_octets(&outbound->encoder, outbound->samples, count, data + RTP_HEADER_SIZE);
    if (rtp.payload_length > 0)
        send_packet(leg, &rtp, data);
    leg->state->figures.sent_codec = outbound->format.codec;
    numbering_advance(numbering, outbound->timestamp, duration, leg_now(leg));

    outbound->timestamp += duration;
    outbound->waiting -= count;
    memmove(outbound->samples, outbound->samples + count, outbound->waiting * sizeof(int16_t));
}

/* NULL stands for silence. */
static void append(struct speech_leg *leg, const int16_t *samples, size_t count)
{
    struct outbound *outbound = &leg->outbound;
    size_t packet = packet_samples(leg);

    outbound->filled_at_us = leg_now(leg);
    do {
        size_t room = packet > outbound->waiting ? packet - outbound->waiting : 0;
        size_t taken = count < room ? count : room;

        if (samples) {
            memcpy(outbound->samples + outbound->waiting, samples, taken * sizeof(*samples));
            samples += taken;
        } else {
            memset(outbound->samples + outbound->waiting, 0, taken * sizeof(*samples));
        }
        outbound->waiting += taken;
        count -= taken;
        while (outbound->waiting >= packet)
            send_samples(leg, packet);
    } while (count > 0);
}

static size_t samples_to_fill(const struct speech_leg *leg)
{
    size_t packet = packet_samples(leg);

    return (packet - leg->outbound.waiting % packet) % packet;
}

void outbound_flush(struct speech_leg *leg)
{
    if (leg->outbound.waiting > 0)
        append(leg, NULL, samples_to_fill(leg));
}

int64_t outbound_tick(struct speech_leg *leg)
{
    if (leg_now(leg) - leg->outbound.filled_at_us >= FLUSH_AFTER_US)
        outbound_flush(leg);
    return leg->outbound.waiting ? leg->outbound.filled_at_us + FLUSH_AFTER_US : NEVER;
}

static uint32_t end_of_samples(const struct speech_leg *leg)
{
    const struct outbound *outbound = &leg->outbound;

    if (outbound->waiting == 0)
        return leg_numbering(leg)->next_timestamp;
    return outbound->timestamp + (uint32_t)outbound->waiting / samples_per_unit(outbound);
}

uint32_t outbound_position(const struct speech_leg *leg)
{
    return leg->outbound.waiting ? end_of_samples(leg)
                                 : numbering_resume_at(leg_numbering(leg), leg_now(leg));
}

/* At the encoder's rate. What overlaps the past is cut off, and a gap stays a gap. */
static void place_samples(struct speech_leg *leg, uint32_t timestamp, const int16_t *samples,
                          size_t count)
{
    struct outbound *outbound = &leg->outbound;
    int64_t gap =
        (int64_t)timestamp_lead(timestamp, end_of_samples(leg)) * samples_per_unit(outbound);

    if (gap < 0) {
        if ((size_t)-gap >= count)
            return;
        timestamp = end_of_samples(leg);
        samples = samples ? samples - gap : NULL;
        count -= (size_t)-gap;
    } else if (gap > 0 && outbound->waiting > 0) {
        append(leg, NULL, (size_t)earlier(gap, (int64_t)samples_to_fill(leg)));
    }
    if (outbound->waiting == 0)
        outbound->timestamp = timestamp;
    append(leg, samples, count);
}

void outbound_sound(struct speech_leg *leg, uint32_t timestamp, const struct sound_piece *piece)
{
    int16_t converted[MAX_FRAME_SAMPLES];

    if (piece->rate == codec_sample_rate(leg->outbound.format.codec))
        place_samples(leg, timestamp, piece->samples, piece->count);
    else
        place_samples(leg, timestamp, converted,
                      resample(&leg->outbound.resampler, piece->rate, piece->samples, piece->count,
                               converted));
}

void outbound_silence(struct speech_leg *leg, uint32_t timestamp, uint32_t duration)
{
    place_samples(leg, timestamp, NULL, (size_t)duration * samples_per_unit(&leg->outbound));
}

static uint32_t duration_at(const struct digit_span *digit, uint32_t rate)
{
    return (uint32_t)((uint64_t)digit->duration * rate / digit->duration_rate);
}

static unsigned send_tone_pair(struct speech_leg *leg, const struct digit_span *digit)
{
    static const uint8_t keys[DIGIT_COUNT] = {13, 0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 14, 3, 7, 11, 15};
    static const double rows[] = {697, 770, 852, 941};
    static const double columns[] = {1209, 1336, 1477, 1633};
    const struct outbound *outbound = &leg->outbound;
    unsigned per_unit = samples_per_unit(outbound);
    double step = 2 * M_PI / codec_sample_rate(outbound->format.codec);
    double peak = PEAK_AT_0_DBM0 * pow(10, fmin(-digit->volume, LOUDEST_DIGIT_DBM0) / 20);
    int64_t end = (int64_t)duration_at(digit, outbound->format.clock_rate) * per_unit;
    int64_t at = (int64_t)timestamp_lead(end_of_samples(leg), digit->timestamp) * per_unit;
    int64_t oldest = end - (int64_t)samples_in(outbound, LONGEST_CATCH_UP_MS);

    at = at < oldest ? oldest : at;
    at = at < 0 ? 0 : earlier(at, end);

    unsigned length_ms = (unsigned)((size_t)(end - at) / samples_in(outbound, 1));
    for (; at < end; at += MAX_FRAME_SAMPLES) {
        int16_t samples[MAX_FRAME_SAMPLES];
        size_t count = (size_t)earlier(end - at, MAX_FRAME_SAMPLES);

        for (size_t i = 0; i < count; i++) {
            double phase = step * (double)(at + (int64_t)i);

            samples[i] = (int16_t)lrint(peak * (sin(phase * rows[keys[digit->code] / 4]) +
                                                sin(phase * columns[keys[digit->code] % 4])));
        }
        place_samples(leg, digit->timestamp + (uint32_t)(at / per_unit), samples, count);
    }
    return length_ms;
}

static void send_event(struct speech_leg *leg, const struct speech_format *format,
                       const struct digit_span *digit, uint32_t segment, uint32_t duration,
                       bool end)
{
    uint8_t data[RTP_HEADER_SIZE + TELEPHONE_EVENT_SIZE];
    struct telephone_event event = {digit->code, digit->volume, end, (uint16_t)duration};
    struct rtp_packet rtp = {
        .payload_type = format->payload_type,
        .timestamp = digit->timestamp + segment * UINT16_MAX,
        .marker = digit->first && segment == 0,
        .payload_length = TELEPHONE_EVENT_SIZE,
    };

    telephone_event_write(data + RTP_HEADER_SIZE, &event);
    send_packet(leg, &rtp, data);
}

unsigned outbound_digit(struct speech_leg *leg, const struct digit_span *digit)
{
    struct outbound *outbound = &leg->outbound;
    uint32_t clock_rate = outbound->format.clock_rate;
    const struct speech_format *format = formats_find_events(&leg->plan.sent, clock_rate);

    if (!format)
        return digit->code < DIGIT_COUNT ? send_tone_pair(leg, digit) : 0;
    outbound_flush(leg);
    outbound->in_talkspurt = false;

    /* A duration beyond 16 bits goes on in a new segment: RFC 4733, 2.5.1.3. */
    uint32_t duration = duration_at(digit, format->clock_rate);
    uint32_t segment = duration ? (duration - 1) / UINT16_MAX : 0;
    if (segment > outbound->digit_segments)
        send_event(leg, format, digit, segment - 1, UINT16_MAX, false);
    outbound->digit_segments = segment;
    send_event(leg, format, digit, segment, duration - segment * UINT16_MAX, digit->end);

    uint32_t frame = clock_rate / 1000 * AMR_FRAME_MS;
    numbering_advance(leg_numbering(leg), digit->timestamp + duration_at(digit, clock_rate) - frame,
                      frame, leg_now(leg));
    return 0;
}
