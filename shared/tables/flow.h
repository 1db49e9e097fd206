/*
 * What the data plane does with the packets that arrive at one local port.
 *
 *     (address slot, port) -> port entry -> rule (what to do) + flow (what happened)
 *
 * Threading: the control plane fills a free rule, then publishes it with one release store to the
 * port entry; a published rule never changes. Readers load the entry once, with acquire, so they
 * see the old rule or the new one whole, whenever the writer is killed. A rule or flow that was
 * replaced is reused only after every reader has passed a quiescent point (see status.h).
 */
#pragma once

#include <assert.h>
#include <stdatomic.h>
#include <stdint.h>

#include "shared/tables/drop_reason.h"
#include "shared/util.h"

/*
 * A port entry: the rule's index below, the flow's index above. Rule 0 means a closed port; the
 * upper half then tells the control plane when it was closed.
 */
typedef _Atomic uint64_t port_entry;

#define RULE_NONE 0

static inline uint64_t port_entry_make(uint32_t rule, uint32_t flow)
{
    return (uint64_t)flow << 32 | rule;
}

static inline uint32_t port_entry_rule(uint64_t entry)
{
    return (uint32_t)entry;
}

static inline uint32_t port_entry_flow(uint64_t entry)
{
    return (uint32_t)(entry >> 32);
}

enum rule_action {
    RULE_DROP, /* after the source filter, under `drop_reason` */
    RULE_FORWARD,
    RULE_REPLICATE, /* filter and police here, then send a copy by each rule of `copies` */
    RULE_WORKER,    /* filter and police here, then hand it to the session's media worker */
};

enum rule_flag {
    RULE_FILTER = 1 << 0,
    RULE_POLICE = 1 << 1,
    RULE_TCP = 1 << 2,         /* the port takes TCP; otherwise UDP */
    RULE_TO_IPV6 = 1 << 3,     /* the family of the egress side */
    RULE_VIA_GATEWAY = 1 << 4, /* the next hop is the egress slot's gateway, not `destination` */
    RULE_HAIRPIN = 1 << 5,     /* `destination` is ours: on the egress link, else on one other */
    RULE_STUN = 1 << 6,        /* RULE_WORKER: STUN passes the filter and the policer */
};

#define RULE_MAX_COPIES 4

/* A token bucket over IP-layer bytes. */
struct rule_bucket {
    uint32_t rate;  /* bytes a second */
    uint32_t depth; /* bytes; 0: this bucket is not applied */
};

/* Addresses and the two ports that go into the packet are in network order. */
struct rule {
    _Alignas(CACHE_LINE) union {
        uint8_t destination[16];          /* RULE_FORWARD; IPv4 uses the first four bytes */
        uint32_t copies[RULE_MAX_COPIES]; /* RULE_REPLICATE; ends early at RULE_NONE */
        uint8_t drop_reason;              /* RULE_DROP */
        struct {
            uint32_t session;
            uint8_t place; /* of the leg in the session */
            uint8_t path;  /* enum leg_path_kind */
        } worker;          /* RULE_WORKER */
    };
    /* The allowed source, already masked. All zero with the full port range allows any. */
    union {
        struct {
            uint32_t address;
            uint32_t mask;
        } source_v4;
        uint8_t source_v6[16];
    };
    struct rule_bucket sustained;
    struct rule_bucket peak;
    uint16_t source_port_min; /* host order, inclusive */
    uint16_t source_port_max;
    uint16_t egress_port; /* with `egress_slot`, the source of what is sent */
    /*
     * For TCP, the port that the egress side's flow has learnt comes first, and 0 means that none
     * was signalled.
     */
    uint16_t destination_port;
    uint16_t egress_slot;
    uint16_t flags;
    uint8_t action;
    uint8_t source_v6_prefix;
    uint8_t tos_keep; /* sent traffic class = (received & tos_keep) | tos_set */
    uint8_t tos_set;
};

static_assert(sizeof(struct rule) == CACHE_LINE, "a rule is one cache line");

/*
 * The part of a flow that every packet touches. It outlives changes of the rule, and both
 * processes.
 *
 * Threading: the control plane zeroes a free flow before it publishes it. From then on only the
 * data plane writes it; the control plane reads single fields, relaxed.
 */
struct flow {
    _Alignas(CACHE_LINE) _Atomic uint64_t packets; /* forwarded */
    _Atomic uint64_t bytes;                        /* of those, as received, from the IP header */
    _Atomic uint64_t heard_at;     /* tick of the last packet that the source filter let in */
    _Atomic uint64_t forwarded_at; /* tick of the last packet sent on */

    /* The data plane's own. All zero must mean full buckets and nothing cached. */
    uint64_t sustained_debt;
    uint64_t peak_debt;
    uint64_t policed_at;
    uint32_t neighbour_hint;
    _Atomic uint32_t steering; /* the core that owns it, and the capture that watches it */
};

static_assert(sizeof(struct flow) == CACHE_LINE, "a flow is one cache line");

/* The part of a flow that plain relay never touches. Same index and threading as struct flow. */
struct flow_detail {
    _Alignas(CACHE_LINE) _Atomic uint32_t drops[DROP_FLOW_REASON_LIMIT];
    /* The last source that the filter refused. Only shown to people, so it may tear. */
    uint8_t refused_address[16];
    uint16_t refused_port; /* host order */

    /* Written by the control plane alone. */
    _Atomic uint16_t peer_serial; /* changes with Remote, which voids what was learnt */
    uint32_t termination_id;      /* tells a restarted control plane whose counters these are */
    uint32_t leg_state;           /* the stream's struct leg_state, or 0 */

    /* The source of the peer's TCP connection, and the peer_serial that it was learnt under. */
    _Atomic uint64_t learnt;
};

static_assert(sizeof(struct flow_detail) == (size_t)2 * CACHE_LINE, "keeps the memory per call");
