/*
 * Puts fragmented datagrams together, on the core that received them, so that they keep their place
 * among the stream's other packets. When memory is short the oldest datagram goes.
 */
#pragma once

#include "dataplane/fastpath/packet.h"

#define REASSEMBLY_DATAGRAMS 512
#define REASSEMBLY_FRAMES 1024
#define REASSEMBLY_PIECES 128 /* the largest datagram in pieces of 512 bytes */
#define REASSEMBLY_MS 2000
#define REASSEMBLY_LARGEST_PAYLOAD 65535

struct worker;

struct datagram_key {
    uint32_t scope;
    uint32_t id;
    uint32_t protocol;
    uint8_t source[16];
    uint8_t destination[16];
};

struct fragment {
    struct rte_mbuf *frame;
    uint16_t offset;
    uint16_t length;
    uint16_t payload_at; /* within the frame */
    uint16_t ip_length;
};

struct datagram {
    struct datagram_key key;
    uint64_t since;
    uint32_t total; /* 0 until the last piece has come */
    uint32_t received;
    bool congested;
    uint32_t count;
    struct fragment pieces[REASSEMBLY_PIECES]; /* by offset */
};

struct reassembly {
    /* A ring in order of age, from `oldest` up to `next`. A finished datagram leaves a hole. */
    uint32_t hashes[REASSEMBLY_DATAGRAMS]; /* 0: a hole */
    struct datagram datagrams[REASSEMBLY_DATAGRAMS];
    uint32_t oldest;
    uint32_t next;
    uint32_t frame_count;

    /* The datagram that was completed last. */
    struct rte_mbuf *frames[REASSEMBLY_PIECES];
    uint8_t payload[REASSEMBLY_LARGEST_PAYLOAD];
};

/*
 * Takes the fragment's frame over. If that completes a datagram, returns true and makes `packet`
 * that datagram, whose frames are the caller's and whose payload lasts until the next call.
 */
bool reassembly_add(struct worker *worker, struct packet *packet);
void reassembly_expire(struct worker *worker);
