/* RTCP, where the gateway ends it because the peers no longer see each other's streams. */
#pragma once

#include "dataplane/media/session.h"

struct speech;
struct speech_leg;

struct reports {
    int64_t due_us; /* 0: not begun */
    int64_t sent_at_us;
    uint32_t own_ssrc;          /* until a stream is sent */
    uint32_t packets_before[2]; /* sent by the last report, and by the one before it */
    uint32_t peer_report;       /* the middle of the NTP time in its last sender report */
    int64_t peer_report_at_us;
    unsigned releases_to_send; /* of a mode request that no longer holds */

    /* The counts when the present window of the loss alert began. */
    uint32_t window_expected;
    uint32_t window_received;
    bool alerted;
};

bool reports_are_ours(const struct speech *speech);
void reports_receive(struct speech_leg *leg, const struct media_packet *packet);
/* There is feedback that should not wait for the next regular report. */
void reports_hurry(struct speech_leg *leg);
int64_t reports_tick(struct speech_leg *leg);
/* Brings the figures that the control plane reads up to date, and alerts it to loss. */
void reports_publish(struct speech_leg *leg);
