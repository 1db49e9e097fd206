/* The half of a rule that the receiving stream decides: who may send to it, and how much. */
#pragma once

#include "controlplane/call/context.h"
#include "shared/tables/flow.h"

struct peer {
    struct ip_address address;
    uint16_t port; /* 0: none, or for TCP, not signalled */
};

/* Where a stream's peer takes its media, or its RTCP. */
struct peer stream_peer(const struct stream *stream, bool rtcp);

/* Whether Remote names somewhere to send to. An active TCP peer shows its port when it connects. */
bool stream_can_reach(const struct stream *stream, const struct peer *peer);

/* Bytes a second: tman/sdr, else tman/pdr, else b=AS. False if the stream names no rate. */
bool stream_policed_rate(const struct stream *stream, uint32_t *rate);

void ingress_compile(struct rule *rule, const struct stream *stream, bool rtcp, uint16_t mtu);
