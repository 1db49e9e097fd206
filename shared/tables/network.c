/* The address slots: from the configuration into the tables, and out again. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "shared/tables/layout.h"

static struct address_slot slot_for(const struct config *config, const struct realm_config *realm,
                                    const struct ip_prefix *prefix)
{
    struct address_slot slot = {
        .prefix = *prefix,
        .gateway = prefix->address.family == IP_V4 ? realm->gateway_v4 : realm->gateway_v6,
        .active = true,
        .vlan = realm->vlan,
        .mtu = realm->mtu,
        .first_port = realm->first_port,
        .port_count = (uint32_t)realm->last_port - realm->first_port + 1,
    };

    memcpy(slot.port_name, config->ports[realm->port].name, sizeof(slot.port_name));
    return slot;
}

static int find_same(const struct network_copy *network, const struct address_slot *wanted)
{
    for (uint32_t i = 0; i < network->slot_count; i++) {
        const struct address_slot *slot = &network->slots[i];

        if (ip_equal(&slot->prefix.address, &wanted->prefix.address) &&
            slot->vlan == wanted->vlan && slot->first_port == wanted->first_port &&
            slot->port_count == wanted->port_count &&
            strcmp(slot->port_name, wanted->port_name) == 0)
            return (int)i;
    }
    return -1;
}

int network_find_slot(const struct network_copy *network, const struct config *config,
                      const struct realm_config *realm, const struct ip_address *address)
{
    struct address_slot wanted = slot_for(config, realm, &(struct ip_prefix){.address = *address});
    int index = find_same(network, &wanted);

    return index >= 0 && network->slots[index].active ? index : -1;
}

static uint64_t entries_in_file(const struct tables *tables)
{
    size_t start = tables_layout(tables->capacity).port_entries;
    struct stat status;

    if (fstat(tables->file, &status) != 0 || (size_t)status.st_size < start)
        return 0;

    size_t size = (size_t)status.st_size;
    return ((size < tables->mapped_size ? size : tables->mapped_size) - start) / sizeof(port_entry);
}

static bool slot_is_sound(const struct address_slot *slot, uint64_t entry_count)
{
    uint8_t family = slot->prefix.address.family;

    return (family == IP_V4 || family == IP_V6) && slot->prefix.length <= ip_bits(family) &&
           (uint64_t)slot->first_port + slot->port_count <= UINT16_MAX + 1 &&
           (uint64_t)slot->first_entry + slot->port_count <= entry_count;
}

static struct network_copy *copy_slots(const struct tables *tables, uint32_t room_for_more)
{
    uint32_t count = tables->header->slot_count;
    uint64_t entry_count = entries_in_file(tables);

    if (count > TABLES_MAX_SLOTS)
        count = TABLES_MAX_SLOTS;
    struct network_copy *network =
        malloc(sizeof(*network) + (size_t)(count + room_for_more) * sizeof(struct address_slot));
    if (!network)
        return NULL;

    network->generation = atomic_load(&tables->header->network_generation);
    network->slot_count = count;
    memcpy(network->slots, tables->header->slots, count * sizeof(struct address_slot));
    for (uint32_t i = 0; i < count; i++) {
        struct address_slot *slot = &network->slots[i];

        slot->port_name[sizeof(slot->port_name) - 1] = '\0';
        if (!slot_is_sound(slot, entry_count))
            *slot = (struct address_slot){0};
    }
    return network;
}

struct network_copy *tables_copy_network(const struct tables *tables)
{
    flock(tables->run_dir, LOCK_EX);
    struct network_copy *network = copy_slots(tables, 0);
    flock(tables->run_dir, LOCK_UN);
    return network;
}

/* Returns how many port entries the slots then need. */
static uint64_t follow_config(struct network_copy *network, const struct config *config)
{
    uint64_t entry_count = 0;

    for (uint32_t i = 0; i < network->slot_count; i++) {
        struct address_slot *slot = &network->slots[i];

        slot->active = false;
        if ((uint64_t)slot->first_entry + slot->port_count > entry_count)
            entry_count = (uint64_t)slot->first_entry + slot->port_count;
    }
    for (unsigned r = 0; r < config->realm_count; r++) {
        const struct realm_config *realm = &config->realms[r];

        for (unsigned a = 0; a < realm->address_count; a++) {
            struct address_slot slot = slot_for(config, realm, &realm->addresses[a]);
            int index = find_same(network, &slot);

            if (index >= 0) {
                slot.first_entry = network->slots[index].first_entry;
            } else {
                index = (int)network->slot_count++;
                slot.first_entry = (uint32_t)entry_count;
                entry_count += slot.port_count;
            }
            network->slots[index] = slot;
        }
    }
    return entry_count;
}

static bool install(struct tables *tables, const struct network_copy *network, uint64_t entry_count,
                    struct failure *failure)
{
    struct tables_header *header = tables->header;
    size_t size = tables_file_size(tables->capacity, entry_count);

    if (network->slot_count > TABLES_MAX_SLOTS || entry_count > TABLES_MAX_PORT_ENTRIES)
        return fail(failure,
                    "the tables have no room for more addresses; stop both processes and "
                    "remove %s, which is then rebuilt",
                    tables->path);
    if (entry_count > entries_in_file(tables) && fallocate(tables->file, 0, 0, (off_t)size) != 0)
        return fail(failure, "cannot grow %s to the %zu MB that the port ranges need: %s",
                    tables->path, size >> 20, strerror(errno));

    memcpy(header->slots, network->slots, network->slot_count * sizeof(struct address_slot));
    atomic_signal_fence(memory_order_release);
    header->slot_count = network->slot_count;
    atomic_fetch_add(&header->network_generation, 1);
    return true;
}

bool tables_sync_network_locked(struct tables *tables, const struct config *config,
                                struct failure *failure)
{
    uint32_t address_count = 0;

    for (unsigned r = 0; r < config->realm_count; r++)
        address_count += config->realms[r].address_count;
    struct network_copy *network = copy_slots(tables, address_count);
    if (!network)
        return fail(failure, "out of memory");

    uint64_t entry_count = follow_config(network, config);
    bool installed = install(tables, network, entry_count, failure);
    free(network);
    return installed;
}

bool tables_sync_network(struct tables *tables, const struct config *config,
                         struct failure *failure)
{
    flock(tables->run_dir, LOCK_EX);
    bool synced = tables_sync_network_locked(tables, config, failure);
    flock(tables->run_dir, LOCK_UN);
    return synced;
}
