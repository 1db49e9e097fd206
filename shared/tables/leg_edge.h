/* A leg's part in latching, RTCP multiplexing, ICE, SRTP and MSRP. Threading: see session.h. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "shared/address.h"

#define EDGE_PATHS 2 /* as enum leg_path_kind; an ICE component is its path plus one */
#define SRTP_LONGEST_KEY 46
#define SRTP_LONGEST_MKI 4
#define SRTP_SOURCES 8
#define ICE_LONGEST_UFRAG 32
#define ICE_LONGEST_PASSWORD 64
#define ICE_MOST_CANDIDATES 6
#define MSRP_LONGEST_AUTHORITY 95
#define MSRP_LONGEST_ID 32

struct leg_peer {
    struct ip_address address;
    uint16_t port; /* host order */
};

static inline bool leg_peer_equal(const struct leg_peer *a, const struct leg_peer *b)
{
    return a->port == b->port && ip_equal(&a->address, &b->address);
}

enum edge_flag {
    EDGE_MUX_RECEIVED = 1 << 0, /* RTCP may arrive at the media port */
    EDGE_MUX_SENT = 1 << 1,
    EDGE_SRTP = 1 << 2,
    EDGE_STUN = 1 << 3, /* Binding requests are answered; without EDGE_ICE, from anyone */
    EDGE_ICE = 1 << 4,
    EDGE_ICE_LITE = 1 << 5,
    EDGE_ICE_CHECKS = 1 << 6, /* checks of our own have been ordered */
    EDGE_ICE_CONTROLLING = 1 << 7,
    EDGE_MSRP = 1 << 8,          /* new connections are rewritten */
    EDGE_MSRP_FOLLOWED = 1 << 9, /* a connection that has been rewritten is kept in step */
};

enum latch_order {
    LATCH_OFF,
    LATCH_KEEP, /* what has been learnt stands, and nothing more is learnt */
    LATCH_NEXT,
    LATCH_NEXT_OTHER,
};

/* X(constant, SDP name, bytes of key and salt) */
#define SRTP_SUITES(X)                                                                             \
    X(SUITE_AES_128_SHA1_80, "AES_CM_128_HMAC_SHA1_80", 30)                                        \
    X(SUITE_AES_128_SHA1_32, "AES_CM_128_HMAC_SHA1_32", 30)                                        \
    X(SUITE_AES_256_SHA1_80, "AES_256_CM_HMAC_SHA1_80", 46)                                        \
    X(SUITE_AES_256_SHA1_32, "AES_256_CM_HMAC_SHA1_32", 46)                                        \
    X(SUITE_AES_128_GCM, "AEAD_AES_128_GCM", 28)                                                   \
    X(SUITE_AES_256_GCM, "AEAD_AES_256_GCM", 44)

#define SRTP_SUITE_CONSTANT(constant, name, size) constant,
enum leg_suite {
    SUITE_NONE,
    SRTP_SUITES(SRTP_SUITE_CONSTANT) SUITE_COUNT,
};

struct leg_key {
    uint8_t suite; /* enum leg_suite */
    uint8_t mki_length;
    uint8_t mki[SRTP_LONGEST_MKI];
    uint8_t master[SRTP_LONGEST_KEY]; /* the key, then the salt */
};

/* Both are padded with zeros, and need not end in one. */
struct ice_credentials {
    char ufrag[ICE_LONGEST_UFRAG];
    char password[ICE_LONGEST_PASSWORD];
};

struct ice_candidate {
    uint32_t priority;   /* 0: none */
    uint8_t address[16]; /* of the family of the leg */
    uint16_t port;
    uint8_t path;
    uint8_t family;
};

/* The bits of a generation that count ICE restarts. The others change when ICE is turned off. */
#define ICE_RESTART_BITS 0xff

struct leg_ice {
    uint16_t generation;   /* changes with an ICE restart */
    uint16_t check_serial; /* changes with each order to check */
    struct ice_credentials local;
    struct ice_credentials remote;
    struct ice_candidate candidates[ICE_MOST_CANDIDATES]; /* the peer's */
};

/* Host and port of an MSRP URI. */
struct msrp_authority {
    uint8_t length; /* 0: leave it as it is */
    char text[MSRP_LONGEST_AUTHORITY];
};

struct msrp_paths {
    struct msrp_authority to;
    struct msrp_authority from;
};

struct leg_edge {
    uint16_t flags;        /* enum edge_flag */
    uint16_t latch_era;    /* changes when latching is turned off, which voids what was learnt */
    uint16_t latch_serial; /* changes with each order to latch */
    uint8_t latch;         /* enum latch_order */
    union {
        struct {
            struct leg_key sending_key;
            struct leg_key receiving_key;
            struct leg_ice ice;
        };
        struct msrp_paths msrp; /* of a TCP leg: what messages that it sends are to say */
    };
};

