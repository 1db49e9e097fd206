/* A received packet, taken apart for the general path. It points into the frame. */
#pragma once

#include "dataplane/checksum.h"
#include "dataplane/network.h"

struct packet {
    /* The frames that it came in: one, or the fragments of a datagram in order. */
    struct rte_mbuf **frames;
    unsigned frame_count;
    uint32_t received_bytes; /* over all of those, from the IP header */

    uint32_t link;
    uint64_t to_mac;
    uint64_t from_mac;
    uint16_t ether_type;
    uint8_t *network_header;
    uint32_t network_length; /* of the first frame */

    uint8_t family;
    uint8_t protocol;
    uint8_t ttl;
    uint8_t tos;
    uint32_t flow_label;
    uint32_t id;
    const uint8_t *source;
    const uint8_t *destination;
    bool dont_fragment;       /* IPv4's flag, or IPv6 without a fragment header */
    uint32_t source_route_at; /* where a source route says that it has hops left; 0: none */

    bool more_fragments;
    uint32_t fragment_offset;
    uint32_t largest_fragment; /* in payload bytes, if it was reassembled */

    uint8_t *payload; /* after the IP header and its options or extensions */
    uint32_t payload_length;
};

static inline bool packet_is_fragment(const struct packet *packet)
{
    return packet->more_fragments || packet->fragment_offset > 0;
}

static inline uint16_t packet_source_port(const struct packet *packet)
{
    return read16(packet->payload + L4_SOURCE_PORT);
}

static inline unsigned packet_checksum_offset(const struct packet *packet)
{
    return packet->protocol == IPPROTO_UDP ? UDP_CHECKSUM : TCP_CHECKSUM;
}

/* Each step needs the one before it. */
enum drop_reason packet_parse_ethernet(struct packet *packet, struct rte_mbuf **frame,
                                       unsigned port);
enum drop_reason packet_parse_ip(struct packet *packet);
/* For a whole datagram. Checks that a UDP, TCP or ICMP header is there, and agrees on the length.
 */
enum drop_reason packet_parse_transport(struct packet *packet);

/* Sums the whole payload. True for UDP without a checksum. */
bool packet_checksum_is_right(const struct packet *packet);
/* Replaces the UDP or TCP checksum with the right one. */
void packet_finish_checksum(struct packet *packet);

/*
 * Does in software what a NIC would: flags each whole UDP or TCP packet whose checksum is wrong.
 * Those that a virtual link delivered unfinished are finished instead.
 */
void frames_screen_checksums(const struct port *port, struct rte_mbuf **frames, unsigned count);
