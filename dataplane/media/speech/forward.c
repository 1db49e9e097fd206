#include "dataplane/media/speech/forward.h"

#include <string.h>

#include "dataplane/media/speech/numbering.h"

#define MAX_MENDED_HEADER 256
#define PADDING_BIT 0x20
#define MAX_FILLERS 3

static uint32_t duration_of(const struct speech_leg *from, const struct arrived *arrived)
{
    uint32_t frame = from->sound_format.clock_rate / 1000 * AMR_FRAME_MS;

    if (arrived->amr)
        return frame * arrived->amr->frame_count;
    if (arrived->format && codec_is_speech(arrived->format->codec) &&
        !codec_is_amr(arrived->format->codec))
        return (uint32_t)arrived->rtp.payload_length;
    return frame;
}

/*
 * A signal that stood in for the feed packet for packet may have ended just short of it. A little
 * silence then brings the two into step, and the call can go back to plain relay.
 */
static void fill_up_to(struct speech_leg *to, const struct rtp_packet *rtp, uint32_t duration)
{
    struct rtp_numbering *numbering = leg_numbering(to);
    const struct speech_format *format = outbound_format(to);
    int missing = sequence_lead(rtp->sequence, numbering->next_sequence);

    if (format && format->clock_rate == numbering->clock_rate && numbering->ssrc == rtp->ssrc &&
        missing > 0 && missing <= MAX_FILLERS &&
        duration <= format->clock_rate / 1000 * OUTBOUND_MAX_MS &&
        numbering_map(numbering, rtp->timestamp) == rtp->timestamp &&
        rtp->timestamp - numbering->next_timestamp == (uint32_t)missing * duration)
        outbound_silence(to, numbering->next_timestamp, (uint32_t)missing * duration);
}

static bool renumber(struct speech_leg *from, struct speech_leg *to, const struct arrived *arrived,
                     struct rtp_packet *rtp)
{
    struct rtp_numbering *numbering = leg_numbering(to);
    struct rtp_feed feed = {from->termination_id, rtp->ssrc, from->sound_format.clock_rate};
    bool timed = !arrived_is_event(arrived);

    /* A new stream would show in relay too, so nothing is left to keep continuous. */
    if (!(to->flags & MEDIA_NEEDED) && numbering->offset_known && arrived->in_stream &&
        numbering->feed.ssrc != feed.ssrc)
        *numbering = (struct rtp_numbering){0};
    if (!numbering->diverged) {
        numbering_mirror(numbering, &feed, rtp);
        return true;
    }
    if (!arrived->in_stream)
        return false;
    outbound_flush(to);
    numbering_follow(numbering, &feed, rtp, timed, feed.clock_rate, leg_now(to));
    if (timed && !numbering->offset_known)
        fill_up_to(to, rtp, duration_of(from, arrived));
    return numbering_shift(numbering, rtp, timed);
}

/* Returns the length of a new payload, or 0 if the old one will do. */
static size_t mend_payload(struct speech_leg *from, struct speech_leg *to,
                           const struct arrived *arrived, const struct speech_format *match,
                           uint8_t *data)
{
    struct telephone_event event;

    if (arrived->amr) {
        uint8_t request = adaptation_pass_request(from, to, arrived->amr->request);
        unsigned type = amr_frame_type(&arrived->amr->frames[0]);

        if (type < amr_mode_count(match->codec))
            to->adaptation.sent_mode = (uint8_t)(type + 1);
        if (request == arrived->amr->request &&
            match->octet_aligned == arrived->format->octet_aligned)
            return 0;

        size_t length = amr_pack(match, arrived->amr, data);
        data[0] = (uint8_t)(request << 4 | (data[0] & 15));
        return length;
    }
    if (match->clock_rate == arrived->format->clock_rate ||
        !telephone_event_parse(arrived->rtp.payload, arrived->rtp.payload_length, &event))
        return 0;
    event.duration = (uint16_t)earlier(
        (int64_t)event.duration * match->clock_rate / arrived->format->clock_rate, UINT16_MAX);
    telephone_event_write(data, &event);
    return TELEPHONE_EVENT_SIZE;
}

static void note_sent(struct speech_leg *from, struct speech_leg *to, const struct arrived *arrived,
                      const struct rtp_packet *rtp)
{
    struct rtp_numbering *numbering = leg_numbering(to);
    uint32_t duration = duration_of(from, arrived);
    uint32_t timestamp = rtp->timestamp;
    struct telephone_event event;

    if (arrived_is_event(arrived) &&
        telephone_event_parse(arrived->rtp.payload, arrived->rtp.payload_length, &event))
        timestamp += event.duration - duration;
    numbering_advance(numbering, timestamp, duration, leg_now(to));
    numbering->packets++;
    numbering->octets += (uint32_t)rtp->payload_length;
    to->state->figures.sent_codec = from->sound_format.codec;
    to->outbound.in_talkspurt = true;
}

static const struct speech_format *match_for(const struct speech_leg *to,
                                             const struct speech_format *format)
{
    if (!format)
        return NULL;
    return format->codec == CODEC_EVENTS ? formats_find_events(&to->plan.sent, format->clock_rate)
                                         : formats_find_match(&to->plan.sent, format);
}

void forward_packet(struct speech_leg *from, struct speech_leg *to, const struct arrived *arrived)
{
    struct media_session *session = from->speech->session;
    const struct speech_format *match = match_for(to, arrived->format);
    size_t header_length = (size_t)(arrived->rtp.payload - arrived->packet->data);
    struct media_packet packet = *arrived->packet;
    struct rtp_packet rtp = arrived->rtp;
    uint8_t mended[MAX_MENDED_HEADER + AMR_MAX_PAYLOAD];

    if (match && match->octet_aligned != arrived->format->octet_aligned &&
        (!arrived->amr || header_length > MAX_MENDED_HEADER)) {
        leg_count_drop(from, DROP_BAD_MEDIA);
        return;
    }
    if (!renumber(from, to, arrived, &rtp)) {
        leg_count_drop(from, arrived->in_stream ? DROP_OVERRIDDEN : DROP_OUT_OF_SEQUENCE);
        return;
    }

    size_t length = match && header_length <= MAX_MENDED_HEADER
                        ? mend_payload(from, to, arrived, match, mended + header_length)
                        : 0;
    if (length > 0) {
        packet.data = memcpy(mended, packet.data, header_length);
        packet.data[0] &= (uint8_t)~PADDING_BIT;
        packet.length = (uint32_t)(header_length + length);
        rtp.payload_length = length;
    }
    if (match)
        rtp.payload_type = match->payload_type;
    rtp_rewrite_header(packet.data, &rtp);

    packet.tos = media_marked_tos(session, from->place, to->place, packet.tos);
    if (from->plan.ecn & ECN_ENDPOINT)
        packet.tos &= (uint8_t)~ECN_MASK;
    packet.tos = ecn_mark(to, packet.tos);
    note_sent(from, to, arrived, &rtp);
    /* A packet counts as forwarded once, however many legs get it. */
    if (media_send(session, to->place, &packet))
        arrived->packet->origin_bytes = 0;
}
