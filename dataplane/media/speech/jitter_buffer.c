#include "dataplane/media/speech/jitter_buffer.h"

#include <stdlib.h>
#include <string.h>

/* Lets a packet be overtaken by the next without harm. */
#define USUAL_WAIT_US 30000
#define WINDOW_US 2000000

int64_t jitter_due_us(const struct jitter_buffer *buffer, uint32_t timestamp)
{
    if (buffer->clock_rate == 0)
        return 0;
    return buffer->anchor_due_us + (int64_t)timestamp_lead(timestamp, buffer->anchor_timestamp) *
                                       1000000 / buffer->clock_rate;
}

static void adapt(struct jitter_buffer *buffer, const struct held_packet *packet, int64_t now_us,
                  int64_t ceiling_us)
{
    int64_t usual = USUAL_WAIT_US < ceiling_us ? USUAL_WAIT_US : ceiling_us;
    int64_t wait = jitter_due_us(buffer, packet->rtp.timestamp) - now_us;

    if (buffer->clock_rate != packet->format.clock_rate)
        wait = usual;
    wait = wait < 0 ? 0 : wait > ceiling_us ? ceiling_us : wait;
    if (wait < buffer->least_wait_us)
        buffer->least_wait_us = wait;
    if (now_us >= buffer->window_end_us) {
        if (buffer->least_wait_us > usual)
            wait -= buffer->least_wait_us - usual;
        buffer->least_wait_us = ceiling_us;
        buffer->window_end_us = now_us + WINDOW_US;
    }
    buffer->clock_rate = packet->format.clock_rate;
    buffer->anchor_timestamp = packet->rtp.timestamp;
    buffer->anchor_due_us = now_us + wait;
}

enum jitter_verdict jitter_put(struct jitter_buffer *buffer, const struct held_packet *packet,
                               int64_t now_us, unsigned ceiling_ms)
{
    uint16_t sequence = packet->rtp.sequence;
    struct held_packet **link = &buffer->first;

    while (*link && sequence_lead(sequence, (*link)->rtp.sequence) > 0)
        link = &(*link)->next;
    if (*link && (*link)->rtp.sequence == sequence)
        return JITTER_TOO_LATE;

    bool late = buffer->started && sequence_lead(sequence, buffer->next_sequence) < 0;
    int64_t ceiling_us = (int64_t)ceiling_ms * 1000;
    /* A straggler that no delay within the ceiling would have saved teaches nothing. */
    if (packet->timed &&
        (!late || now_us - jitter_due_us(buffer, packet->rtp.timestamp) < ceiling_us))
        adapt(buffer, packet, now_us, ceiling_us);
    if (late)
        return JITTER_TOO_LATE;

    struct held_packet *copy = malloc(sizeof(*copy) + packet->rtp.payload_length);
    if (!copy)
        return JITTER_NO_MEMORY;
    *copy = *packet;
    copy->rtp.payload = memcpy(copy->payload, packet->rtp.payload, packet->rtp.payload_length);
    copy->latest_us = now_us + ceiling_us;
    copy->next = *link;
    *link = copy;
    buffer->count++;
    return JITTER_HELD;
}

unsigned jitter_missing(const struct jitter_buffer *buffer)
{
    if (!buffer->first || !buffer->started)
        return 0;
    return (uint16_t)(buffer->first->rtp.sequence - buffer->next_sequence);
}

void jitter_skip(struct jitter_buffer *buffer)
{
    buffer->next_sequence++;
}

struct held_packet *jitter_take(struct jitter_buffer *buffer)
{
    struct held_packet *packet = buffer->first;

    buffer->first = packet->next;
    buffer->count--;
    buffer->started = true;
    buffer->next_sequence = (uint16_t)(packet->rtp.sequence + 1);
    return packet;
}

void jitter_clear(struct jitter_buffer *buffer)
{
    while (buffer->first)
        free(jitter_take(buffer));
    *buffer = (struct jitter_buffer){0};
}
