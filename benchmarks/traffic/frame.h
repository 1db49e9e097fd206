/*
 * RTP frames and neighbour messages, built from scratch. Nothing here comes from the data plane,
 * so these frames can judge its output.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "shared/address.h"

#define FRAME_MIN_PAYLOAD 18 /* makes a 64-byte IPv4 frame */
#define FRAME_MAX_PAYLOAD 1400
#define FRAME_MAX 1514
#define FRAME_NEIGHBOUR_MAX 86 /* no ARP or neighbour discovery message is longer */

struct mac {
    uint8_t bytes[6];
};

struct endpoint {
    struct ip_address address;
    uint16_t port;
};

struct frame_fields {
    struct mac source_mac;
    struct mac destination_mac;
    struct endpoint source;
    struct endpoint destination;
    uint8_t traffic_class;
    uint8_t ttl;
    uint8_t identification_and_flags[4]; /* IPv4 only */
    size_t payload_size;
    const void *trailer; /* follows the payload */
    size_t trailer_size;
};

/* Ethernet, IP and UDP. */
static inline size_t frame_header_size(uint8_t family)
{
    return family == IP_V4 ? 42 : 62;
}

/* Returns the frame's length. */
size_t frame_build(uint8_t *frame, const struct frame_fields *fields);

enum neighbour_kind {
    NEIGHBOUR_NONE,
    NEIGHBOUR_QUESTION,
    NEIGHBOUR_ANSWER,
};

/* ARP, or a neighbour solicitation or advertisement. */
struct neighbour_message {
    enum neighbour_kind kind;
    struct mac sender_mac;
    struct ip_address sender; /* of an answer: the address that was asked for */
    struct mac target_mac;    /* ignored in a question */
    struct ip_address target;
};

struct neighbour_message neighbour_parse(const uint8_t *frame, size_t length);
size_t neighbour_build(uint8_t *frame, const struct neighbour_message *message);
/* The answer that a host with this MAC address gives to a question. */
struct neighbour_message neighbour_answer(const struct neighbour_message *question, struct mac mac);
