#include "dataplane/media/speech.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/media/speech/forward.h"
#include "shared/clock.h"
#include "shared/log.h"

/* Two streams at once must not push each other out packet by packet. */
#define SETTLED_STREAM_US MS(1000)
#define SILENT_STREAM_US MS(200)
#define MAX_DECODED_PAYLOAD (MAX_PACKET_MS * NARROW_RATE / 1000)

static struct speech *enter(struct media_session *session)
{
    struct speech *speech = session->speech;

    /* A million is 15625 << 6, which keeps the product within 64 bits for decades. */
    speech->now_us = (int64_t)(session->now * 15625 >> (CLOCK_TICK_SHIFT - 6));
    return speech;
}

void speech_close(struct media_session *session)
{
    struct speech *speech = session->speech;

    FOR_EACH_LEG (leg, speech)
        leg_free(leg);
    free(speech);
    session->speech = NULL;
    session->speech_ticks = false;
}

static bool is_wanted(const struct media_session *session)
{
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++)
        if (session->states[place] &&
            session->plan.legs[place].media.flags & (MEDIA_NEEDED | MEDIA_LINGERS))
            return true;
    return false;
}

/* `changed`: that leg's packets are now treated otherwise than those that it still holds. */
static bool update_legs(struct speech *speech, bool changed[SESSION_MAX_LEGS])
{
    const struct media_session *session = speech->session;

    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++) {
        const struct leg *plan = &session->plan.legs[place];
        struct speech_leg *leg = speech->legs[place];

        if (leg && (!session->states[place] || leg->termination_id != plan->termination_id ||
                    leg->state != &session->states[place]->media)) {
            leg_free(leg);
            speech->legs[place] = leg = NULL;
        }
        if (!session->states[place])
            continue;

        uint8_t before[SESSION_MAX_LEGS] = {0};
        if (leg)
            memcpy(before, leg->plan.treatments, sizeof(before));
        speech->legs[place] = leg = leg_update(speech, place, leg);
        if (!leg)
            return false;
        for (unsigned from = 0; from < SESSION_MAX_LEGS; from++)
            changed[from] |= leg->plan.treatments[from] != before[from];
    }
    return true;
}

void speech_update(struct media_session *session)
{
    bool changed[SESSION_MAX_LEGS] = {0};
    bool wanted = is_wanted(session);

    if (wanted && !session->speech)
        session->speech = calloc(1, sizeof(struct speech));
    if (!session->speech)
        return;

    struct speech *speech = enter(session);
    speech->session = session;
    if (!wanted || !update_legs(speech, changed)) {
        if (wanted)
            log_limited(LOG_LEVEL_ERROR, "no memory to process the speech of context %u",
                        session->plan.context_id);
        speech_close(session);
        return;
    }
    FOR_EACH_LEG (leg, speech) {
        if (changed[leg->place])
            playout_drain(leg);
        player_update(leg);
    }
    speech->wake_us = 0;
    session->speech_ticks = true;
}

static void restart_stream(struct speech_leg *leg)
{
    playout_drain(leg);
    leg->digits.has_event = false;
    FOR_EACH_LEG (to, leg->speech)
        if (leg_numbering(to)->feed.termination_id == leg->termination_id)
            leg_numbering(to)->feed.termination_id = 0;
}

static void check_payload(struct arrived *arrived, struct amr_payload *amr)
{
    const struct rtp_packet *rtp = &arrived->rtp;

    if (codec_is_amr(arrived->format->codec)) {
        arrived->well_formed = amr_unpack(arrived->format, rtp->payload, rtp->payload_length, amr);
        arrived->amr = arrived->well_formed ? amr : NULL;
    } else {
        arrived->well_formed =
            rtp->payload_length >= (arrived_is_event(arrived) ? TELEPHONE_EVENT_SIZE : 1) &&
            rtp->payload_length <= MAX_DECODED_PAYLOAD;
    }
}

/* All that is learnt from a packet whether or not the stream mode lets it in. */
static void observe(struct speech_leg *leg, struct arrived *arrived)
{
    const struct speech_format *format = arrived->format;
    int64_t now = leg_now(leg);
    bool had_stream = leg->reception.received != 0;
    bool trusting =
        now - leg->heard_at_us > SILENT_STREAM_US || now - leg->stream_began_us > SETTLED_STREAM_US;
    enum arrival arrival =
        reception_count(&leg->reception, &arrived->rtp, arrived->packet->tos, trusting);

    arrived->in_stream = arrival == ARRIVAL_USUAL || arrival == ARRIVAL_FIRST;
    if (!arrived->in_stream)
        return;
    if (arrival == ARRIVAL_FIRST && had_stream) {
        restart_stream(leg);
        leg->stream_began_us = now;
    }
    leg->heard_at_us = now;
    leg->state->figures.received++;

    if (arrived_is_event(arrived)) {
        digits_read_event(leg, &arrived->rtp, format->clock_rate);
    } else if (format) {
        /* Comfort noise and the like do not change the codec of a stream. */
        if (codec_is_speech(format->codec) || !codec_is_speech(leg->sound_format.codec))
            leg->sound_format = *format;
        reception_time(&leg->reception, arrived->rtp.timestamp, format->clock_rate, now);
    }
    if (arrived->amr)
        adaptation_read_payload(leg, format, arrived->amr);
    ecn_read_mark(leg, arrived->packet->tos);
    reports_publish(leg);
}

