/* The [media] and [tones] sections. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "shared/config/limits.h"

#define TONE_MAX_SEGMENTS 16
#define TONE_MAX_FREQUENCIES 4

enum tone_id {
    TONE_DIAL,
    TONE_RINGING,
    TONE_BUSY,
    TONE_CONGESTION,
    TONE_SPECIAL_INFORMATION,
    TONE_WARNING,
    TONE_PAYPHONE,
    TONE_CALL_WAITING,
    TONE_CALLER_WAITING,
    TONE_PAY,
    TONE_COMFORT,
    TONE_OFF_HOOK,
    TONE_NEGATIVE,
    TONE_VACANT_NUMBER,
    TONE_SPECIAL_DIAL,
    TONE_RECALL_DIAL,
    TONE_CONFIRMATION,
    TONE_HELD,
    TONE_MESSAGE_WAITING,
    TONE_COUNT,
};

struct tone_segment {
    uint16_t frequencies[TONE_MAX_FREQUENCIES]; /* Hz; 0 ends the list */
    uint16_t duration_ms;
    int16_t level; /* dBm0, of all its frequencies together */
};

struct tone {
    uint16_t segment_count;
    uint16_t repeat_from; /* the segments before it are played once */
    struct tone_segment segments[TONE_MAX_SEGMENTS];
};

struct media_config {
    char announcements[CONFIG_PATH_SIZE]; /* absolute */
    uint32_t jitter_buffer_ms;
    uint32_t tone_timeout_s;
    uint32_t duration_unit_ms;
    bool silence_suppression;
    struct tone tones[TONE_COUNT];
};
