/* What poll cores and media workers put into their queues. Ports are in host order. */
#pragma once

#include <assert.h>

#include "shared/tables/session.h"

/* One of our ports. */
struct media_port {
    uint16_t slot;
    uint16_t number;
};

/* The address was learnt, not signalled, so the poll core finds the way to it. */
#define MEDIA_ROUTE_UNKNOWN 0xff
/* Nothing is sent: the departure only counts its origin as forwarded. */
#define MEDIA_ROUTE_CONSUMED 0xfe

/* A packet that has passed the source filter and the policer. */
struct media_arrival {
    uint32_t size;
    uint32_t session;
    uint32_t flow;
    uint32_t received_bytes;
    uint32_t flow_label;
    uint32_t length;
    struct media_port at;
    struct leg_peer source;
    uint8_t tos;
    uint8_t ttl;
    bool dont_fragment;
    bool is_tcp;
    _Alignas(8) uint8_t data[]; /* a UDP payload, or a whole TCP segment */
};

struct media_departure {
    uint32_t size;
    uint32_t origin_bytes; /* to be counted as forwarded at `origin` */
    uint32_t flow_label;
    uint32_t length;
    struct media_port origin; /* whose flow is charged if it is dropped, and shows it to captures */
    struct media_port from;
    struct leg_peer to; /* for TCP, the port that the peer has connected from comes first */
    uint8_t route;      /* enum leg_route, or MEDIA_ROUTE_UNKNOWN */
    uint8_t tos;
    uint8_t ttl;
    bool dont_fragment;
    bool is_tcp;
    _Alignas(8) uint8_t data[];
};

/* RFC 7983, and the magic cookie of RFC 8489. */
static inline bool media_is_stun(const uint8_t *data, uint32_t length)
{
    return length >= 20 && data[0] < 4 && data[4] == 0x21 && data[5] == 0x12 && data[6] == 0xa4 &&
           data[7] == 0x42;
}
