#include "controlplane/call/realms.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "shared/hash.h"

#define HASH_DIGITS 8

/* A name that the grammar does not allow keeps what it can, and a hash tells it from others. */
static void name_interface(struct realm *realm)
{
    const char *name = realm->config->name;
    size_t length = 0;

    for (const char *c = name; *c && length < INTERFACE_NAME_MAX; c++)
        if (isalnum((unsigned char)*c))
            realm->interface[length++] = *c;
    if (length == strlen(name))
        return;
    if (length > INTERFACE_NAME_MAX - HASH_DIGITS)
        length = INTERFACE_NAME_MAX - HASH_DIGITS;
    snprintf(realm->interface + length, HASH_DIGITS + 1, "%08x", (uint32_t)realm->key);
}

static int compare_keys(const void *a, const void *b)
{
    uint64_t left = (*(struct realm *const *)a)->key;
    uint64_t right = (*(struct realm *const *)b)->key;

    return (left > right) - (left < right);
}

static int compare_ips(const void *a, const void *b)
{
    return memcmp(&(*(struct local_address *const *)a)->ip,
                  &(*(struct local_address *const *)b)->ip, sizeof(struct ip_address));
}

static bool add_realm(struct realms *realms, const struct realm_config *config)
{
    struct realm *realm = &realms->all[realms->count];

    realms->by_key[realms->count++] = realm;
    realm->config = config;
    realm->key = hash_string(config->name);
    realm->addresses = &realms->addresses[realms->address_count];
    realm->load.available = true;
    name_interface(realm);
    for (unsigned i = 0; i < config->address_count; i++) {
        struct local_address *address = &realm->addresses[i];

        realms->by_ip[realms->address_count++] = address;
        address->ip = config->addresses[i].address;
        address->realm = realm;
        address->ports = port_pool_new(config->first_port, config->last_port);
        if (!address->ports)
            return false;
    }
    return true;
}

static bool fill(struct realms *realms, const struct config *config)
{
    size_t address_count = 0;

    for (unsigned i = 0; i < config->realm_count; i++)
        address_count += config->realms[i].address_count;
    if (address_count == 0)
        return false;
    realms->all = calloc(config->realm_count, sizeof(struct realm));
    realms->by_key = calloc(config->realm_count, sizeof(struct realm *));
    realms->addresses = calloc(address_count, sizeof(struct local_address));
    realms->by_ip = calloc(address_count, sizeof(struct local_address *));
    if (!realms->all || !realms->by_key || !realms->addresses || !realms->by_ip)
        return false;
    for (unsigned i = 0; i < config->realm_count; i++)
        if (!add_realm(realms, &config->realms[i]))
            return false;
    qsort(realms->by_key, realms->count, sizeof(struct realm *), compare_keys);
    qsort(realms->by_ip, realms->address_count, sizeof(struct local_address *), compare_ips);
    return true;
}

struct realms *realms_new(const struct config *config)
{
    struct realms *realms = calloc(1, sizeof(*realms));

    if (realms && !fill(realms, config)) {
        realms_free(realms);
        return NULL;
    }
    return realms;
}

void realms_free(struct realms *realms)
{
    if (!realms)
        return;
    for (unsigned i = 0; i < realms->address_count; i++)
        port_pool_free(realms->addresses[i].ports);
    free(realms->all);
    free(realms->by_key);
    free(realms->addresses);
    free(realms->by_ip);
    free(realms);
}

bool realms_bind_slots(struct realms *realms, const struct config *config,
                       const struct network_copy *network)
{
    for (unsigned i = 0; i < realms->address_count; i++) {
        struct local_address *address = &realms->addresses[i];
        int slot = network_find_slot(network, config, address->realm->config, &address->ip);

        if (slot < 0)
            return false;
        address->slot = (uint32_t)slot;
        address->first_entry = network->slots[slot].first_entry;
    }
    return true;
}

static bool same_link_and_ports(const struct realm_config *a, const struct config *a_config,
                                const struct realm_config *b, const struct config *b_config)
{
    return a->vlan == b->vlan && a->first_port == b->first_port && a->last_port == b->last_port &&
           strcmp(a_config->ports[a->port].name, b_config->ports[b->port].name) == 0;
}

bool realms_can_replace(const struct realms *current, const struct config *current_config,
                        const struct realms *next, const struct config *next_config,
                        struct failure *failure)
{
    for (const struct realm *realm = current->all; realm < current->all + current->count; realm++) {
        const struct realm *successor = realms_by_key(next, realm->key);
        const char *name = realm->config->name;

        if (realm_termination_count(realm) == 0)
            continue;
        if (!successor)
            return fail(failure, "realm %s has calls, so it cannot be removed", name);
        if (!same_link_and_ports(realm->config, current_config, successor->config, next_config))
            return fail(failure, "realm %s has calls, so its port, vlan and ports cannot change",
                        name);
        for (unsigned i = 0; i < realm->config->address_count; i++) {
            const struct local_address *address = &realm->addresses[i];

            if (port_pool_free_count(address->ports) < port_pool_size(address->ports) &&
                !realms_find_address(next, successor, &address->ip))
                return fail(failure, "address %s of realm %s has calls, so it cannot be removed",
                            ip_format(&address->ip).text, name);
        }
    }
    return true;
}

