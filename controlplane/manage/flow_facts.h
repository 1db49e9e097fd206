/* One local port of a call, with its rule read back from the tables into plain terms. */
#pragma once

#include "controlplane/call/inspect.h"
#include "controlplane/gateway.h"

#define NEVER UINT64_MAX

struct flow_target {
    struct ip_text to; /* address and port */
    int dscp;          /* -1: the one that arrived is kept */
};

struct flow_facts {
    const struct termination *termination;
    const struct stream *stream;
    bool rtcp;
    struct flow_view view;
    /* NULL unless a media worker has the stream. The state is being written while it is read. */
    const struct leg *leg;
    const struct leg_state *leg_state;
    enum drop_reason obstacle; /* why nothing is forwarded, or DROP_NONE */
    struct ip_text local;
    struct flow_target targets[RULE_MAX_COPIES];
    unsigned target_count;
    char source[64];       /* what the filter lets in; empty: any */
    char source_ports[16]; /* the same */
    uint64_t idle_ms;      /* since the last packet was forwarded, or NEVER */
};

/* False if the stream has no such port open. */
bool flow_facts_read(const struct gateway *gateway, const struct termination *termination,
                     const struct stream *stream, bool rtcp, struct flow_facts *facts);

/* As H.248 writes it. */
const char *stream_mode_name(const struct stream *stream);