static bool is_decoded_for(const struct speech_leg *from, const struct speech_leg *to,
                           const struct arrived *arrived)
{
    uint8_t treatment = to->plan.treatments[from->place];
    const struct speech_format *sound = arrived->format && codec_is_speech(arrived->format->codec)
                                            ? arrived->format
                                            : &from->sound_format;

    if (treatment < TREAT_TRANSCODE || !outbound_format(to))
        return false;
    return treatment == TREAT_DECODE_ALL || !formats_find_match(&to->plan.sent, sound);
}

/* What cannot be decoded is still held, so that its sequence number is not taken for a loss. */
static void hold_for(struct speech_leg *leg, const struct arrived *arrived, uint8_t targets)
{
    bool known = arrived->format && arrived->format->codec != CODEC_OTHER;
    struct held_packet held = {
        .rtp = arrived->rtp, .targets = targets, .tos = arrived->packet->tos};

    if (known && arrived->well_formed) {
        held.format = *arrived->format;
        held.timed = !arrived_is_event(arrived);
    } else {
        held.rtp.payload_length = 0;
    }
    if (!arrived->in_stream || (known && !arrived->well_formed)) {
        if (targets)
            leg_count_drop(leg, arrived->in_stream ? DROP_BAD_MEDIA : DROP_OUT_OF_SEQUENCE);
        return;
    }

    enum drop_reason reason;
    bool is_held = playout_put(leg, &held, &reason);
    if (targets && is_held && known)
        media_count_forwarded(leg->speech->session, arrived->packet);
    else if (targets)
        leg_count_drop(leg, is_held ? DROP_UNKNOWN_PAYLOAD : reason);
}

static void distribute(struct speech_leg *from, const struct arrived *arrived)
{
    struct media_session *session = from->speech->session;
    uint8_t targets = 0;
    bool passes = false;

    FOR_EACH_LEG (to, from->speech) {
        if (!leg_passes(from, to))
            continue;
        passes = true;
        if (!media_can_send(session, to->place, LEG_MEDIA))
            media_send(session, to->place, arrived->packet); /* which counts why not */
        else if (!leg_listens_to(to, from))
            leg_count_drop(from, DROP_OVERRIDDEN);
        else if (is_decoded_for(from, to, arrived))
            targets |= (uint8_t)(1 << to->place);
        else
            forward_packet(from, to, arrived);
    }
    if (!passes)
        media_relay(session, arrived->packet); /* likewise */
    if (targets || from->plan.flags & SPEECH_FINDS_TONES)
        hold_for(from, arrived, targets);
    else if (from->playout.buffer.clock_rate != 0)
        playout_drain(from);
}

void speech_receive(struct media_session *session, struct media_packet *packet)
{
    struct speech *speech = enter(session);
    struct speech_leg *leg =
        packet->origin < SESSION_MAX_LEGS ? speech->legs[packet->origin] : NULL;
    struct arrived arrived = {.packet = packet};
    struct amr_payload amr;

    speech->wake_us = 0;
    if (leg && packet->path == LEG_MEDIA && rtp_parse(packet->data, packet->length, &arrived.rtp) &&
        !rtp_is_rtcp(&arrived.rtp)) {
        arrived.format = formats_find_type(&leg->plan.received, arrived.rtp.payload_type);
        if (arrived.format)
            check_payload(&arrived, &amr);
        observe(leg, &arrived);
        distribute(leg, &arrived);
    } else if (!leg || !reports_are_ours(speech)) {
        media_relay(session, packet);
    } else {
        reports_receive(leg, packet);
    }
}

static void report_if_in_step(struct speech_leg *leg)
{
    if (!(leg->flags & MEDIA_LINGERS) || leg_numbering(leg)->diverged ||
        leg->reported_linger == leg->plan.linger_serial)
        return;
    FOR_EACH_LEG (other, leg->speech)
        if (other->player.phase != PLAYER_IDLE)
            return;
    leg->reported_linger = leg->plan.linger_serial;
    leg_post(leg, MEDIA_EVENT_IN_STEP, &(struct media_event){.serial = leg->plan.linger_serial});
}

void speech_tick(struct media_session *session)
{
    struct speech *speech = enter(session);
    int64_t wake = NEVER;

    if (speech->now_us < speech->wake_us)
        return;
    FOR_EACH_LEG (leg, speech) {
        wake = earlier(wake, playout_tick(leg));
        wake = earlier(wake, digits_tick(leg));
        wake = earlier(wake, player_tick(leg));
    }
    FOR_EACH_LEG (leg, speech) {
        wake = earlier(wake, outbound_tick(leg));
        wake = earlier(wake, reports_tick(leg));
        report_if_in_step(leg);
        wake = earlier(wake, leg_retry_events(leg));
    }
    speech->wake_us = wake;
}
