#include "dataplane/media/speech/numbering.h"

#include <stdlib.h>

#include "shared/speech_format.h"

/* A shorter pause is taken for jitter, and leaves no gap in the timestamps. */
#define SHORTEST_PAUSE_MS 60
/* Timestamps further from their place than this belong to another time line. */
#define GREATEST_DRIFT_MS 500
#define REBASE_SECONDS 600
#define REORDER_WINDOW 1000

static int64_t units_of(const struct rtp_numbering *numbering, int64_t ms)
{
    return ms * numbering->clock_rate / 1000;
}

static int64_t units_since_sent(const struct rtp_numbering *numbering, int64_t now_us)
{
    int64_t elapsed_ms = (int64_t)((uint64_t)now_us - numbering->sent_at_us) / 1000;

    return units_of(numbering, elapsed_ms < 0 || elapsed_ms > INT32_MAX ? 0 : elapsed_ms);
}

uint32_t numbering_timestamp_at(const struct rtp_numbering *numbering, int64_t now_us)
{
    return numbering->last_timestamp + (uint32_t)units_since_sent(numbering, now_us);
}

uint32_t numbering_resume_at(const struct rtp_numbering *numbering, int64_t now_us)
{
    int64_t frame = units_of(numbering, AMR_FRAME_MS);
    int64_t pause = units_since_sent(numbering, now_us) -
                    (numbering->next_timestamp - numbering->last_timestamp);

    if (frame == 0 || pause < units_of(numbering, SHORTEST_PAUSE_MS))
        return numbering->next_timestamp;
    return numbering->next_timestamp + (uint32_t)((pause + frame / 2) / frame * frame);
}

static bool same_feed(const struct rtp_feed *a, const struct rtp_feed *b)
{
    return a->termination_id == b->termination_id && a->ssrc == b->ssrc &&
           a->clock_rate == b->clock_rate;
}

static void start(struct rtp_numbering *numbering, uint32_t ssrc, uint16_t sequence,
                  uint32_t timestamp, int64_t now_us)
{
    *numbering = (struct rtp_numbering){
        .sent_at_us = (uint64_t)now_us,
        .ssrc = ssrc,
        .last_timestamp = timestamp,
        .next_timestamp = timestamp,
        .next_sequence = sequence,
    };
}

void numbering_mirror(struct rtp_numbering *numbering, const struct rtp_feed *feed,
                      const struct rtp_packet *packet)
{
    int lead = sequence_lead(packet->sequence, numbering->next_sequence);

    if (!numbering_is_known(numbering) || numbering->ssrc != packet->ssrc || lead < -REORDER_WINDOW)
        start(numbering, packet->ssrc, packet->sequence, packet->timestamp, 0);
    else if (lead < 0)
        return;
    numbering->next_sequence = (uint16_t)(packet->sequence + 1);
    numbering->clock_rate = feed->clock_rate;
    numbering->feed = *feed;
    numbering->feed_base = numbering->own_base = packet->timestamp;
    numbering->interrupted = false;
}

uint32_t numbering_map(const struct rtp_numbering *numbering, uint32_t feed_timestamp)
{
    int64_t lead = timestamp_lead(feed_timestamp, numbering->feed_base);

    if (numbering->clock_rate != numbering->feed.clock_rate)
        lead = lead * numbering->clock_rate / numbering->feed.clock_rate;
    return numbering->own_base + (uint32_t)lead;
}

static bool is_off_the_line(const struct rtp_numbering *numbering, uint32_t feed_timestamp,
                            int64_t now_us)
{
    uint32_t timestamp = numbering_map(numbering, feed_timestamp);
    int64_t limit = units_of(numbering, GREATEST_DRIFT_MS);

    return timestamp_lead(timestamp, numbering->next_timestamp) < -limit ||
           (numbering->interrupted &&
            timestamp_lead(timestamp, numbering_resume_at(numbering, now_us)) > limit);
}

void numbering_follow(struct rtp_numbering *numbering, const struct rtp_feed *feed,
                      const struct rtp_packet *packet, bool timed, uint32_t clock_rate,
                      int64_t now_us)
{
    if (!numbering_is_known(numbering))
        start(numbering, packet->ssrc, packet->sequence, packet->timestamp, now_us);
    if (!same_feed(&numbering->feed, feed) || numbering->clock_rate != clock_rate ||
        (timed && is_off_the_line(numbering, packet->timestamp, now_us))) {
        numbering->own_base = numbering_resume_at(numbering, now_us);
        numbering->feed_base = packet->timestamp;
        numbering->feed = *feed;
        numbering->clock_rate = clock_rate;
        numbering->offset_known = false;
        numbering->diverged = true;
    }
    numbering->interrupted = false;

    /* Whole seconds lose nothing to rounding. */
    if (timestamp_lead(packet->timestamp, numbering->feed_base) >
        (int64_t)feed->clock_rate * REBASE_SECONDS) {
        numbering->feed_base += feed->clock_rate * REBASE_SECONDS;
        numbering->own_base += clock_rate * REBASE_SECONDS;
    }
}

bool numbering_shift(struct rtp_numbering *numbering, struct rtp_packet *packet, bool timed)
{
    uint32_t timestamp = numbering_map(numbering, packet->timestamp);

    if (!numbering->offset_known) {
        if (timed && timestamp_lead(timestamp, numbering->next_timestamp) < 0)
            return false;
        numbering->sequence_offset = (uint16_t)(numbering->next_sequence - packet->sequence);
        numbering->offset_from = packet->sequence;
        numbering->offset_known = true;
        numbering->diverged = numbering->ssrc != packet->ssrc || numbering->sequence_offset != 0 ||
                              timestamp != packet->timestamp ||
                              numbering->clock_rate != numbering->feed.clock_rate;
    }

    int age = sequence_lead(packet->sequence, numbering->offset_from);
    if (age < 0 && age > -REORDER_WINDOW)
        return false;
    if (age < 0 || age > REORDER_WINDOW)
        numbering->offset_from = (uint16_t)(packet->sequence - REORDER_WINDOW);
    packet->ssrc = numbering->ssrc;
    packet->timestamp = timestamp;
    packet->sequence += numbering->sequence_offset;
    if (sequence_lead(packet->sequence, numbering->next_sequence) >= 0)
        numbering->next_sequence = (uint16_t)(packet->sequence + 1);
    return true;
}

void numbering_interrupt(struct rtp_numbering *numbering, uint32_t clock_rate, int64_t now_us)
{
    if (!numbering_is_known(numbering))
        start(numbering, arc4random(), (uint16_t)arc4random_uniform(INT16_MAX), arc4random(),
              now_us);
    if (numbering->clock_rate != clock_rate)
        numbering->feed = (struct rtp_feed){0};
    numbering->clock_rate = clock_rate;
    numbering->interrupted = true;
    numbering->diverged = true;
    numbering->offset_known = false;
}

void numbering_stamp(struct rtp_numbering *numbering, struct rtp_packet *packet)
{
    packet->ssrc = numbering->ssrc;
    packet->sequence = numbering->next_sequence++;
    numbering->diverged = true;
    numbering->offset_known = false;
}

void numbering_advance(struct rtp_numbering *numbering, uint32_t timestamp, uint32_t duration,
                       int64_t now_us)
{
    int32_t lead = timestamp_lead(timestamp + duration, numbering->next_timestamp);

    if (lead < 0 && lead > -units_of(numbering, GREATEST_DRIFT_MS))
        return;
    numbering->last_timestamp = timestamp;
    numbering->next_timestamp = timestamp + duration;
    numbering->sent_at_us = (uint64_t)now_us;
}
