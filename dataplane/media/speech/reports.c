#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "dataplane/media/speech/leg.h"
#include "dataplane/media/speech/numbering.h"

/* The mean of RFC 3550's interval for two members, which is then spread by half each way. */
#define INTERVAL_MS 5000
#define FIRST_INTERVAL_MS 1000
#define LEAST_SPACING_US MS(250)
#define NTP_EPOCH_OFFSET UINT64_C(2208988800)
#define LOSS_WINDOW 100 /* packets */
#define RELEASE_REPEATS 2
#define LONGEST_ROUND_TRIP (60 << 16)

bool reports_are_ours(const struct speech *speech)
{
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++) {
        const struct speech_leg *leg = speech->legs[place];

        if (leg && (leg_numbering(leg)->diverged || leg->plan.ecn & ECN_ENDPOINT))
            return true;
        for (unsigned from = 0; leg && from < SESSION_MAX_LEGS; from++)
            if (leg->plan.treatments[from] >= TREAT_TRANSCODE)
                return true;
    }
    return false;
}

static uint64_t ntp_time(void)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return ((uint64_t)now.tv_sec + NTP_EPOCH_OFFSET) << 32 |
           ((uint64_t)now.tv_nsec << 32) / 1000000000;
}

static uint32_t own_ssrc(struct speech_leg *leg)
{
    if (numbering_is_known(leg_numbering(leg)))
        return leg_numbering(leg)->ssrc;
    while (leg->reports.own_ssrc == 0)
        leg->reports.own_ssrc = arc4random();
    return leg->reports.own_ssrc;
}

void reports_receive(struct speech_leg *leg, const struct media_packet *packet)
{
    struct rtcp_message message;

    if (!rtcp_parse(packet->data, packet->length, own_ssrc(leg), &message)) {
        media_count_drop(leg->speech->session, leg->place, LEG_RTCP, DROP_BAD_MEDIA);
        return;
    }
    media_count_forwarded(leg->speech->session, packet);
    if (message.parts & RTCP_SENDER_INFO) {
        leg->reports.peer_report = (uint32_t)(message.sender.ntp_time >> 16);
        leg->reports.peer_report_at_us = leg_now(leg);
    }
    if (message.parts & RTCP_BLOCK && message.block.last_report != 0) {
        uint32_t round_trip =
            (uint32_t)(ntp_time() >> 16) - message.block.last_report - message.block.since_report;

        if (round_trip < LONGEST_ROUND_TRIP)
            leg->state->figures.round_trip_us =
                (uint32_t)(round_trip * UINT64_C(1000000) >> 16) | 1;
    }
    adaptation_read_rtcp(leg, &message);
    ecn_read_rtcp(leg, &message);
}

static void watch_loss(struct speech_leg *leg)
{
    struct reports *reports = &leg->reports;

    if (leg->reception.received == 1)
        reports->window_expected = reports->window_received = 0;

    uint32_t expected = reception_expected(&leg->reception) - reports->window_expected;
    uint32_t received = leg->reception.received - reports->window_received;
    if (expected < LOSS_WINDOW)
        return;

    uint8_t loss = received < expected ? (uint8_t)((expected - received) * 100ULL / expected) : 0;
    bool alarming = leg->plan.alert_loss != 0 && loss >= leg->plan.alert_loss;
    if (alarming && !reports->alerted)
        leg_post(leg, MEDIA_EVENT_LOSS, &(struct media_event){.loss = loss});
    reports->alerted = alarming;
    reports->window_expected += expected;
    reports->window_received += received;
}

void reports_publish(struct speech_leg *leg)
{
    struct media_figures *figures = &leg->state->figures;
    const struct reception *reception = &leg->reception;

    watch_loss(leg);
    figures->lost = (int32_t)(reception_expected(reception) - reception->received);
    figures->jitter = (uint32_t)(reception->jitter / 16);
    figures->clock_rate = reception->clock_rate;
    figures->received_codec = leg->sound_format.codec;
    if (reception->expected_before == 0)
        reception_interval(reception, &figures->interval_expected, &figures->interval_lost);
}

