/*
 * Keeps the SSRC, sequence numbers and timestamps of a sent stream continuous, whatever feeds it.
 * Until the gateway makes a packet of its own they are those of the received stream, as in relay.
 */
#pragma once

#include "dataplane/media/speech/rtp.h"
#include "shared/tables/leg_media.h"

static inline bool numbering_is_known(const struct rtp_numbering *numbering)
{
    return numbering->clock_rate != 0;
}

/* For a stream that has not diverged: the packet goes out with the numbers that it came with. */
void numbering_mirror(struct rtp_numbering *numbering, const struct rtp_feed *feed,
                      const struct rtp_packet *packet);

/*
 * Ties the stream to that feed, unless it is so already. A packet that is not `timed` may have an
 * old timestamp.
 */
void numbering_follow(struct rtp_numbering *numbering, const struct rtp_feed *feed,
                      const struct rtp_packet *packet, bool timed, uint32_t clock_rate,
                      int64_t now_us);
/* After numbering_follow. */
uint32_t numbering_map(const struct rtp_numbering *numbering, uint32_t feed_timestamp);
/* After numbering_follow, for a packet that is passed on. False: its place has been taken. */
bool numbering_shift(struct rtp_numbering *numbering, struct rtp_packet *packet, bool timed);

/* The stream leaves its feed for a signal. */
void numbering_interrupt(struct rtp_numbering *numbering, uint32_t clock_rate, int64_t now_us);
/* The timestamp for what is sent now: the next one, or later after a pause. */
uint32_t numbering_resume_at(const struct rtp_numbering *numbering, int64_t now_us);
/* For a sender report. */
uint32_t numbering_timestamp_at(const struct rtp_numbering *numbering, int64_t now_us);

/* Gives the SSRC and the sequence number to a packet that the gateway has made. */
void numbering_stamp(struct rtp_numbering *numbering, struct rtp_packet *packet);
/* That span of timestamps has been sent, or has been left out as silence. */
void numbering_advance(struct rtp_numbering *numbering, uint32_t timestamp, uint32_t duration,
                       int64_t now_us);
