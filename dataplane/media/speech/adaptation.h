/* Which AMR mode a leg sends, and which it asks for: RFC 4867, 4.3.1, and TS 26.114, 10.2. */
#pragma once

#include "dataplane/media/speech/rtcp.h"
#include "shared/speech_format.h"

struct speech_leg;

/* A ceiling on the mode that congestion lowers, and that rises again by itself. */
struct throttle {
    bool active;
    uint8_t mode;
    int64_t congested_at_us;
    int64_t changed_at_us;
};

/* All zero: nothing has been asked. Modes are stored plus one, so that 0 is none. */
struct adaptation {
    uint8_t payload_request;
    uint8_t rtcp_request;
    uint8_t sent_mode;
    uint8_t received_mode;
    uint8_t frames_per_packet;
    uint16_t redundancy;
    unsigned frames_encoded;
    struct throttle inbound;
    struct throttle outbound;
};

struct amr_payload;

void adaptation_read_payload(struct speech_leg *leg, const struct speech_format *format,
                             const struct amr_payload *payload);
void adaptation_read_rtcp(struct speech_leg *leg, const struct rtcp_message *message);
void adaptation_congested_inbound(struct speech_leg *leg);
void adaptation_congested_outbound(struct speech_leg *leg);

/* The mode of the next frame that the leg encodes. */
unsigned adaptation_next_mode(struct speech_leg *leg, const struct speech_format *format);
/* What the leg asks of its peer, or AMR_NO_REQUEST. */
uint8_t adaptation_request(struct speech_leg *leg);
/* The request in a payload that is passed on, with what the gateway itself needs added. */
uint8_t adaptation_pass_request(struct speech_leg *from, struct speech_leg *to, uint8_t request);
