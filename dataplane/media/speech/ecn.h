/* The ECN endpoint: RFC 6679, section 7. */
#pragma once

#include "dataplane/media/speech/rtcp.h"

struct speech_leg;

struct ecn {
    uint16_t flags; /* those that the rest was gathered under */
    uint16_t peer_serial;
    bool has_seen_marks;
    uint32_t unmarked_in_a_row; /* received */
    uint32_t sent;
    uint32_t unconfirmed; /* marked packets sent since feedback last told of marks */
    uint32_t unreported;  /* and since a report last told of any packet */
    uint32_t reported_sequence;
    struct ecn_counts reported;
};

void ecn_update(struct speech_leg *leg, bool is_new);
void ecn_read_mark(struct speech_leg *leg, uint8_t tos);
void ecn_read_rtcp(struct speech_leg *leg, const struct rtcp_message *message);
/* The traffic class of an RTP packet that the leg sends. Only an endpoint changes it. */
uint8_t ecn_mark(struct speech_leg *leg, uint8_t tos);
