/* What this feature saves with streams and terminations. Fields are only added at the end. */
#pragma once

#include "controlplane/call/feature.h"
#include "controlplane/call/media/description.h"
#include "shared/speech_plan.h"

struct saved_stream {
    uint32_t linger_serial;
    uint8_t flags; /* enum leg_media_flag */
    uint8_t has_jitter_ms;
    uint16_t jitter_ms;
    struct ecn_properties ecn;
};

enum digit_event {
    DIGIT_EVENT_NAMED, /* dd/d0 and the like, which are reported at the end */
    DIGIT_EVENT_START,
    DIGIT_EVENT_END,
    DIGIT_EVENT_LONG,
    DIGIT_EVENT_COUNT,
};

struct saved_events {
    /* A bit for each digit. */
    uint16_t digits[DIGIT_EVENT_COUNT];
    uint16_t keep_active[DIGIT_EVENT_COUNT];
    uint32_t long_ms;
    uint16_t digit_stream; /* 0: all */
    uint8_t signal_completion;
    uint8_t ecn_failure;
    uint8_t alert_loss; /* the threshold of nt/qualert, plus one */
    uint8_t unused[3];
};

/* Only the steps in use are saved. */
struct saved_termination {
    struct saved_events events;
    uint16_t signal_stream;
    uint8_t unused[2];
    struct signal_program signal;
};

struct saved_stream saved_stream_of(const struct stream *stream);
bool save_stream(struct change *change, struct stream *stream, const struct saved_stream *saved);
/* False if nothing is saved. */
bool saved_termination_of(const struct termination *termination, struct saved_termination *saved);
bool save_termination(struct change *change, struct termination *termination,
                      const struct saved_termination *saved);
