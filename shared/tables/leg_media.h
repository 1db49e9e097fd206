/* A leg's part in transcoding, DTMF, tones, announcements and the ECN endpoint. Threading: see
 * session.h. */
#pragma once

#include <stdint.h>

enum leg_media_flag {
    MEDIA_NEEDED = 1 << 0,
    /* No longer needed, but relay would break the numbering until the worker says otherwise. */
    MEDIA_LINGERS = 1 << 1,
};

/* The rest is in the leg's struct speech_plan, if any leg of the session has a flag. */
struct leg_media {
    uint32_t flags;
    uint32_t plan_digest; /* makes the session a new one when only that plan has changed */
};

/* The received stream that a sent one follows. */
struct rtp_feed {
    uint32_t termination_id; /* 0: none */
    uint32_t ssrc;
    uint32_t clock_rate;
};

/* Where the RTP stream that a leg sends has got to. */
struct rtp_numbering {
    uint64_t sent_at_us;
    uint32_t ssrc;
    uint32_t clock_rate; /* 0: nothing is known of the stream */
    uint32_t last_timestamp;
    uint32_t next_timestamp;
    uint16_t next_sequence;
    uint8_t diverged; /* its numbers are not those of the feed */
    uint8_t offset_known;
    uint8_t interrupted; /* a signal has taken the place of the feed */

    struct rtp_feed feed;
    uint32_t feed_base; /* this timestamp of the feed is sent as `own_base` */
    uint32_t own_base;
    uint16_t sequence_offset;
    uint16_t offset_from; /* the feed's sequence number from which the offset holds */

    uint32_t packets;
    uint32_t octets;
};

struct signal_progress {
    uint32_t serial;
    uint32_t step; /* past the last when it has ended */
    uint32_t position_ms;
};

enum ecn_phase {
    ECN_STARTING,
    ECN_WORKING,
    ECN_FAILED,
};

/* For statistics and for people. */
struct media_figures {
    uint64_t received;
    uint64_t concealed_ms;
    uint64_t congestion_marks;
    int64_t lost;
    uint32_t interval_expected; /* between the last two reports, or so far */
    uint32_t interval_lost;
    uint32_t jitter; /* in timestamp units */
    uint32_t clock_rate;
    uint32_t round_trip_us; /* 0: not known */
    uint8_t received_codec;
    uint8_t sent_codec;
    uint8_t sent_mode;
    uint8_t ecn_phase;
};

struct leg_media_state {
    struct rtp_numbering numbering;
    struct signal_progress signal;
    struct media_figures figures;
};