void realms_inherit(struct realms *next, struct realms *current)
{
    for (struct realm *realm = next->all; realm < next->all + next->count; realm++) {
        const struct realm *predecessor = realms_by_key(current, realm->key);

        if (!predecessor)
            continue;
        realm->load = predecessor->load;
        for (unsigned i = 0; i < realm->config->address_count; i++) {
            struct local_address *address = &realm->addresses[i];
            struct local_address *old = realms_find_address(current, predecessor, &address->ip);

            if (old && old->slot == address->slot) {
                port_pool_free(address->ports);
                address->ports = old->ports;
                old->ports = NULL;
            }
        }
    }
}

struct realm *realms_by_key(const struct realms *realms, uint64_t key)
{
    unsigned low = 0;

    for (unsigned high = realms->count; low < high;) {
        unsigned middle = (low + high) / 2;

        if (realms->by_key[middle]->key < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low < realms->count && realms->by_key[low]->key == key ? realms->by_key[low] : NULL;
}

static bool same_name(const char *ours, const char *name, size_t length)
{
    return strlen(ours) == length && strncasecmp(ours, name, length) == 0;
}

struct realm *realms_by_name(const struct realms *realms, const char *name, size_t length)
{
    struct realm *exact = realms_by_key(realms, hash_bytes(name, length, 0));

    for (unsigned i = 0; !exact && i < realms->count; i++)
        if (same_name(realms->all[i].config->name, name, length))
            return &realms->all[i];
    return exact;
}

struct realm *realms_by_interface(const struct realms *realms, const char *name, size_t length)
{
    for (unsigned i = 0; i < realms->count; i++)
        if (same_name(realms->all[i].interface, name, length))
            return &realms->all[i];
    return realms_by_name(realms, name, length);
}

/* The realms that have an address stand together in by_ip, from here on. */
static unsigned first_with_ip(const struct realms *realms, const struct ip_address *ip)
{
    unsigned low = 0;

    for (unsigned high = realms->address_count; low < high;) {
        unsigned middle = (low + high) / 2;

        if (memcmp(&realms->by_ip[middle]->ip, ip, sizeof(*ip)) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool has_ip_at(const struct realms *realms, unsigned position, const struct ip_address *ip)
{
    return position < realms->address_count && ip_equal(&realms->by_ip[position]->ip, ip);
}

struct local_address *realms_find_address(const struct realms *realms, const struct realm *realm,
                                          const struct ip_address *ip)
{
    for (unsigned i = first_with_ip(realms, ip); has_ip_at(realms, i, ip); i++)
        if (realms->by_ip[i]->realm == realm)
            return realms->by_ip[i];
    return NULL;
}

uint32_t realm_termination_count(const struct realm *realm)
{
    uint32_t count = 0;

    for (unsigned i = 0; i < CONFIG_MAX_CONTROLLERS; i++)
        count += realm->load.terminations[i];
    return count;
}

struct local_address *realm_first_address(const struct realm *realm, uint8_t family)
{
    for (unsigned i = 0; i < realm->config->address_count; i++)
        if (family == IP_NONE || realm->addresses[i].ip.family == family)
            return &realm->addresses[i];
    return NULL;
}

struct port_census realm_count_ports(const struct realm *realm, uint8_t family)
{
    struct port_census census = {0};

    for (unsigned i = 0; i < realm->config->address_count; i++) {
        const struct local_address *address = &realm->addresses[i];

        if (family == IP_NONE || address->ip.family == family) {
            census.all += port_pool_size(address->ports);
            census.free += port_pool_free_count(address->ports);
        }
    }
    return census;
}

struct local_address *realm_offer_port(const struct realm *realm, uint8_t family, unsigned count,
                                       struct port_offer *offer)
{
    struct local_address *best = NULL;

    for (unsigned i = 0; i < realm->config->address_count; i++) {
        struct local_address *address = &realm->addresses[i];
        struct port_offer candidate;

        if (address->ip.family == family && port_pool_offer(address->ports, count, &candidate) &&
            (!best || candidate.freed < offer->freed)) {
            best = address;
            *offer = candidate;
        }
    }
    return best;
}

static bool is_on_link(const struct realm_config *realm, const struct ip_address *ip)
{
    for (unsigned i = 0; i < realm->address_count; i++)
        if (ip_prefix_contains(&realm->addresses[i], ip))
            return true;
    return false;
}

enum route realms_route(const struct realms *realms, const struct realm *from,
                        const struct ip_address *to)
{
    const struct realm_config *config = from->config;
    unsigned owners = 0;

    for (unsigned i = first_with_ip(realms, to); has_ip_at(realms, i, to); i++, owners++) {
        const struct realm_config *owner = realms->by_ip[i]->realm->config;

        if (owner->port == config->port && owner->vlan == config->vlan)
            return ROUTE_HAIRPIN;
    }
    /* Realms may overlap, so our address on another link is ours only where nothing else leads. */
    if (is_on_link(config, to))
        return ROUTE_ON_LINK;
    if ((to->family == IP_V4 ? &config->gateway_v4 : &config->gateway_v6)->family != IP_NONE)
        return ROUTE_GATEWAY;
    return owners == 1 ? ROUTE_HAIRPIN : ROUTE_NONE;
}
