/*
 * The traffic for a set of calls: one flow from each side of each call, visited in random order.
 *
 * Plain frames are stamped out of a template, as cheaply as possible. A probe takes a plain
 * frame's turn, and is longer by a trailer that names its call; what comes out for it is compared,
 * byte for byte, with a frame built from scratch.
 *
 * Threading: one thread at a time takes frames from a plan. Any thread may call plan_inspect.
 */
#pragma once

#include <string.h>

#include "benchmarks/traffic/frame.h"
#include "shared/failure.h"

#define SIDES 2
#define PLAN_G711_PAYLOAD 172
#define PLAN_TEMPLATE_SIZE 64

struct plan_leg {
    struct endpoint local; /* the gateway's */
    struct endpoint remote;
};

struct plan_call {
    struct plan_leg legs[SIDES];
};

/* What differs between the frames of one side, as on the wire. */
struct plan_stamp {
    uint8_t source[4]; /* of an IPv6 address, the last four bytes */
    uint8_t destination[4];
    uint8_t ports[4];
    uint8_t ip_checksum[2];
    uint8_t udp_checksum[2];
};

struct plan_side {
    _Alignas(CACHE_LINE) uint8_t template[FRAME_MAX];
    uint8_t family;
    uint16_t frame_size;
    uint32_t next;             /* index into `stamps` and `order` */
    struct plan_stamp *stamps; /* in the order of sending */
    uint32_t *order;           /* the call of each stamp */
    struct mac host_mac;
    struct mac gateway_mac;
};

/* What the device under test is expected to do. */
enum plan_device {
    PLAN_GATEWAY,   /* all of the relay: addresses, ports, TTL, code point, checksums */
    PLAN_PROXY,     /* sends through a socket, so only addresses, ports and payload are known */
    PLAN_REFLECTOR, /* changes only the MAC addresses */
};

struct plan_settings {
    size_t payload_size;
    enum plan_device device;
    uint8_t dscp; /* that the gateway marks with */
};

struct plan {
    struct plan_side sides[SIDES];
    struct plan_settings settings;
    struct plan_call *calls;
    uint32_t call_count;
};

/* Reads the file that trgw-ibcf --calls-file writes. */
struct plan *plan_load(const char *path, const struct plan_settings *settings,
                       struct failure *failure);
void plan_free(struct plan *plan);
void plan_set_gateway_mac(struct plan *plan, unsigned side, struct mac mac);

/* Writes the headers of a plain frame, into a buffer that already holds the template's payload. */
static inline void plan_stamp_frame(uint8_t *frame, const uint8_t *template, uint8_t family,
                                    const struct plan_stamp *stamp)
{
    memcpy(frame, template, PLAN_TEMPLATE_SIZE);
    if (family == IP_V4) {
        memcpy(frame + 24, stamp->ip_checksum, 2);
        memcpy(frame + 26, stamp, offsetof(struct plan_stamp, ip_checksum));
        memcpy(frame + 40, stamp->udp_checksum, 2);
    } else {
        memcpy(frame + 34, stamp->source, 4);
        memcpy(frame + 50, (const uint8_t *)stamp + offsetof(struct plan_stamp, destination), 8);
        memcpy(frame + 60, stamp->udp_checksum, 2);
    }
}

/* Returns the position of the next flow of a side, and moves on. */
static inline uint32_t plan_advance(struct plan *plan, unsigned side)
{
    uint32_t position = plan->sides[side].next;
    plan->sides[side].next = position + 1 == plan->call_count ? 0 : position + 1;
    return position;
}

/* The size by which plain frames that arrive on a side can be told unread; 0 if there is none. */
static inline uint16_t plan_plain_size(const struct plan *plan, unsigned side)
{
    uint16_t size = plan->sides[plan->settings.device == PLAN_REFLECTOR ? !side : side].frame_size;
    return size > FRAME_NEIGHBOUR_MAX ? size : 0;
}

/* Writes the whole probe for the flow at a position, and returns its length. */
size_t plan_build_probe(const struct plan *plan, unsigned side, uint32_t position, uint64_t time,
                        uint8_t *frame);

enum plan_verdict {
    PLAN_PLAIN,
    PLAN_PROBE, /* and exactly right; `time` is the one that it was built with */
    PLAN_WRONG,
    PLAN_OTHER, /* not UDP */
};

/* Judges a frame that the device sent out on a side. */
enum plan_verdict plan_inspect(const struct plan *plan, unsigned side, const uint8_t *frame,
                               size_t length, uint64_t *time);
