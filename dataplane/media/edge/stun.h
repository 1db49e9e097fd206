/* STUN Binding messages with short-term credentials (RFC 8489), and ICE's attributes (RFC 8445). */
#pragma once

#include "dataplane/media/edge/hmac.h"
#include "shared/tables/leg_edge.h"

#define STUN_ID_SIZE 12
#define STUN_MOST_UNKNOWN 4
#define STUN_LONGEST_WRITTEN 192

enum stun_type {
    STUN_REQUEST = 0x0001,
    STUN_INDICATION = 0x0011,
    STUN_SUCCESS = 0x0101,
    STUN_ERROR = 0x0111,
};

enum stun_error {
    STUN_UNKNOWN_ATTRIBUTE = 420,
    STUN_ROLE_CONFLICT = 487,
};

enum stun_role {
    STUN_NO_ROLE,
    STUN_CONTROLLED,
    STUN_CONTROLLING,
};

/* An attribute whose field is zero is absent. */
struct stun_message {
    uint16_t type; /* enum stun_type */
    uint8_t id[STUN_ID_SIZE];
    const char *username;
    uint16_t username_length; /* to be written: at most two fragments and a colon */
    uint32_t priority;
    bool use_candidate;
    uint8_t role; /* enum stun_role */
    uint64_t tie_breaker;
    uint16_t error;
    struct leg_peer mapped;              /* only written */
    uint16_t unknown[STUN_MOST_UNKNOWN]; /* types that had to be understood, and were not */
    unsigned unknown_count;
    uint32_t integrity_at; /* only read */
};

/* False unless it is a well-formed Binding message, whose fingerprint is right if it has one. */
bool stun_read(const uint8_t *data, uint32_t length, struct stun_message *message);
bool stun_is_authentic(const uint8_t *data, const struct stun_message *message,
                       const struct hmac_key *key);
/* Signed if there is a key, and with a fingerprint. Returns the length. */
uint32_t stun_write(uint8_t data[STUN_LONGEST_WRITTEN], const struct stun_message *message,
                    const struct hmac_key *key);