static void add_sender_info(struct speech_leg *leg, struct rtcp_message *message)
{
    const struct rtp_numbering *numbering = leg_numbering(leg);
    uint32_t *before = leg->reports.packets_before;

    if (numbering->packets != before[1]) {
        message->parts |= RTCP_SENDER_INFO;
        message->sender = (struct rtcp_sender_info){
            .ntp_time = ntp_time(),
            .timestamp = numbering_timestamp_at(numbering, leg_now(leg)),
            .packets = numbering->packets,
            .octets = numbering->octets,
        };
    }
    before[1] = before[0];
    before[0] = numbering->packets;
}

static void add_reception(struct speech_leg *leg, struct rtcp_message *message)
{
    struct media_figures *figures = &leg->state->figures;

    if (leg->reception.received == leg->reception.received_before)
        return;
    reception_interval(&leg->reception, &figures->interval_expected, &figures->interval_lost);
    message->parts |= RTCP_BLOCK;
    message->block = reception_report(&leg->reception);
    if (leg->reports.peer_report != 0) {
        message->block.last_report = leg->reports.peer_report;
        message->block.since_report =
            (uint32_t)((leg_now(leg) - leg->reports.peer_report_at_us) * 65536 / 1000000);
    }
    message->ecn = reception_ecn_counts(&leg->reception);
    if (leg->plan.ecn & ECN_FEEDBACK)
        message->parts |= RTCP_ECN_FEEDBACK;
    if (leg->plan.ecn & ECN_SUMMARY)
        message->parts |= RTCP_ECN_SUMMARY;
}

static void add_mode_request(struct speech_leg *leg, struct rtcp_message *message)
{
    message->mode = adaptation_request(leg);
    if (message->mode != AMR_NO_REQUEST)
        leg->reports.releases_to_send = RELEASE_REPEATS;
    else if (leg->reports.releases_to_send > 0)
        leg->reports.releases_to_send--;
    else
        return;
    message->parts |= RTCP_MODE_REQUEST;
}

static void send_report(struct speech_leg *leg)
{
    struct media_session *session = leg->speech->session;
    const struct leg_path *path = &session->plan.legs[leg->place].paths[LEG_MEDIA];
    struct rtcp_message message = {.ssrc = own_ssrc(leg)};
    uint8_t data[RTCP_MAX_SIZE];
    char name[RTCP_MAX_NAME];

    add_sender_info(leg, &message);
    add_reception(leg, &message);
    if (leg->plan.flags & SPEECH_SENDS_APP_CMR)
        add_mode_request(leg, &message);
    snprintf(name, sizeof(name), "trgw-%x-%x", leg->termination_id, path->local_port);

    struct media_packet packet = media_own_packet(session, leg->place, LEG_RTCP, data,
                                                  (uint32_t)rtcp_write(&message, name, data));
    packet.tos &= (uint8_t)~ECN_MASK;
    media_send(session, leg->place, &packet);
    leg->reports.sent_at_us = leg_now(leg);
}

static void schedule(struct speech_leg *leg, uint32_t mean_ms)
{
    leg->reports.due_us = leg_now(leg) + MS(mean_ms / 2 + arc4random_uniform(mean_ms));
}

void reports_hurry(struct speech_leg *leg)
{
    int64_t soonest = leg->reports.sent_at_us + LEAST_SPACING_US;

    if (leg->reports.due_us == 0 || soonest < leg->reports.due_us)
        leg->reports.due_us = soonest;
}

int64_t reports_tick(struct speech_leg *leg)
{
    struct reports *reports = &leg->reports;

    if (reports->due_us == 0)
        schedule(leg, FIRST_INTERVAL_MS);
    if (leg_now(leg) < reports->due_us)
        return reports->due_us;

    bool sends = !(leg->plan.flags & SPEECH_NO_RTCP) && reports_are_ours(leg->speech) &&
                 media_can_send(leg->speech->session, leg->place, LEG_RTCP);
    if (sends)
        send_report(leg);
    schedule(leg, sends ? INTERVAL_MS : FIRST_INTERVAL_MS);
    return reports->due_us;
}
