/*
 * Keeps a TCP connection whole while MSRP is rewritten inside it. The connection stays end to end
 * and nothing is buffered: sequence numbers are translated, and the sender does all repeating.
 *
 * The end of each segment is marked. An acknowledgement is rounded down to a mark, so the sender
 * always repeats from one, and the parser that was saved there gives the same bytes again. Only
 * the last acknowledged mark has to outlive the process.
 *
 * Threading: the worker's thread.
 */
#pragma once

#include "dataplane/media/session.h"

#define SPLICE_MARKS 128

/* The bytes that one leg receives. All zero is a valid start. */
struct splice {
    struct msrp_mark marks[SPLICE_MARKS]; /* a ring of those not yet acknowledged */
    unsigned first;
    unsigned count;
    struct msrp_mark repeated; /* the end of the last segment that came again */
    bool has_repeated;
    uint32_t receiver_has; /* its last acknowledgement, as it sent it */
    bool has_heard_receiver;
};

/* Rewrites and sends a segment of the leg `packet->origin`, whose peer is the leg `to`. */
void splice_relay(struct media_session *session, struct splice *forward, struct splice *backward,
                  unsigned to, struct media_packet *packet);
