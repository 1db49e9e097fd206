/* Writes new IP packets, in fragments where they must be. */
#pragma once

#include "dataplane/checksum.h"
#include "dataplane/network.h"

struct ip_header {
    uint8_t protocol;
    uint8_t ttl;
    uint8_t tos;
    bool dont_fragment;
    uint32_t id;
    uint32_t flow_label;
    const uint8_t *destination;
};

/* A datagram to send. Its payload is `head`, a copy that may be changed, followed by `body`. */
struct composition {
    const struct local_address *from;
    struct ip_header ip;
    uint32_t size_limit; /* for each IP packet; within the MTU of `from` */

    uint8_t head[TCP_LARGEST_SIZE];
    uint32_t head_length;
    const uint8_t *body;
    uint32_t body_length;

    uint32_t composed; /* payload bytes so far */
};

static inline uint32_t composition_payload_length(const struct composition *composition)
{
    return composition->head_length + composition->body_length;
}

static inline bool composition_fits(const struct composition *composition)
{
    return ip_header_size(composition->from->family) + composition_payload_length(composition) <=
           composition->size_limit;
}

static inline bool composition_is_finished(const struct composition *composition)
{
    return composition->composed == composition_payload_length(composition);
}

/* Sums the whole payload into the field at `offset` of the head, whose length must be even. */
void composition_set_checksum(struct composition *composition, unsigned offset);

/*
 * The next frame, with the Ethernet header of `via`, which is the sender unless the frame is to
 * turn round inside the gateway. NULL: no buffer.
 */
struct rte_mbuf *compose_next(struct composition *composition, struct rte_mempool *pool,
                              const struct local_address *via, uint64_t to_mac);