enum finding {
    FOUND_NOTHING,
    FOUND_BY_LATCH,
    FOUND_BY_CHECK, /* ICE: it answers, and serves until one is nominated */
    FOUND_BY_NOMINATION,
    FOUND_AND_LOST, /* ICE: consent has run out */
};

struct found_peer {
    struct leg_peer peer;
    uint8_t how;     /* enum finding */
    uint16_t era;    /* latch_era, or the ICE generation */
    uint16_t serial; /* of the order that it answers */
    uint32_t priority;
};

/* Written in turns, so that one is whole whenever the worker is killed. */
struct found_path {
    _Atomic uint32_t turn;
    struct found_peer copies[2];
};

static inline const struct found_peer *found_path_read(const struct found_path *path)
{
    return &path->copies[atomic_load_explicit(&path->turn, memory_order_acquire) & 1];
}

static inline void found_path_write(struct found_path *path, const struct found_peer *found)
{
    uint32_t turn = atomic_load_explicit(&path->turn, memory_order_relaxed) + 1;

    path->copies[turn & 1] = *found;
    atomic_store_explicit(&path->turn, turn, memory_order_release);
}

struct ice_record {
    uint64_t tie_breaker;
    uint64_t consent_at[EDGE_PATHS]; /* the tick of the last answer from the peer in use */
    uint32_t order;                  /* generation and check_serial that the next two are about */
    bool role_switched;
    uint8_t reported; /* the paths that were up in the last report, and a bit above them */
};

/* How far one SSRC has come. Each number is stored before its packet goes anywhere. */
struct source_record {
    _Atomic uint64_t rtp;  /* 0: none; else the highest index plus one, and a shift above that */
    _Atomic uint32_t rtcp; /* the highest SRTCP index plus one */
    uint32_t ssrc;
};

struct key_record {
    uint64_t fingerprint; /* of the key in use; 0: none yet */
    uint16_t peer_serial; /* when that key came into use */
    bool has_restarted;   /* sending: the indices have begun anew at least once */
    uint8_t carried;      /* receiving: a bit for each source last heard under an earlier key */
    struct source_record sources[SRTP_SOURCES];
};

struct srtp_record {
    struct key_record sending;
    struct key_record receiving;
    uint64_t barred_key; /* it was in use when its record was lost */
    uint64_t spent[8];   /* a Bloom filter of the pairs of key and SSRC that have no record now */
};

struct msrp_parser {
    uint8_t state;
    uint8_t matched;
    uint8_t paths_seen;
    uint8_t last_output;
    uint8_t id_length;
    char id[MSRP_LONGEST_ID];
};

/* A place in a TCP stream: its sequence number as received and as sent, and the parser there. */
struct msrp_mark {
    uint32_t in;
    uint32_t out;
    struct msrp_parser parser;
};

/* About the bytes that a leg receives. The sender still has all that follow the mark. */
struct msrp_record {
    _Atomic bool followed;
    uint16_t mss;
    uint32_t first_sequence;
    _Atomic uint32_t turn; /* as in struct found_path */
    struct msrp_mark acknowledged[2];
    struct msrp_paths paths;
};

struct leg_edge_state {
    struct found_path found[EDGE_PATHS];
    struct ice_record ice;
    struct srtp_record srtp;
    struct msrp_record msrp;
};

/* The peer that takes the place of Remote, or NULL. It stays through an ICE restart. */
static inline const struct found_peer *
leg_edge_found(const struct leg_edge *plan, const struct leg_edge_state *state, unsigned path)
{
    if (!(plan->flags & EDGE_ICE) && plan->latch == LATCH_OFF)
        return NULL;

    const struct found_peer *found = found_path_read(&state->found[path]);
    if (plan->flags & EDGE_ICE)
        return found->how >= FOUND_BY_CHECK &&
                       (found->era ^ plan->ice.generation) <= ICE_RESTART_BITS
                   ? found
                   : NULL;
    return found->how == FOUND_BY_LATCH && found->era == plan->latch_era ? found : NULL;
}

enum edge_event_kind {
    EDGE_EVENT_CHECKED,   /* ostuncc/ccr */
    EDGE_EVENT_REFLEXIVE, /* ostuncc/nprc */
};

/* The detail of both events. A path whose `concerned` is set and whose port is 0 has failed. */
struct edge_event {
    struct leg_peer peers[EDGE_PATHS];
    bool concerned[EDGE_PATHS];
    uint32_t priority;
    uint16_t generation;
};
