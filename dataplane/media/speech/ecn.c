#include <stdlib.h>

#include "dataplane/media/speech/leg.h"

#define PROBE_SPACING 8
/* In packets: so many are enough to rule out chance and those still on their way. */
#define UNMARKED_LIMIT 50
#define UNMARKED_LIMIT_WHILE_PROBING 250
#define UNCONFIRMED_LIMIT 20
#define UNREPORTED_LIMIT 50
#define PROBE_LIMIT 100

static uint8_t *phase_of(const struct speech_leg *leg)
{
    return &leg->state->figures.ecn_phase;
}

static bool does(const struct speech_leg *leg, enum ecn_flag flag)
{
    return leg->plan.ecn & flag && *phase_of(leg) != ECN_FAILED;
}

static bool is_probing(const struct speech_leg *leg)
{
    return leg->plan.ecn & ECN_PROBES && *phase_of(leg) == ECN_STARTING;
}

static void report_failure(struct speech_leg *leg, uint8_t phase)
{
    leg_post(leg, MEDIA_EVENT_ECN_FAILURE, &(struct media_event){.ecn_phase = phase});
    *phase_of(leg) = ECN_FAILED;
}

void ecn_update(struct speech_leg *leg, bool is_new)
{
    uint16_t peer_serial = leg->speech->session->plan.legs[leg->place].peer_serial;

    if (leg->ecn.flags == leg->plan.ecn && leg->ecn.peer_serial == peer_serial)
        return;
    leg->ecn = (struct ecn){.flags = leg->plan.ecn, .peer_serial = peer_serial};
    if (!is_new)
        *phase_of(leg) = ECN_STARTING;
}

void ecn_read_mark(struct speech_leg *leg, uint8_t tos)
{
    struct ecn *ecn = &leg->ecn;

    if (!does(leg, ECN_READS))
        return;
    if ((tos & ECN_MASK) == ECN_NOT_ECT) {
        if (++ecn->unmarked_in_a_row >=
            (leg->plan.ecn & ECN_PROBES ? UNMARKED_LIMIT_WHILE_PROBING : UNMARKED_LIMIT))
            report_failure(leg, ecn->has_seen_marks ? ECN_WORKING : ECN_STARTING);
        return;
    }
    ecn->unmarked_in_a_row = 0;
    ecn->has_seen_marks = true;
    if ((tos & ECN_MASK) != ECN_CE)
        return;
    leg->state->figures.congestion_marks++;
    if (!(leg->plan.ecn & ECN_SENDER_DRIVEN))
        adaptation_congested_inbound(leg);
    if (leg->plan.ecn & ECN_FEEDBACK || leg->plan.flags & SPEECH_SENDS_APP_CMR)
        reports_hurry(leg);
}

static void read_counts(struct speech_leg *leg, const struct ecn_counts *counts)
{
    struct ecn *ecn = &leg->ecn;
    bool congested = counts->ce != ecn->reported.ce;

    if (congested || counts->ect_0 != ecn->reported.ect_0 || counts->ect_1 != ecn->reported.ect_1) {
        ecn->unconfirmed = 0;
        *phase_of(leg) = ECN_WORKING;
    } else if (ecn->unconfirmed >= UNCONFIRMED_LIMIT) {
        report_failure(leg, *phase_of(leg));
    }
    if (congested && leg->plan.ecn & ECN_SENDER_DRIVEN)
        adaptation_congested_outbound(leg);
    ecn->reported = *counts;
}

void ecn_read_rtcp(struct speech_leg *leg, const struct rtcp_message *message)
{
    struct ecn *ecn = &leg->ecn;

    if (does(leg, ECN_SETS) && message->parts & (RTCP_ECN_FEEDBACK | RTCP_ECN_SUMMARY))
        read_counts(leg, &message->ecn);
    if (!does(leg, ECN_SETS) || !(message->parts & RTCP_BLOCK))
        return;

    /* A path that drops marked packets shows as a receiver that gets no further. */
    if (message->block.highest_sequence != ecn->reported_sequence)
        ecn->unreported = 0;
    else if (ecn->unreported >= UNREPORTED_LIMIT)
        report_failure(leg, *phase_of(leg));
    ecn->reported_sequence = message->block.highest_sequence;
}

uint8_t ecn_mark(struct speech_leg *leg, uint8_t tos)
{
    struct ecn *ecn = &leg->ecn;

    if (!(leg->plan.ecn & ECN_ENDPOINT))
        return tos;
    tos &= (uint8_t)~ECN_MASK;
    if (is_probing(leg) && ecn->unconfirmed >= PROBE_LIMIT)
        report_failure(leg, ECN_STARTING);
    if (!does(leg, ECN_SETS) || (is_probing(leg) && ecn->sent++ % PROBE_SPACING != 0))
        return tos;
    ecn->unconfirmed++;
    ecn->unreported++;

    bool one = leg->plan.ecn & ECN_MARKS_RANDOM ? random() & 1 : leg->plan.ecn & ECN_MARKS_ONE;
    return tos | (one ? ECN_ECT_1 : ECN_ECT_0);
}
