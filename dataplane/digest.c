#include "dataplane/digest.h"

#include <stdlib.h>

#include "dataplane/network.h"
#include "shared/hash.h"

#define BUCKETS_PER_ADDRESS 16
#define MULTIPLIERS_TRIED 32

static_assert(CONFIG_MAX_PORTS << 12 <= DIGEST_KEY_IPV6, "a link fits below the family");

static struct digest_ingress ingress_of(const struct local_address *local,
                                        const struct tables *tables)
{
    uint32_t limit = RTE_MIN((uint32_t)local->receive_limit, UINT32_MAX >> DIGEST_LIMIT_SHIFT);
    uint32_t last_port = RTE_MIN(local->first_port + local->port_count - 1, (uint32_t)UINT16_MAX);
    struct digest_ingress ingress = {
        .key_and_limit = scope_link(local->scope) | (local->family == IP_V6 ? DIGEST_KEY_IPV6 : 0) |
                         limit << DIGEST_LIMIT_SHIFT,
        .ports = local->first_port | last_port << 16,
        .first_entry = (uint32_t)(local->entries - tables->port_entries),
    };

    memcpy(ingress.address, local->address, address_size(local->family));
    return ingress;
}

static struct digest_egress egress_of(const struct local_address *local)
{
    struct digest_egress egress = {
        .scope = local->scope,
        .mtu_and_vlan = local->mtu | (uint32_t)local->vlan << 16,
        .ipv4_address = load32(local->address),
        .ipv4_gateway = load32(local->gateway),
        .ethernet = {local->ethernet_size | (uint32_t)local->port << 8 |
                         (uint32_t)load16(local->ethernet_middle) << 16,
                     load32(local->ethernet_middle + 2),
                     load16(local->ethernet_middle + 6) | (uint32_t)load16(local->ethernet_end)
                                                              << 16},
        .transmit_flags = (uint32_t)(local->transmit_flags >> 32),
    };

    memcpy(egress.address, local->address, sizeof(egress.address));
    memcpy(egress.gateway, local->gateway, sizeof(egress.gateway));
    return egress;
}

static size_t ingress_size(const struct digest *digest)
{
    return sizeof(struct digest_ingress) << (32 - digest->shift);
}

/* Returns how many addresses are left out. */
static size_t fill_ingress(struct digest *digest, uint32_t multiplier,
                           const struct network *network, const struct tables *tables)
{
    size_t left_out = 0;

    digest->multiplier = multiplier;
    memset(digest->ingress, 0, ingress_size(digest));
    for (uint32_t slot = 0; slot < network->slot_count; slot++) {
        const struct local_address *local = network_slot(network, slot);

        if (!local || local->port_count == 0)
            continue;

        struct digest_ingress ingress = ingress_of(local, tables);
        uint32_t key = ingress.key_and_limit & (2 * DIGEST_KEY_IPV6 - 1);
        uint32_t mixed = rte_be_to_cpu_32(DIGEST_MIX(ingress.address));
        struct digest_ingress *bucket = &digest->ingress[DIGEST_BUCKET(digest, mixed, key)];

        if (bucket->key_and_limit)
            left_out++;
        else
            *bucket = ingress;
    }
    return left_out;
}

bool digest_build(struct digest *digest, const struct network *network, const struct tables *tables)
{
    size_t places = (size_t)network->slot_count + 1;
    size_t fewest = SIZE_MAX;
    uint32_t best = 0;

    digest->shift = 32 - rte_log2_u32((uint32_t)places * BUCKETS_PER_ADDRESS);
    digest->ingress = aligned_alloc(CACHE_LINE, ingress_size(digest));
    digest->egress = aligned_alloc(CACHE_LINE, places * sizeof(struct digest_egress));
    if (!digest->ingress || !digest->egress)
        return false;

    for (uint32_t slot = 0; slot < places; slot++) {
        const struct local_address *local = network_slot(network, slot);

        digest->egress[slot] = local ? egress_of(local) : (struct digest_egress){0};
    }
    for (uint64_t attempt = 0; attempt < MULTIPLIERS_TRIED && fewest > 0; attempt++) {
        uint32_t multiplier = (uint32_t)hash_bytes(&attempt, sizeof(attempt), 0) | 1;
        size_t left_out = fill_ingress(digest, multiplier, network, tables);

        if (left_out < fewest) {
            fewest = left_out;
            best = multiplier;
        }
    }
    fill_ingress(digest, best, network, tables);
    return true;
}

void digest_release(struct digest *digest)
{
    free(digest->ingress);
    free(digest->egress);
}
