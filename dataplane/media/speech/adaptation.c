#include "dataplane/media/speech/leg.h"

/* The sender needs a round trip to obey; marks within it belong to the same congestion. */
#define LEAST_REACTION_US MS(300)
/* ECN_congestion_wait of TS 26.114. */
#define CONGESTION_WAIT_US MS(5000)
#define RISE_INTERVAL_US MS(1000)

static unsigned least(unsigned a, unsigned b)
{
    return a < b ? a : b;
}

/* The highest mode of the set that does not exceed the ceiling, or else its lowest. */
static unsigned mode_within(unsigned modes, unsigned ceiling)
{
    unsigned below = modes & ((2U << least(ceiling, AMR_NO_REQUEST)) - 1);

    return below ? 31 - (unsigned)__builtin_clz(below) : (unsigned)__builtin_ctz(modes);
}

static unsigned mode_above(unsigned modes, unsigned mode)
{
    unsigned above = modes & ~((2U << mode) - 1);

    return above ? (unsigned)__builtin_ctz(above) : AMR_NO_REQUEST;
}

static unsigned modes_from(unsigned modes, unsigned lowest)
{
    unsigned kept = modes & ~((1U << least(lowest, AMR_NO_REQUEST)) - 1);

    return kept ? kept : modes;
}

static unsigned stored_mode(uint8_t plus_one)
{
    return plus_one ? plus_one - 1U : AMR_NO_REQUEST;
}

static const struct speech_format *if_amr(const struct speech_format *format)
{
    return format && codec_is_amr(format->codec) ? format : NULL;
}

static unsigned throttle_ceiling(struct throttle *throttle, const struct speech_format *format,
                                 int64_t now_us)
{
    if (throttle->active && format && now_us - throttle->congested_at_us >= CONGESTION_WAIT_US &&
        now_us - throttle->changed_at_us >= RISE_INTERVAL_US) {
        throttle->mode = (uint8_t)mode_above(format->mode_set, throttle->mode);
        throttle->active = throttle->mode != AMR_NO_REQUEST;
        throttle->changed_at_us = now_us;
    }
    return throttle->active && format ? throttle->mode : AMR_NO_REQUEST;
}

static void throttle_lower(const struct speech_leg *leg, struct throttle *throttle,
                           const struct speech_format *format, unsigned mode_in_use)
{
    int64_t now = leg_now(leg);
    bool reacting =
        throttle->active && throttle->changed_at_us <= throttle->congested_at_us &&
        now - throttle->changed_at_us < LEAST_REACTION_US + leg->state->figures.round_trip_us;

    throttle->congested_at_us = now;
    if (!format || reacting)
        return;

    unsigned mode = mode_within(format->mode_set, mode_in_use);
    if (throttle->active)
        mode = least(mode, throttle->mode);
    throttle->mode = (uint8_t)mode_within(modes_from(format->mode_set, format->lowest_wanted_mode),
                                          mode ? mode - 1 : 0);
    throttle->active = true;
    throttle->changed_at_us = now;
}

void adaptation_congested_inbound(struct speech_leg *leg)
{
    throttle_lower(leg, &leg->adaptation.inbound, if_amr(&leg->sound_format),
                   stored_mode(leg->adaptation.received_mode));
}

void adaptation_congested_outbound(struct speech_leg *leg)
{
    throttle_lower(leg, &leg->adaptation.outbound, if_amr(outbound_format(leg)),
                   stored_mode(leg->adaptation.sent_mode));
}

/* A request for a mode that does not exist is ignored. */
static void take_request(const struct speech_format *format, uint8_t request, uint8_t *stored)
{
    if (request == AMR_NO_REQUEST)
        *stored = 0;
    else if (request < amr_mode_count(format->codec))
        *stored = request + 1;
}

void adaptation_read_payload(struct speech_leg *leg, const struct speech_format *format,
                             const struct amr_payload *payload)
{
    unsigned type = amr_frame_type(&payload->frames[payload->frame_count - 1]);

    take_request(format, payload->request, &leg->adaptation.payload_request);
    if (type < amr_mode_count(format->codec))
        leg->adaptation.received_mode = (uint8_t)(type + 1);
}

void adaptation_read_rtcp(struct speech_leg *leg, const struct rtcp_message *message)
{
    const struct speech_format *format = if_amr(outbound_format(leg));

    if (format && message->parts & RTCP_MODE_REQUEST)
        take_request(format, message->mode, &leg->adaptation.rtcp_request);
    if (format && message->parts & RTCP_AGGREGATION_REQUEST)
        leg->adaptation.frames_per_packet = message->frames_per_packet;
    if (format && message->parts & RTCP_REDUNDANCY_REQUEST)
        leg->adaptation.redundancy = message->redundancy;
}

/* What the leg's peer can take, apart from what its payloads ask for. */
static unsigned peer_ceiling(struct speech_leg *leg)
{
    struct adaptation *adaptation = &leg->adaptation;

    return least(
        stored_mode(adaptation->rtcp_request),
        throttle_ceiling(&adaptation->outbound, if_amr(outbound_format(leg)), leg_now(leg)));
}

/* A change is to a neighbour and on every second frame, which suits any mode-change parameter. */
unsigned adaptation_next_mode(struct speech_leg *leg, const struct speech_format *format)
{
    struct adaptation *adaptation = &leg->adaptation;
    unsigned modes = modes_from(format->mode_set, format->lowest_mode);
    unsigned asked = least(stored_mode(adaptation->payload_request), peer_ceiling(leg));
    unsigned goal = mode_within(modes, least(asked, format->highest_mode));
    unsigned mode = stored_mode(adaptation->sent_mode);

    if (!(modes >> mode & 1) || mode > format->highest_mode)
        mode = goal;
    else if (adaptation->frames_encoded % 2 == 0 && mode != goal)
        mode = mode < goal ? mode_above(modes, mode) : mode_within(modes, mode - 1);
    adaptation->frames_encoded++;
    adaptation->sent_mode = (uint8_t)(mode + 1);
    leg->state->figures.sent_mode = (uint8_t)mode;
    return mode;
}

uint8_t adaptation_request(struct speech_leg *leg)
{
    return (uint8_t)throttle_ceiling(&leg->adaptation.inbound, if_amr(&leg->sound_format),
                                     leg_now(leg));
}

uint8_t adaptation_pass_request(struct speech_leg *from, struct speech_leg *to, uint8_t request)
{
    unsigned own = least(adaptation_request(to), peer_ceiling(from));

    return (uint8_t)least(request, own);
}
