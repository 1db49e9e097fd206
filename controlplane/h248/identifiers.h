/* Message identifiers and termination ids, in both encodings. */
#pragma once

#include <stdint.h>

#include "controlplane/h248/arena.h"

/* An optional number. */
struct h248_number {
    bool present;
    uint32_t value;
};

#define H248_NUMBER(number) ((struct h248_number){true, (number)})

enum h248_mid_kind {
    H248_MID_ABSENT,
    H248_MID_IPV4,
    H248_MID_IPV6,
    H248_MID_DOMAIN,
    H248_MID_DEVICE,
    H248_MID_MTP,
    H248_MID_PORT, /* a port alone: only as ServiceChangeAddress */
};

struct h248_mid {
    enum h248_mid_kind kind;
    struct h248_number port;
    uint8_t address_length; /* 4, 16, or 2 to 4 for MTP */
    uint8_t address[16];
    struct h248_text name; /* a domain, without <>, or a device */
};

#define H248_MID_TEXT_SIZE (H248_MAX_NAME_LENGTH + 16)

/* Reads a whole text such as "[192.0.2.1]:2944", "<gw.example>" or "gw1". `name` points into it. */
bool h248_mid_parse(struct h248_text text, struct h248_mid *mid);
/* Writes the text form and a NUL, and returns its length. */
size_t h248_mid_format(const struct h248_mid *mid, char buffer[H248_MID_TEXT_SIZE]);
bool h248_mid_equal(const struct h248_mid *a, const struct h248_mid *b);

/* Decoded ids have one form, built ones both. An encoder derives a missing form where it can. */
struct h248_termination_id {
    struct h248_termination_id *next;
    struct h248_text name; /* the text form, or empty */
    uint8_t length;        /* of the binary form, or 0 */
    uint8_t octets[8];
    uint8_t wildcard_count;
    uint8_t wildcards[H248_MAX_WILDCARDS];
};

enum h248_termination_kind {
    H248_TERMINATION_OTHER, /* no name of TS 29.238 5.6.1 */
    H248_TERMINATION_ROOT,
    H248_TERMINATION_CHOOSE, /* the whole id is CHOOSE */
    H248_TERMINATION_ALL,    /* the whole id is ALL */
    H248_TERMINATION_IP,     /* ip/<group>/<interface>/<id> */
};

enum h248_field {
    H248_FIELD_ABSENT, /* group and interface of a binary id: matches any */
    H248_FIELD_GIVEN,
    H248_FIELD_CHOOSE,
    H248_FIELD_ALL,
};

#define H248_MAX_INTERFACE_LENGTH 51
#define H248_MAX_BINARY_IP_ID 0x1fffffffU

/*
 * What a termination id says. The kinds CHOOSE and ALL set all three fields to that wildcard, and
 * so does a trailing wildcard to the fields that it stands for.
 */
struct h248_termination {
    enum h248_termination_kind kind;
    enum h248_field group_is, interface_is, id_is;
    uint16_t group;
    uint32_t id;
    struct h248_text interface;
    bool ephemeral; /* of the kind IP, but written Ephemeral_<id> (TS 29.232 C.6.1.3.3) */
};

struct h248_termination h248_termination_read(const struct h248_termination_id *id);

/* These make both forms, and return NULL when the arena is full. */
struct h248_termination_id *h248_termination_make(struct h248_arena *arena,
                                                  const struct h248_termination *termination);
struct h248_termination_id *h248_termination_root(struct h248_arena *arena);
struct h248_termination_id *h248_termination_ip(struct h248_arena *arena, uint16_t group,
                                                struct h248_text interface, uint32_t id);
struct h248_termination_id *h248_termination_ephemeral(struct h248_arena *arena, uint32_t id);

/* For error texts and logs: the name, or the octets in hex. Returns the buffer. */
const char *h248_termination_format(const struct h248_termination_id *id, char *buffer,
                                    size_t size);
