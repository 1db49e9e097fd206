/*
 * Our addresses, arranged for the poll cores.
 *
 * Threading: the main thread builds one for each generation of the tables' slots. It never changes
 * once published, and is freed after every core has moved on to its successor.
 */
#pragma once

#include "dataplane/digest.h"
#include "dataplane/ports/port.h"
#include "shared/tables/tables.h"

/* A link is a port and a VLAN, 0 being untagged. */
static inline uint32_t link_make(unsigned port, unsigned vlan)
{
    return port << 12 | vlan;
}

static inline unsigned link_port(uint32_t link)
{
    return link >> 12;
}

static inline unsigned link_vlan(uint32_t link)
{
    return link & VLAN_ID_MASK;
}

/* One family on one link: where an address has a meaning. Never zero. */
static inline uint32_t scope_make(uint32_t link, uint8_t family)
{
    return (uint32_t)family << 24 | link;
}

static inline uint32_t scope_link(uint32_t scope)
{
    return scope & 0xffffff;
}

static inline uint8_t scope_family(uint32_t scope)
{
    return (uint8_t)(scope >> 24);
}

struct local_address {
    _Alignas(CACHE_LINE) uint8_t address[16];
    uint8_t gateway[16];
    port_entry *entries;
    uint32_t scope;
    uint32_t first_port;
    uint32_t port_count;
    uint16_t mtu;
    uint16_t receive_limit;
    uint16_t slot;
    uint8_t family; /* IP_NONE: the slot is not in use */
    uint8_t port;

    uint64_t address_sum;
    uint64_t transmit_flags;
    uint16_t vlan;
    uint16_t ethernet_size;
    uint8_t ethernet_middle[8]; /* the header of what we send, after the destination */
    uint8_t ethernet_end[4];    /* and its last bytes, which without a tag overlap those */
    struct ip_prefix prefix;
};

struct network {
    uint32_t generation;
    uint32_t slot_count;
    struct local_address *slots;

    /* Open addressing; the multiplier is chosen so that few addresses, if any, share a bucket. */
    uint64_t multiplier;
    uint32_t bucket_mask;
    const struct local_address **buckets;

    struct digest digest;
};

/* NULL: no memory. Slots on a port that is not open are left out, with a warning. */
struct network *network_build(const struct network_copy *copy, const struct tables *tables,
                              const struct port *ports, unsigned port_count);
void network_free(struct network *network);

/* The same address on several links starts in one bucket, so that it can be found without one. */
static inline uint32_t network_bucket(const struct network *network, uint8_t family,
                                      const uint8_t *address)
{
    uint64_t key = family == IP_V4 ? load32(address) : read64(address) * 31 + read64(address + 8);

    return (uint32_t)(key * network->multiplier >> 44) & network->bucket_mask;
}

static inline const struct local_address *network_find(const struct network *network, uint32_t link,
                                                       uint8_t family, const uint8_t *address)
{
    uint32_t scope = scope_make(link, family);

    for (uint32_t at = network_bucket(network, family, address);; at++) {
        const struct local_address *local = network->buckets[at];

        if (!local || (local->scope == scope && address_equal(family, local->address, address)))
            return local;
    }
}

const struct local_address *network_find_on_any_link(const struct network *network, uint8_t family,
                                                     const uint8_t *address);

/* NULL unless the slot, whose index may come from the tables, is in use. */
static inline const struct local_address *network_slot(const struct network *network, uint32_t slot)
{
    if (slot >= network->slot_count || network->slots[slot].family == IP_NONE)
        return NULL;
    return &network->slots[slot];
}

/* NULL for a port, in host order, outside the address's range. */
static inline port_entry *local_port_entry(const struct local_address *local, uint16_t port)
{
    uint32_t index = port - local->first_port;

    return index < local->port_count ? &local->entries[index] : NULL;
}

/* Makes the buffer hold the packet at `ip`, behind the Ethernet header by which `from` sends. */
static inline void frame_enclose(struct rte_mbuf *frame, uint8_t *ip, uint32_t ip_length,
                                 const struct local_address *from, uint64_t to_mac)
{
    uint8_t *ethernet = ip - from->ethernet_size;
    uint32_t length = ip_length + from->ethernet_size;

    store64(ethernet, to_mac);
    store64(ethernet + ETHERNET_SOURCE, load64(from->ethernet_middle));
    store32(ip - 4, load32(from->ethernet_end));
    frame->data_off = (uint16_t)(ethernet - (uint8_t *)frame->buf_addr);
    frame->ol_flags = from->transmit_flags;
    frame->pkt_len = length;
    frame->data_len = (uint16_t)length;
    frame->vlan_tci = from->vlan;
}
