/* Eight packets on their way through the relay. Everything here belongs to one poll core. */
#pragma once

#include "dataplane/fastpath/avx2/lanes.h"
#include "dataplane/fastpath/burst.h"

#define FIELD_IS_AT(type, field, quad, offset) (offsetof(type, field) == (quad) + (offset))

#define FLOW_END (sizeof(struct flow) - 16)
static_assert(FIELD_IS_AT(struct flow, neighbour_hint, FLOW_END, 8) &&
                  FIELD_IS_AT(struct flow, steering, FLOW_END, 12),
              "the layout of a flow");

/* The quads of a buffer's descriptor. */
#define DESCRIPTOR_FLAGS 16   /* data_off and refcnt; nb_segs and port; ol_flags */
#define DESCRIPTOR_LENGTHS 32 /* packet_type; pkt_len; data_len and vlan_tci; hash */

static_assert(offsetof(struct rte_mbuf, data_off) == DESCRIPTOR_FLAGS &&
                  offsetof(struct rte_mbuf, ol_flags) == DESCRIPTOR_FLAGS + 8 &&
                  offsetof(struct rte_mbuf, pkt_len) == DESCRIPTOR_LENGTHS + 4 &&
                  offsetof(struct rte_mbuf, vlan_tci) == DESCRIPTOR_LENGTHS + 10,
              "the layout of a descriptor");

/* What is kept of the received headers, in the same form for both families. */
struct headers {
    lanes source[4];
    lanes destination[4];
    lanes ports;
    lanes udp_length;
    lanes checksum;
    lanes removed; /* the sum of the addresses and ports */
    lanes tos;
    lanes ttl;
    lanes flow_label;
    lanes id; /* in network order */
    lanes dont_fragment;
};

/*
 * By the stage that fills it in. Each stage may strike lanes from `wanted`. The words of those are
 * noise, but their indices can be followed.
 */
struct group {
    union places frames;
    union places ethernet;

    lanes wanted;
    union places ip;
    lanes link;
    lanes ip_offset; /* in the buffer */
    lanes available; /* bytes from there on */
    lanes descriptor[2];

    struct headers headers;
    union places udp;
    lanes is_ipv6;
    lanes udp_offset;
    lanes ip_length;
    lanes key;
    union indices buckets;

    union indices entries;

    union indices rules;
    union indices flows;

    lanes flags;
    lanes ports;
    lanes tos;
    union indices egress;
    union indices neighbours;
};

/* What is to be written. */
struct drafts {
    unsigned ready; /* a bit for each lane that has passed every check but the policer's */
    unsigned to_ipv6;
    unsigned needs_id;
    /* Eight flows are ready, conform, and leave by one port. Only then are the buckets drafted. */
    bool regular;

    lanes sent; /* bytes, of the frame */
    lanes port;
    union places ethernet;
    struct rows descriptor[2];
    struct rows ethernet_start;
    struct rows ipv4[2]; /* from the last four bytes of the Ethernet header on */
    struct rows ipv6[2]; /* what lies before the addresses, and after them */
    struct rows debts;
    struct rows policed_at;
    struct rows counts; /* to be added to the flow's packets and bytes */
};

/* The stages, in order. None changes a packet or the tables. The first returns the frames' lengths.
 */
lanes group_parse_ethernet(const struct burst *burst, struct group *group);
void group_parse_ip(const struct burst *burst, struct group *group);
void group_find_entries(const struct burst *burst, struct group *group);
void group_read_entries(const struct burst *burst, struct group *group);
void group_read_rules(const struct burst *burst, struct group *group);
/* Only after every earlier group has been sent, since it reads the flows' buckets. */
void group_draft(const struct burst *burst, const struct group *group, struct drafts *drafts);
