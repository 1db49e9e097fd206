/*
 * What a media worker is to do with the speech of one leg, and what it reports.
 *
 * A plan is two kilobytes that few sessions need, so it is not in the tables, which are all
 * resident, but in a sparse file in run_dir, at the index of the leg's state.
 *
 * Threading: the control plane overwrites a plan before it publishes the session that goes with it.
 * A reader may thus find a newer plan than its session, which is about to be replaced, and knows a
 * half-written one by its digest.
 */
#pragma once

#include "shared/speech_format.h"
#include "shared/tables/session.h"

#define SPEECH_PLAN_VERSION 1
#define SIGNAL_MAX_STEPS 32
#define DIGIT_COUNT 16 /* RFC 4733's events 0 to 15: 0-9, *, #, A-D */

/* What becomes of the packets of one leg on their way to another. */
enum treatment {
    TREAT_RELAY,
    TREAT_MEND, /* the payload type number and AMR's packing */
    TREAT_TRANSCODE,
    TREAT_DECODE_ALL, /* also within one codec, to convert DTMF */
};

enum speech_flag {
    SPEECH_WAS_RELAYED = 1 << 0,    /* the peer may be getting a stream that we have yet to see */
    SPEECH_FINDS_TONES = 1 << 1,    /* DTMF is looked for in the sound that the leg receives */
    SPEECH_CONVERTS_TONES = 1 << 2, /* and goes on as telephone events to legs that take them */
    SPEECH_SUPPRESSES_SILENCE = 1 << 3,
    SPEECH_NO_RTCP = 1 << 4,       /* b=RS:0 and b=RR:0 */
    SPEECH_SENDS_APP_CMR = 1 << 5, /* a=3gpp_mtsi_app_adapt allows it */
};

enum ecn_flag {
    ECN_ENDPOINT = 1 << 0,
    ECN_SETS = 1 << 1,
    ECN_READS = 1 << 2,
    ECN_PROBES = 1 << 3,        /* the initiation method is "rtp" */
    ECN_SENDER_DRIVEN = 1 << 4, /* congestion is left to the sender, who learns of it by RTCP */
    ECN_FEEDBACK = 1 << 5,
    ECN_SUMMARY = 1 << 6,
    ECN_MARKS_ONE = 1 << 7,
    ECN_MARKS_RANDOM = 1 << 8,
};

enum signal_direction {
    SIGNAL_OUTWARD = 1 << 0,
    SIGNAL_INWARD = 1 << 1,
};

#define SIGNAL_ENDLESS UINT32_MAX
#define SIGNAL_NO_DIGIT 0xff
/* TS 23.014 asks for 65 ms of each. A digit's duration is a multiple of 20 ms. */
#define DIGIT_LEAST_MS 80
#define DIGIT_PAUSE_MS 80

struct signal_step {
    uint64_t sound;       /* the key of its file, unless it is a digit */
    uint32_t duration_ms; /* or SIGNAL_ENDLESS */
    uint16_t pause_ms;    /* before the next */
    uint8_t digit;
    uint8_t directions; /* enum signal_direction */

    /* The control plane's, handed back when the step ends. */
    uint16_t item;
    uint8_t package;
    uint8_t notify;
    uint8_t continues; /* the next step belongs to the same signal */
    uint8_t type;
    uint8_t unused[2];
};

struct signal_program {
    uint32_t serial; /* a new one starts from the first step; 0: there has been none */
    uint16_t list_id;
    uint8_t is_list;
    uint8_t step_count;
    struct signal_step steps[SIGNAL_MAX_STEPS];
};

/* A bit for each digit. */
struct digit_watch {
    uint16_t starts;
    uint16_t ends;
    uint16_t long_ones;
    uint16_t stop_at_start; /* these stop the signal */
    uint16_t stop_at_end;
    uint16_t stop_when_long;
    uint32_t long_ms;
};

struct speech_plan {
    uint32_t termination_id;
    uint32_t flags; /* enum speech_flag */
    uint32_t linger_serial;
    uint16_t ecn; /* enum ecn_flag */
    uint16_t packet_ms;
    uint16_t max_packet_ms;
    uint16_t max_redundancy_ms;
    uint16_t jitter_ms;                   /* the longest that a packet waits */
    uint8_t treatments[SESSION_MAX_LEGS]; /* by the place of the source */
    uint8_t alert_loss;                   /* per cent of loss from which it is reported; 0: never */
    struct digit_watch digits;
    struct format_list received;
    struct format_list sent;
    struct signal_program signal;
};

/* Its padding must be zero. Returns its digest, or 0 with errno set. */
uint32_t speech_plan_write(const char *run_dir, uint32_t index, const struct speech_plan *plan);
bool speech_plan_read(const char *run_dir, uint32_t index, struct speech_plan *plan);

enum media_event_kind {
    MEDIA_EVENT_IN_STEP, /* plain relay may take over */
    MEDIA_EVENT_DIGIT_START,
    MEDIA_EVENT_DIGIT_LONG,
    MEDIA_EVENT_DIGIT_END,
    MEDIA_EVENT_SIGNAL_END,
    MEDIA_EVENT_ECN_FAILURE,
    MEDIA_EVENT_LOSS,
    MEDIA_EVENT_SIGNAL_LEFT, /* its leg has left the session; the control plane knows why */
};

enum signal_end {
    SIGNAL_COMPLETED,
    SIGNAL_STOPPED_BY_EVENT,
    SIGNAL_REPLACED,
    SIGNAL_FAILED,
    SIGNAL_END_COUNT,
};

/* The detail of a struct leg_event. */
struct media_event {
    uint32_t serial; /* of the lingering, or of the signal */
    uint32_t duration_ms;
    uint8_t digit;
    uint8_t loss;      /* per cent */
    uint8_t ecn_phase; /* in which it failed */
    uint8_t end;       /* enum signal_end */
    uint8_t is_last;   /* nothing of the program follows */
    uint8_t is_list;
    uint16_t list_id;
    struct signal_step step;
};
