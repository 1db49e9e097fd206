/* Stands in for the media worker and the control plane around one session, and owns the clock. */
#pragma once

#include "dataplane/media/speech.h"
#include "dataplane/media/speech/rtp.h"
#include "shared/speech_plan.h"

#define RIG_MAX_SENT 4096
#define RIG_MAX_EVENTS 64
#define RIG_SOUND 1 /* the key of a sound that repeats one value */

enum {
    A,
    B,
    C,
};

struct sent_packet {
    unsigned at_ms;
    struct rtp_packet rtp;
    uint8_t data[1024];
};

struct speech_rig {
    struct media_session session;
    struct leg_state states[SESSION_MAX_LEGS];
    struct speech_plan plans[SESSION_MAX_LEGS];
    unsigned now_ms;
    bool ring_is_full;

    /* Both count all, and keep as many as there is room for. */
    unsigned sent_count[SESSION_MAX_LEGS];
    unsigned event_count;
    unsigned rtcp_count[SESSION_MAX_LEGS];
    unsigned drops[DROP_REASON_LIMIT];
    uint8_t event_kinds[RIG_MAX_EVENTS];
    struct media_event events[RIG_MAX_EVENTS];
    struct sent_packet sent[SESSION_MAX_LEGS][RIG_MAX_SENT];
};

extern struct speech_rig rig;

/* With the payload type of its codec's number, plus 96. */
struct speech_format rig_format(enum codec codec);
/* Begins again with two legs, which transcode if their codecs differ. Then call rig_publish. */
void rig_start(enum codec a, enum codec b);
void rig_add_leg(unsigned place, enum codec codec);
void rig_add_format(unsigned place, struct speech_format format);
void rig_set_flags(uint32_t flags);
void rig_publish(void);
void rig_stop(void);

void rig_wait(unsigned ms);
void rig_receive(unsigned place, unsigned path, const void *data, size_t length, uint8_t tos);
void rig_receive_rtp(unsigned place, const struct rtp_packet *packet);
