#include "dataplane/network.h"

#include <stdlib.h>

#include "dataplane/checksum.h"
#include "shared/hash.h"
#include "shared/log.h"

#define BUCKETS_PER_ADDRESS 16
#define MULTIPLIERS_TRIED 32

static const struct port *find_port(const struct port *ports, unsigned count, const char *name)
{
    for (unsigned i = 0; i < count; i++) {
        if (strncmp(ports[i].config->name, name, CONFIG_NAME_SIZE) == 0)
            return &ports[i];
    }
    return NULL;
}

static void prepare_ethernet(struct local_address *local, const struct port *port)
{
    uint8_t header[ETHERNET_SIZE + VLAN_SIZE] = {0};

    local->ethernet_size = ETHERNET_SIZE;
    memcpy(header + ETHERNET_SOURCE, port->mac, MAC_SIZE);
    if (local->vlan && port->inserts_vlan) {
        local->transmit_flags = RTE_MBUF_F_TX_VLAN;
    } else if (local->vlan) {
        write16(header + ETHERNET_TYPE, TYPE_VLAN);
        write16(header + ETHERNET_SIZE, local->vlan);
        local->ethernet_size += VLAN_SIZE;
    }
    write16(header + local->ethernet_size - 2, local->family == IP_V4 ? TYPE_IPV4 : TYPE_IPV6);
    memcpy(local->ethernet_middle, header + ETHERNET_SOURCE, sizeof(local->ethernet_middle));
    memcpy(local->ethernet_end, header + local->ethernet_size - 4, sizeof(local->ethernet_end));
}

static void prepare_address(struct local_address *local, const struct address_slot *slot,
                            const struct tables *tables, const struct port *port)
{
    uint16_t mtu = RTE_MAX(slot->mtu, (uint16_t)IPV4_LEAST_MTU);

    if (mtu > port->mtu)
        log_limited(LOG_LEVEL_WARNING, "%s: port %s carries an MTU of only %u, not %u",
                    ip_format(&slot->prefix.address).text, port->config->name, port->mtu, mtu);

    local->family = slot->prefix.address.family == IP_V4 ? IP_V4 : IP_V6;
    local->prefix = slot->prefix;
    memcpy(local->address, slot->prefix.address.bytes, sizeof(local->address));
    memcpy(local->gateway, slot->gateway.bytes, sizeof(local->gateway));
    local->address_sum = sum_address(local->family, local->address);
    local->port = (uint8_t)port->index;
    local->vlan = slot->vlan & VLAN_ID_MASK;
    local->scope = scope_make(link_make(port->index, local->vlan), local->family);
    local->entries = tables->port_entries + slot->first_entry;
    local->first_port = slot->first_port;
    local->port_count = slot->port_count;
    local->mtu = RTE_MIN(mtu, port->mtu);
    /* A realm's MTU may stand for a narrower path, which the hosts on its link know nothing of. */
    local->receive_limit = RTE_MAX(local->mtu, (uint16_t)ETHERNET_MTU);
    prepare_ethernet(local, port);
}

/* Probes run on past the mask instead of wrapping, and there is always an empty bucket to end. */
static size_t bucket_count(const struct network *network)
{
    return (size_t)network->bucket_mask + network->slot_count + 2;
}

/* Returns how many steps it takes beyond the first to find every address. */
static size_t fill_buckets(struct network *network, uint64_t multiplier)
{
    size_t steps = 0;

    network->multiplier = multiplier;
    memset(network->buckets, 0, bucket_count(network) * sizeof(network->buckets[0]));
    for (uint32_t slot = 0; slot < network->slot_count; slot++) {
        const struct local_address *local = network_slot(network, slot);

        if (!local)
            continue;
        uint32_t at = network_bucket(network, local->family, local->address);
        for (; network->buckets[at]; at++)
            steps++;
        network->buckets[at] = local;
    }
    return steps;
}

static void arrange_buckets(struct network *network)
{
    uint64_t best = 0;
    size_t fewest_steps = SIZE_MAX;

    for (uint64_t attempt = 0; attempt < MULTIPLIERS_TRIED && fewest_steps > 0; attempt++) {
        uint64_t multiplier = hash_bytes(&attempt, sizeof(attempt), 0) | 1;
        size_t steps = fill_buckets(network, multiplier);

        if (steps < fewest_steps) {
            fewest_steps = steps;
            best = multiplier;
        }
    }
    fill_buckets(network, best);
}

struct network *network_build(const struct network_copy *copy, const struct tables *tables,
                              const struct port *ports, unsigned port_count)
{
    struct network *network = calloc(1, sizeof(*network));
    size_t slots_size = (copy->slot_count + 1) * sizeof(struct local_address);

    if (!network)
        return NULL;
    network->generation = copy->generation;
    network->slot_count = copy->slot_count;
    network->bucket_mask = rte_align32pow2((copy->slot_count + 1) * BUCKETS_PER_ADDRESS) - 1;
    network->slots = aligned_alloc(CACHE_LINE, slots_size);
    network->buckets = calloc(bucket_count(network), sizeof(network->buckets[0]));
    if (!network->slots || !network->buckets) {
        network_free(network);
        return NULL;
    }

    memset(network->slots, 0, slots_size);
    for (uint32_t i = 0; i < copy->slot_count; i++) {
        const struct address_slot *slot = &copy->slots[i];
        const struct port *port = find_port(ports, port_count, slot->port_name);

        network->slots[i].slot = (uint16_t)i;
        if (slot->active && port)
            prepare_address(&network->slots[i], slot, tables, port);
        else if (slot->active)
            log_limited(LOG_LEVEL_WARNING, "%s is not served: restart trgw-dp to open port %.*s",
                        ip_format(&slot->prefix.address).text, CONFIG_NAME_SIZE, slot->port_name);
    }
    arrange_buckets(network);
    if (digest_build(&network->digest, network, tables))
        return network;
    network_free(network);
    return NULL;
}

void network_free(struct network *network)
{
    if (!network)
        return;
    digest_release(&network->digest);
    free(network->slots);
    free(network->buckets);
    free(network);
}

const struct local_address *network_find_on_any_link(const struct network *network, uint8_t family,
                                                     const uint8_t *address)
{
    for (uint32_t at = network_bucket(network, family, address);; at++) {
        const struct local_address *local = network->buckets[at];

        if (!local || (local->family == family && address_equal(family, local->address, address)))
            return local;
    }
}
