/* A poll core's dealings with the media workers: packets for them, and packets that they send. */
#pragma once

#include "dataplane/fastpath/general.h"
#include "dataplane/media/record.h"

/* Such a packet is for the gateway itself, so neither the filter nor the policer applies. */
static inline bool handoff_is_stun(const struct arrival *arrival)
{
    const struct packet *packet = arrival->packet;

    return (arrival->rule->flags & (RULE_STUN | RULE_TCP)) == RULE_STUN &&
           arrival->rule->action == RULE_WORKER &&
           media_is_stun(packet->payload + UDP_SIZE, packet->payload_length - UDP_SIZE);
}

/* Copies the packet of a RULE_WORKER into its worker's queue, or counts it as dropped. */
void handoff_submit(struct worker *worker, const struct arrival *arrival);
/* At the end of a round in which anything was submitted. */
void handoff_publish(struct worker *worker);

/* Sends what the media workers have finished, and returns how many packets that were. */
unsigned handoff_collect(struct worker *worker);
bool handoff_has_work(const struct worker *worker);
